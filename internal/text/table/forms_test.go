package table

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"
)

// A reading is a file, and what one would give pub for it.
type reading struct {
	input, time, dims string
	options           Options
	skip, typed       bool
	want              string // the rows, or a part of the error
	warning           string // a part of the only one
}

// rows gives each row as its time and its coordinates, or with typed as its JSON.
func (r reading) rows() (string, error) {
	dims := strings.Fields(r.dims)
	table, err := Read(strings.NewReader(r.input), "in", append([]string{r.time}, dims...), r.options)
	if err != nil {
		return "", err
	}
	table.SkipUnits(r.time, dims)
	var columns []*NumberColumn
	for _, dim := range dims {
		columns = append(columns, must(table.Numbers(dim)))
	}
	timeline, err := table.Timeline(r.time, func(row Row) (err error) {
		for _, c := range columns {
			if _, err = c.Value(row); err != nil {
				break
			}
		}
		return err
	}, func(error) bool { return r.skip })
	if err != nil {
		return "", err
	}
	var out []string
	for row, err := range timeline.Rows() {
		text := fmt.Sprint(must(row, err).Time)
		if row.Time > 1000*day {
			text = time.Unix(0, int64(row.Time)).UTC().Format("2006-01-02T15:04:05.999")
		}
		for _, c := range columns {
			text += fmt.Sprint(" ", must(c.Value(row.Row)))
		}
		if r.typed {
			text = string(must(must(table.Typer(columns...)).Apply(row.Row)).AppendJSON(nil))
		}
		out = append(out, text)
	}
	return strings.Join(out, "|"), nil
}

func expectReadings(t *testing.T, readings []reading) {
	t.Helper()
	for _, r := range readings {
		var warnings []string
		r.options.Warn = func(message string) { warnings = append(warnings, message) }
		got, err := r.rows()
		if _, typed := errors.AsType[*Error](err); err == nil && got != r.want || err != nil && (!typed || !strings.Contains(err.Error(), r.want)) {
			t.Errorf("%q: got %s, %v; want %s", r.input, got, err, r.want)
		}
		if len(warnings) != min(1, len(r.warning)) || !strings.Contains(fmt.Sprint(warnings), r.warning) {
			t.Errorf("%q: warned %q, want %q", r.input, warnings, r.warning)
		}
	}
}

func TestHeadersWhereverTheyAre(t *testing.T) {
	const two = "1s 5|2s 6"
	expectReadings(t, []reading{
		{input: "a,1,5\nb,2,6\n", time: "2", dims: "3", want: two},
		{input: "a,7,5\n2,3,6\n", time: "2", dims: "3", want: "3s 6|7s 5"},
		{input: "a,2,3\nb,4,6\n", time: "2", dims: "3", want: "2s 3|4s 6", warning: "taken for a row"},
		{input: "id,t,x\na,1,5\nb,2,6\n", time: "2", dims: "3", want: two},
		{input: "id,t,x\na,1,3\nb,2,6\n", time: "t", dims: "3", want: "1s 3|2s 6"},
		{input: "0,1,2\na,1,5\nb,2,6\n", time: "1", dims: "2", want: two, warning: "names are numbers"},
		{input: "1;5,5\n2;6,5\n", time: "1", dims: "2", want: "1s 5.5|2s 6.5"},
		{input: "1\n2\n", time: "1", want: "1s|2s"},
		{input: "Log\n1,5\n2,6\n", time: "1", dims: "2", want: two, warning: `line 1: "Log" is taken for a title`},
		{input: "1,5\n2,6\n", time: "t", dims: "x", options: Options{Columns: []string{"t", "x"}}, want: two},
		{input: "t,x\n1,5\n2,6\n", time: "t", dims: "x", options: Options{Columns: []string{"t", "x"}}, want: two},
		{input: "1,5\n2,6\n", time: "t", options: Options{Columns: []string{"t", "x", "y"}}, want: "names 3 columns"},
		{input: "1,5\n2,6\n", time: "t", dims: "x", want: "name its columns with --columns"},
		{input: "# made today\n# t x\n1,5\n2,6\n", time: "t", dims: "x", want: two},
		{input: "% Fields: t x\n1 5\n2 6\n", time: "t", dims: "x", want: two},
		{input: "# t, x\n1 5\n2 6\n", time: "t", dims: "x", want: two},
		{input: "Plot of t and x\n  t   x \n  1 \t 5\n# a\n  2   6 \n", time: "t", dims: "x", want: two},
		{input: "t x id\n2024-05-01 10:00:00 5 \"a b\"\n", time: "t", dims: "x", want: "2024-05-01T10:00:00 5"},
		{input: "t x y\n1 5 7\n2 6\n", time: "t", dims: "x", want: "line 3: the row has 2 cells"},
		{input: "{\"made\": \"today\"}\nt,x\n1,5\n2,6\n", time: "t", dims: "x", want: two},
		{input: "t,x,q\n(s),[m],1\n,,Avg\n1,5,0\n2,6,0\n", time: "t", dims: "x", want: two, warning: "line 2"},
		{input: "t,x\nms,m\n1000,5\n2000,6\n", time: "t", dims: "x", want: two, warning: "--time-unit ms"},
		{input: "t,x,n\nsoon,far,7\n", time: "t", dims: "x", want: `"soon" is not a time`},
	})
}

