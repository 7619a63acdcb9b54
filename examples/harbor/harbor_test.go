package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

func harborSays(t *testing.T, args ...string) (exitCode int, stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	exitCode = run(t.Context(), args, &out, &errs)
	return exitCode, out.String(), errs.String()
}

// succeed returns the output with single spaces.
func succeed(t *testing.T, args ...string) string {
	t.Helper()
	code, stdout, stderr := harborSays(t, args...)
	if code != 0 || stderr != "" {
		t.Fatalf("exit code %d, with %q", code, stderr)
	}
	return regexp.MustCompile(` +`).ReplaceAllString(stdout, " ")
}

func expectText(t *testing.T, output string, want ...string) {
	t.Helper()
	for _, text := range want {
		if !strings.Contains(output, text) {
			t.Errorf("no %q in\n%s", text, output)
		}
	}
}

func save(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "ais.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

var bytesSent = regexp.MustCompile(`(\d+) bytes sent.*`)

func TestMadeUpTraffic(t *testing.T) {
	output, traffic := succeed(t), makeUp(1)

	for name, b := range map[string][4]float64{
		"upper bay": {-74.08, -74.00, 40.62, 40.70}, "narrows": {-74.07, -74.02, 40.58, 40.62}, "east river": {-74.00, -73.93, 40.70, 40.78},
	} {
		reports, vessels := 0, map[uint32]bool{}
		for _, r := range traffic {
			if b[0] <= r.Lon && r.Lon < b[1] && b[2] <= r.Lat && r.Lat < b[3] {
				reports, vessels[r.MMSI] = reports+1, true
			}
		}
		expectText(t, output, fmt.Sprintf("zone %s %d heard %[2]d reports of %d vessels\n", name, reports, len(vessels)))
	}

	inNorth, leaving, ending := map[uint32]bool{}, map[bool]int{}, map[bool]int{}
	for _, r := range traffic {
		north := r.Lat >= sectorLine
		if was, known := inNorth[r.MMSI]; known && was != north {
			leaving[was]++
		}
		inNorth[r.MMSI] = north
	}
	for _, north := range inNorth {
		ending[north]++
	}
	for north, name := range map[bool]string{false: southSector, true: northSector} {
		want := fmt.Sprintf(`%s \d+ handed over %d vessels, and ends with %d\n`, name, leaving[north], ending[north])
		if leaving[north] == 0 || !regexp.MustCompile(want).MatchString(output) {
			t.Errorf("no %q in\n%s", want, output)
		}
	}

	sent := bytesSent.FindAllStringSubmatch(output, 2)
	filtered, _ := strconv.Atoi(sent[0][1])
	broadcast, _ := strconv.Atoi(sent[1][1])
	if filtered == 0 || 2*filtered > broadcast {
		t.Errorf("regions cost %d bytes, and a broadcast %d", filtered, broadcast)
	}

	withoutBytes := func(s string) string { return bytesSent.ReplaceAllString(s, "") }
	if again := succeed(t, "--seed", "1"); withoutBytes(again) != withoutBytes(output) {
		t.Errorf("one seed gave\n%s\nand then\n%s", output, again)
	}
	if makeUp(2)[0] == traffic[0] {
		t.Error("the seed changes nothing")
	}
}

// Vessel 1 crosses the line and comes back. Vessel 3 reports once, and lies on
// patrol alpha's way out and back. Vessel 7 lies on a zone's open edge.
func TestFileAsPeopleSaveIt(t *testing.T) {
	output := succeed(t, "--csv", save(t, "\uFEFF\"mmsi\",Name,lat, lon ,BASEDATETIME\r\n"+
		"1,\"FERRY, THE\",40.65,-74.01,2020-06-30T00:40:00\r\n"+
		"1,,40.65,-74.01,2020-06-30T00:00:00\r\n"+
		",,,,\r\n"+
		"3,,40.63,-74.045,2020-06-30 00:00:00\r\n"+
		"1,,40.66,-74.075,2020-06-29T20:10:00-04:00\r\n"+
		"7,,40.64,-74.00,2020-06-30T00:00:00Z\r\n"))
	expectText(t, output,
		"5 position reports over 40m0s\n",
		"zone upper bay 4 heard 4 reports of 2 vessels\n",
		"zone narrows 0 heard 0 reports of 0 vessels\n",
		"handed over 1 vessels, and ends with 3\n",
		"handed over 1 vessels, and ends with 0\n",
		"patrol alpha 4 saw 2 come into view, 0 move and 2 go\n",
		"patrol bravo 0 saw 0 come into view, 0 move and 0 go\n")
}

func TestNewYorkHarbor(t *testing.T) {
	data := os.Getenv("WARPBUS_TESTDATA")
	if data == "" {
		t.Skip("WARPBUS_TESTDATA is not set")
	}
	expectText(t, succeed(t, "--csv", filepath.Join(data, "tracks", "NYHarbor_2020_06_30_first_hour.csv")),
		"8689 position reports",
		"zone upper bay 1912 heard 1912 reports of 76 vessels\n",
		"zone narrows 184 heard 184 reports of 16 vessels\n",
		"zone east river 870 heard 870 reports of 29 vessels\n")
}

func TestBadInput(t *testing.T) {
	const good = "BaseDateTime,LON,LAT,MMSI\n2020-06-30T00:00:00,-74,40.6,1\n"
	file := func(content string) []string { return []string{"--csv", save(t, content)} }
	for want, args := range map[string][]string{
		"ais.csv: the file has no reports":               file(""),
		"ais.csv: line 1, the header has no column MMSI": file("BaseDateTime,LON,LAT\n"),
		`line 3, column 1 (BaseDateTime): "noon" is not`: file(good + "noon,-74,40.6,1\n"),
		`line 4, column 2 (LON): "NaN" is not`:           file(good + "\n2020-06-30T00:00:00,NaN,40.6,1\n"),
		`line 3, column 3 (LAT): "91" is not`:            file(good + "2020-06-30T00:00:00,-74,91,1\n"),
		`line 3, column 4 (MMSI): "" is not`:             file(good + "2020-06-30T00:00:00,-74,40.6\n"),
		`column 4 (MMSI): "\x1b[2J" is not`:              file(good + "2020-06-30T00:00:00,-74,40.6,\x1b[2J\n"),
		"line 3, column 2: bare":                         file(good + "a\"b\n"),
		"line 3, column BaseDateTime: over a week":       file(good + "9020-06-30T00:00:00,-74,40.6,1\n"),
		"absent.csv":             {"--csv", filepath.Join(t.TempDir(), "absent.csv")},
		"name a file with --csv": {"ais.csv"},
		`invalid value "x"`:      {"--seed", "x"},
	} {
		if code, stdout, stderr := harborSays(t, args...); code != 2 || stdout != "" || !strings.Contains(stderr, want) {
			t.Errorf("got exit code %d, output %q and error %q; want 2 and %q", code, stdout, stderr, want)
		}
	}
}

func TestInterruption(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var out, errs strings.Builder
	if code := run(ctx, nil, &out, &errs); code != 1 || out.Len() > 0 || !strings.Contains(errs.String(), "canceled") {
		t.Errorf("got exit code %d, output %q and error %q", code, &out, &errs)
	}
}
