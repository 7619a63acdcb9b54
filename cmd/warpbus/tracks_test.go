package main

import (
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/internal/testing/testnet"
)

const aisTime = "2006-01-02T15:04:05"

type zone struct{ west, east, south, north float64 }

func (z zone) String() string {
	return fmt.Sprintf("lon=%v:%v,Lat=%v:%v", z.west, z.east, z.south, z.north)
}

var (
	zones      = []zone{{-74.08, -74, 40.62, 40.7}, {-74.07, -74.02, 40.58, 40.62}, {-74, -73.93, 40.7, 40.78}, {-74.08, -74.07157, 40.64, 40.65}}
	emptyWater = zone{-60, -59, 30, 31}
)

// withTracks runs test on made-up tracks, and on the real ones if they are at
// hand. counts holds the real ones' known rows and vessels for each zone.
func withTracks(t *testing.T, test func(t *testing.T, tracks string, counts [][2]int)) {
	t.Helper()
	t.Run("made up", func(t *testing.T) {
		t.Parallel()
		random := rand.New(rand.NewPCG(1, 2))
		var tracks strings.Builder
		tracks.WriteString("BaseDateTime,LON,LAT,MMSI,Remark\n")
		for range 3000 { // out of order, with ties, and often on a zone's edge
			fmt.Fprintf(&tracks, "%s,%.2f,%.2f,%d,%s\n", time.Unix(1593475200+random.Int64N(600), 0).UTC().Format(aisTime),
				-74.1+0.2*random.Float64(), 40.55+0.25*random.Float64(), random.IntN(50), strings.Repeat("x", 200))
		}
		test(t, tracks.String(), nil)
	})
	t.Run("New York", func(t *testing.T) {
		t.Parallel()
		dir := os.Getenv("WARPBUS_TESTDATA")
		if dir == "" {
			t.Skip("WARPBUS_TESTDATA is not set")
		}
		tracks, err := os.ReadFile(filepath.Join(dir, "tracks", "NYHarbor_2020_06_30_first_hour.csv"))
		check(t, err)
		test(t, string(tracks), [][2]int{{1912, 76}, {184, 16}, {870, 29}, {66, 4}})
	})
}

// expected works out the deliveries with none of the product's code.
func expected(t *testing.T, from, tracks string, within ...zone) []delivery {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(tracks)).ReadAll()
	check(t, err)
	var want []delivery
	for _, record := range records[1:] {
		at, err := time.Parse(aisTime, record[0])
		check(t, err)
		lon, err := strconv.ParseFloat(record[1], 64)
		check(t, err)
		lat, err := strconv.ParseFloat(record[2], 64)
		check(t, err)
		inside := func(z zone) bool { return z.west <= lon && lon < z.east && z.south <= lat && lat < z.north }
		if len(within) > 0 && !slices.ContainsFunc(within, inside) {
			continue
		}
		data := map[string]string{}
		for i, name := range records[0] {
			data[name] = strings.TrimSpace(record[i])
		}
		want = append(want, delivery{at.UnixNano(), from, "ais", data})
	}
	return byTime(want)
}

func byTime(all []delivery) []delivery {
	slices.SortStableFunc(all, func(a, b delivery) int { return time.Unix(0, a.Time).Compare(time.Unix(0, b.Time)) })
	return all
}

func compare(t *testing.T, output string, want []delivery) {
	t.Helper()
	got := deliveries(t, output)
	for i := range min(len(got), len(want)) {
		if !reflect.DeepEqual(got[i], want[i]) {
			t.Fatalf("delivery %d: got %v, want %v", i, got[i], want[i])
		}
	}
	if len(got) != len(want) {
		t.Fatalf("got %d deliveries, want %d", len(got), len(want))
	}
}

func (f federation) publish(name, tracks string) *process {
	f.t.Helper()
	return f.member("pub", name, "--csv", writeFile(f.t, tracks), "--time", "BaseDateTime", "--dims", "LON,LAT")
}

func TestZonesGetTheirRows(t *testing.T) {
	t.Parallel()
	withTracks(t, func(t *testing.T, tracks string, counts [][2]int) {
		t.Helper()
		node, url := startNode(t)
		f := federation{t, url, "port", len(zones) + 2}
		var subs []*process
		var all []string
		for i, z := range zones {
			subs = append(subs, f.member("sub", fmt.Sprint("zone", i), "--region", z.String()).start())
			all = append(all, "--region", z.String())
		}
		union := f.member("sub", "union", all...).start()
		rows := strings.Count(tracks, "\n") - 1
		if got := f.publish("feed", tracks).exits(exitSuccess); got != fmt.Sprintf("published %d rows\n", rows) {
			t.Errorf("pub printed %q", got)
		}
		for i, sub := range subs {
			output := sub.exits(exitSuccess)
			compare(t, output, expected(t, "feed", tracks, zones[i]))
			vessels := map[string]bool{}
			for _, d := range deliveries(t, output) {
				vessels[d.Data["MMSI"]] = true
			}
			if got := [2]int{strings.Count(output, "\n"), len(vessels)}; got[0] == 0 || counts != nil && got != counts[i] {
				t.Errorf("%v: got %v rows and vessels; known counts are %v", zones[i], got, counts)
			}
		}
		compare(t, union.exits(exitSuccess), expected(t, "feed", tracks, zones...))
		node.interrupt().exits(exitSuccess)
	})
}

func TestUnwantedRowsStayWithThePublisher(t *testing.T) {
	t.Parallel()
	withTracks(t, func(t *testing.T, tracks string, _ [][2]int) {
		t.Helper()
		url := testnet.Node(t)
		bytesFor := func(region string, want []delivery) float64 {
			f, proxy := federation{t, url, region[:3], 2}, testnet.NewProxy(t, url)
			sub := f.member("sub", "sub", "--region", region).start()
			f.via(proxy.URL()).publish("feed", tracks).exits(exitSuccess)
			compare(t, sub.exits(exitSuccess), want)
			return float64(proxy.Bytes())
		}
		none, all := bytesFor(emptyWater.String(), nil), bytesFor("everywhere", expected(t, "feed", tracks))
		t.Logf("%.0f bytes of %.0f: %.2f%%", none, all, 100*none/all)
		if none >= 0.05*all {
			t.Error("that is not under 5%")
		}
	})
}

func TestTwoPublishersGiveOneOutput(t *testing.T) {
	t.Parallel()
	withTracks(t, func(t *testing.T, tracks string, _ [][2]int) {
		t.Helper()
		header, rows, _ := strings.Cut(tracks, "\n")
		halves := [2][]string{{header + "\n"}, {header + "\n"}}
		for i, row := range slices.Collect(strings.Lines(rows)) {
			halves[i%2] = append(halves[i%2], row)
		}
		a, b := strings.Join(halves[0], ""), strings.Join(halves[1], "")
		url := testnet.Node(t)
		var first string
		for run, order := range [][]int{{0, 1, 2}, {2, 1, 0}, {1, 0, 2}} {
			f := federation{t, url, "split", 3}
			members := []*process{f.publish("a", a), f.publish("b", b), f.member("sub", "sub", "--region", zones[0].String())}
			for _, i := range order {
				members[i].start()
			}
			members[0].exits(exitSuccess)
			members[1].exits(exitSuccess)
			if output := members[2].exits(exitSuccess); run == 0 {
				first = output
			} else if output != first {
				t.Fatalf("started in order %v, the output differs", order)
			}
		}
		compare(t, first, byTime(append(expected(t, "a", a, zones[0]), expected(t, "b", b, zones[0])...)))
	})
}