func TestRowsWithNoTimeOrPosition(t *testing.T) {
	const sorted = "t,x\n1,5\n2,\n,7\n3,NA\nNULL,8\n4,6\n"
	expectReadings(t, []reading{
		{input: sorted, time: "t", dims: "x", want: "line 3"},
		{input: sorted, time: "t", dims: "x", skip: true, want: "1s 5|4s 6"},
		{input: sorted + "0,2\n", time: "t", dims: "x", skip: true, want: "0s 2|1s 5|4s 6"},
		{input: sorted + "5,far\n", time: "t", dims: "x", skip: true, want: `"far" is not a number`},
		{input: `{"t":2,"p":{"x":5}}` + "\n" + `{"t":3}` + "\n" + `{"t":1,"p":{"x":null}}`, time: "t", dims: "p.x", skip: true, want: "2s 5"},
	})
}

func TestTimesInSeveralColumnsAndPastMidnight(t *testing.T) {
	const night = "t\n23:59:58\n00:00:01\n23:59:59\n00:00:02\n"
	expectReadings(t, []reading{
		{input: "D,T\n13/05/2024,0:00:01\n12/05/2024,11:59 PM\n", time: "D,T", want: "2024-05-12T23:59:00|2024-05-13T00:00:01"},
		{input: "D,T,Z\n2024-05-01 00:00:00,12:00,+02:00\n", time: "D, T, Z", want: "2024-05-01T10:00:00"},
		{input: "D,T\n20240501,235958\n", time: "D,T", want: "2024-05-01T23:59:58"},
		{input: "#YY MM DD hh mm\n#yr mo dy hr mn\n2024 5 1 7 5\n", time: "YY,MM,DD,hh,mm", want: "2024-05-01T07:05:00"},
		{input: "a,2024-05-01,12:00\n", time: "2,3", want: "2024-05-01T12:00:00"},
		{input: `{"d":"2024-05-01","t":"12:00"}`, time: "d,t", want: "2024-05-01T12:00:00"},
		{input: "\"a,b\",c\n5,6\n", time: "a,b", want: "5s"},
		{input: "D,T\n2024-05-01,0.5\n", time: "D,T", want: "not a time"},
		{input: "D,T\n45413,12:00\n", time: "D,T", want: "give --time-unit excel"},
		{input: "D,T\n45413,12:00\n45414,0.25\n45415,0\n", time: "D,T", options: Options{TimeUnit: ExcelDays},
			want: "2024-05-01T12:00:00|2024-05-02T06:00:00|2024-05-03T00:00:00"},
		{input: "D,T\n2024-05-01,\n", time: "D,T", want: "empty"},
		{input: night, time: "t", want: "line 3, column 1 (\"t\"): \"00:00:01\" is ambiguous"},
		{input: night, time: "t", options: Options{Midnight: NextDay}, want: "23h59m58s|23h59m59s|24h0m1s|24h0m2s"},
		{input: night, time: "t", options: Options{Midnight: SameDay}, want: "1s|2s|23h59m58s|23h59m59s"},
		{input: "t\n18:00\n9:00\n", time: "t", want: "9h0m0s|18h0m0s", warning: "--midnight"},
		{input: "t\n9:10\n9:00\n", time: "t", want: "9h0m0s|9h10m0s"},
		{input: "t\n0\n86399\n1\n", time: "t", want: "0s|1s|23h59m59s", warning: "--midnight"},
		{input: "t\n235959\n000001\n", time: "t", want: "1s|65h32m39s", warning: "with colons"},
	})
}

func TestNumbersThatAreProbablyDates(t *testing.T) {
	const noon = "2024-05-01T12:00:00"
	expectReadings(t, []reading{
		{input: "when\n20240501\n", time: "when", want: "5622h21m41s", warning: "--time-unit date"},
		{input: "when\n240501\n", time: "when", want: "66h48m21s", warning: "--date-order"},
		{input: "when\n45413.5\n", time: "when", want: "12h36m53.5s", warning: "--time-unit excel"},
		{input: "when\n2460432\n", time: "when", want: "683h27m12s", warning: "--time-unit jd"},
		{input: "when\n0\n45413.5\n", time: "when", want: "0s|12h36m53.5s"},
		{input: "when\n45413.5\n", time: "when", options: Options{TimeUnit: Seconds}, want: "12h36m53.5s"},
		{input: "when\n1714564800\n", time: "when", want: noon},
		{input: "when\n202405011200\n", time: "when", want: noon},
		{input: "when\n2024050112\n", time: "when", options: Options{TimeUnit: CompactDate}, want: noon},
		{input: "when\n1052024\n", time: "when", options: Options{TimeUnit: CompactDate, DateOrder: DayFirst}, want: "2024-05-01T00:00:00"},
		{input: "when\n2460432\n", time: "when", options: Options{TimeUnit: JulianDays}, want: noon},
		{input: "when\n60431.5\n", time: "when", options: Options{TimeUnit: ModifiedJulianDays}, want: noon},
	})
}

func TestDegrees(t *testing.T) {
	for text, want := range map[string]string{
		"40.5N": "40.5", "S 40.5": "-40.5", "74,5° w": "-74.5", "074.5E": "74.5", "40°30'S": "-40.5", "40° 7′ 30″ N": "40.125", "40 30.0 N": "40.5",
		"W40:07:30": "-40.125", "-0°30'": "-0.5", "40.5°": "40.5",
		"-40S": "both a sign", "91N": "out of range", "4030.5N": "out of range", "0030.5E": "out of range", "40°61'N": "not degrees", "5s": "not a number",
	} {
		if got := values("x\ty\n"+text, Options{}, (*Table).Numbers); got != "["+want+"]" && (got[0] == '[' || !strings.Contains(got, want)) {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
	expectReadings(t, []reading{
		{input: "t,lat,N/S,lon,E/W\n1,33.5,S,-70,W\n2,1,N,2,E\n", time: "t", dims: "lat lon", want: "1s -33.5 -70|2s 1 2", warning: `"N/S"`},
		{input: "t,x,heading\n1,5,S\n", time: "t", dims: "x", want: "1s 5"},
	})
}

func TestNumbersAsJSON(t *testing.T) {
	expectReadings(t, []reading{
		{input: "t;x;id;code;v;note\n1;07,5°W;9007199254740993;007;NA;1\n2;+,5;1;12;1.234,5;b\n", time: "t", dims: "x", typed: true,
			want: `{"t":1,"x":-7.5,"id":9007199254740993,"code":"007","v":null,"note":"1"}|{"t":2,"x":0.5,"id":1,"code":"12","v":1234.5,"note":"b"}`},
		{input: `{"t":1.50,"x":"2","id":"3","on":true,"v":null,"l":[1, 2]}`, time: "t", dims: "x", typed: true,
			want: `{"t":1.50,"x":2,"id":"3","on":true,"v":null,"l":[1,2]}`},
	})
}

const walk = `<?xml version="1.0" encoding="ISO-8859-1"?>
<gpx version="1.1" xmlns:x="urn:x"><metadata><time>2030-01-01T00:00:00Z</time></metadata>
<trk><name>Zo` + "\xEB" + `</name><trkseg>
<trkpt lat="50.5" lon="-3"><ele>7</ele><time>2024-05-01T12:00:01Z</time><extensions><x:a><x:hr>80</x:hr></x:a></extensions></trkpt>
</trkseg></trk><trk><trkseg/><trkseg>
<trkpt lat="51" lon="4"><time>2024-05-01T12:00:00Z</time><name>7</name></trkpt>
</trkseg></trk></gpx>`

func TestGPX(t *testing.T) {
	const waypoint = `<wpt lat="1" lon="2"><time>5</time></wpt></gpx>`
	expectReadings(t, []reading{
		{input: walk, time: "time", dims: "lon lat", typed: true, want: `{"track":"2","segment":2,"lat":51,"lon":4,"time":"2024-05-01T12:00:00Z","name":"7"}|` +
			`{"track":"Zoë","segment":1,"lat":50.5,"lon":-3,"ele":7,"time":"2024-05-01T12:00:01Z","hr":80}`},
		{input: walk, time: "time", dims: "ele", want: `line 6: no column "ele"`},
		{input: strings.Replace(walk, "</gpx>", waypoint, 1), time: "time", dims: "hr", skip: true, want: "2024-05-01T12:00:01 80", warning: "only the tracks"},
		{input: "<gpx>" + waypoint, time: "time", dims: "lon lat", want: "5s 2 1"},
		{input: walk[:200], time: "time", want: "line 4: this is not valid GPX: the file is cut short"},
	})
}

func TestGeoJSON(t *testing.T) {
	feature := func(kind, coordinates, properties string) string {
		return fmt.Sprintf(`{"geometry": {"coordinates": %s, "type": %q},`+"\n"+`"properties": {%s}, "type": "Feature"}`, coordinates, kind, properties)
	}
	collect := func(features ...string) string {
		return "{\"features\": [\n" + strings.Join(features, ",\n") + "\n], \"type\": \"FeatureCollection\"}"
	}
	point, line := feature("Point", "[5, 6, 7]", `"time": 3, "lon": "far", "tags": ["a"]`), "[[1, 2], [3, 4]]"
	const two = "1s 1 2|2s 3 4"
	readings := []reading{
		{input: collect(point, feature("LineString", line, `"time": 1, "coordTimes": [1, 2]`)), want: two + "|3s 5 6"},
		{input: "```json\n// a note\n" + point + "\n```", want: "3s 5 6"},
		{input: point, typed: true, want: `{"lon":5,"lat":6,"ele":7,"time":3,"lon (2)":"far","tags":["a"]}`},
		{input: "\x1E" + point + "\n\x1E" + point, want: "3s 5 6|3s 5 6"},
		{input: feature("MultiLineString", "[[[1, 2]], [[3, 4]]]", `"coordinateProperties": {"times": [[1], [2]]}`), want: two},
		{input: feature("LineString", "[[1, 2, 0, 1], [3, 4, 0, 2]]", ""), want: two},
		{input: feature("LineString", line, `"time": 1`), want: "1s 1 2|1s 3 4", warning: "no time for each vertex"},
		{input: collect(point, feature("LineString", line, `"times": [1]`)), want: "line 4: the feature has 2 vertices, but 1 values"},
		{input: collect(point, feature("Polygon", "["+line+"]", `"time": 1`)), want: `line 4: no column "lon"`},
		{input: collect(point, feature("Point", "[1, 2]", "time: 1")), want: "line 5: this is not valid GeoJSON: names and text must be"},
		{input: collect(point)[:100], want: "cut short"},
	}
	for i := range readings {
		readings[i].time, readings[i].dims = "time", "lon lat"
	}
	expectReadings(t, readings)
}
