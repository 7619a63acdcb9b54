package table

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"pgregory.net/rapid"

	"github.com/warpbus/warpbus/internal/text/textfile"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func encode(e encoding.Encoding, s string) string { return must(e.NewEncoder().String(s)) }

// readAll gives each row as "time x name", in time order.
func readAll(input string, options Options) ([]string, error) {
	table, err := Read(strings.NewReader(input), "in.csv", []string{"Time", "x", "ShipName"}, options)
	if err != nil {
		return nil, err
	}
	x, name := must(table.Numbers("x")), must(table.Column("ShipName"))
	timeline, err := table.Timeline("Time", func(row Row) error {
		_, err := x.Value(row)
		return err
	}, nil)
	if err != nil {
		return nil, err
	}
	var rows []string
	for row, err := range timeline.Rows() {
		if err != nil {
			return nil, err
		}
		rows = append(rows, fmt.Sprint(row.Time, " ", must(x.Value(row.Row)), " ", row.Cells[name]))
	}
	return rows, table.Close()
}

func TestDialects(t *testing.T) {
	const plain = "Time,x,ShipName\n1,-1.5,Zoë’s\n2.5,1234,Åsa\n"
	semicolons, tabs := strings.ReplaceAll(plain, ",", ";"), strings.ReplaceAll(plain, ",", "\t")
	want := []string{"1s -1.5 Zoë’s", "2.5s 1234 Åsa"}
	for name, input := range map[string]string{
		"plain":             plain,
		"BOM":               textfile.ByteOrderMark + plain,
		"BOM then quote":    textfile.ByteOrderMark + strings.Replace(plain, "Time", `"Time"`, 1),
		"UTF-16LE":          encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), tabs),
		"UTF-16BE":          encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), plain),
		"UTF-16LE unmarked": encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), plain),
		"UTF-16BE unmarked": encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), plain),
		"UTF-32":            encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), plain),
		"Windows-1252":      encode(charmap.Windows1252, plain),
		"stray byte":        strings.Replace(plain, "ë", "\xEB", 1),
		"CRLF":              strings.ReplaceAll(plain, "\n", "\r\n"),
		"CR":                strings.ReplaceAll(plain, "\n", "\r"),
		"no last line end":  strings.TrimSpace(plain),
		"DOS end mark":      plain + "\x1A",
		"semicolons":        semicolons,
		"tabs":              tabs,
		"bars":              strings.ReplaceAll(plain, ",", "|"),
		"sep line":          "sep=:\n" + strings.ReplaceAll(plain, ",", ":"),
		"decimal commas":    strings.ReplaceAll(semicolons, ".", ","),
		"thousands":         "Time;x;ShipName\n1;-1,5;Zoë’s\n2,5;1.234;Åsa\n",
		"quoted decimals":   "Time,x,ShipName\n1,\"-1,5\",Zoë’s\n\"2,5\",1234,Åsa\n",
		"title":             "\"Ships, by; time\nTime,12:00,,,,\n\n" + plain,
		"comment of names":  "# id, Time, x, ShipName\n" + plain,
		"commented header":  "# " + plain,
		"comments below":    plain + "# end\n// a, b\n",
		"blank rows":        strings.ReplaceAll(plain, "\n", "\n\n  \n,,\n"),
		"padding":           strings.ReplaceAll(plain, ",", " , "),
		"case and words":    strings.Replace(plain, "Time,x,ShipName", "TIME,X,ship name", 1),
		"trailing commas":   strings.ReplaceAll(plain, "\n", ",\n"),
		"code fence":        "```csv\n" + plain + "```\n",
		"joined files":      strings.Replace(plain, "2.5", textfile.ByteOrderMark+"Time,x,ShipName\n2.5", 1),
		"out of order":      "Time,x,ShipName\n2.5,1234,Åsa\n\n1,-1.5,Zoë’s",
	} {
		if got, err := readAll(input, Options{}); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestFaultsNameTheirPlace(t *testing.T) {
	const head = "Time,x,ShipName\n"
	for input, want := range map[string]string{
		"":                                 "in.csv: there is no header",
		"\xD0\xCF\x11\xE0":                 "save the table as CSV",
		"\x28\xB5\x2F\xFD":                 "unpack it",
		"Report\nTime;y;ShipName\n":        `line 2: no column "x" among "Time", "y", "ShipName"`,
		"Time,x,x,ShipName\n":              "names columns 2 and 3",
		head + "1,2,\"a\r\nb\"\r2,n/a,c\n": `in.csv: line 4, column 2 ("x"): "n/a" is not a number`,
		head + "1,,a\n":                    `line 2, column 2 ("x"): the cell is empty`,
		head + "s,1,\n":                    `line 2, column 1 ("Time"): "s" is not a time`,
		head + "1,2,5,a\n":                 "line 2, column 4: the row has 4 cells",
		head + "1,2,\"a\n2,3,b\n":          "line 2, column 3: the quote that opens",
		head + "1,2,\"a\n2,3,\"b\"\n":      "line 2, column 3: text follows",
		head + "2020-01-01,1,a\n7,1,a\n":   `line 3, column 1 ("Time"): "7" is not the kind of time on line 2`,
		head + "1,\x1b[2J,a\n":             `"\x1b[2J"`,
	} {
		_, err := readAll(input, Options{})
		if _, ok := errors.AsType[*Error](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", input, err, want)
		}
	}
}

func TestRowsAsJSON(t *testing.T) {
	for input, want := range map[string]string{
		"t,b,a\n1,\" x \", y \n":      `{"t":"1","b":" x ","a":"y"}`,
		",t,a,a,\n0,1,2,3,\n":         `{"column 1":"0","t":"1","a":"2","a (2)":"3"}`,
		"t,a\n1,\"Big\" Joe\n":        `{"t":"1","a":"\"Big\" Joe"}`,
		"t,a\n1,5\" gun\n":            `{"t":"1","a":"5\" gun"}`,
		"a,t\n#1,2\n":                 `{"a":"#1","t":"2"}`,
		"t,T\n1,\x1b\u009b<é>\\\n":    `{"t":"1","T":"\u001b\u009b<é>\\"}`,
		"t,a\r\n1,\"x\r\ny\"\"\"\r\n": `{"t":"1","a":"x\ny\""}`,
		"t\n1,5\n":                    `{"t":"1,5"}`,
	} {
		var got []byte
		for row, err := range must(Read(strings.NewReader(input), "in", []string{"t"}, Options{})).Rows() {
			got = must(row, err).AppendJSON(got)
		}
		if string(got) != want {
			t.Errorf("%q: got %s, want %s", input, got, want)
		}
	}
}

func TestAssumptionsAreReportedOnce(t *testing.T) {
	var warnings []string
	got, err := readAll("Time,x,ShipName\n1,1\n2,2,\xE9\n3,3,\xE8\n", Options{Warn: func(s string) { warnings = append(warnings, s) }})
	if err != nil || !slices.Equal(got, []string{"1s 1 ", "2s 2 é", "3s 3 è"}) {
		t.Fatalf("got %q, %v", got, err)
	}
	if len(warnings) != 2 || !strings.Contains(warnings[0], "line 2: the row has fewer") || !strings.Contains(warnings[1], "--encoding") {
		t.Errorf("warnings: %q", warnings)
	}
}

func TestFlags(t *testing.T) {
	var options Options
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	options.AddFlags(flags)
	if err := flags.Parse(strings.Fields("--encoding cp1251 --decimal comma --time-unit MS")); err != nil {
		t.Fatal(err)
	}
	got, err := readAll(encode(charmap.Windows1251, "Time;x;ShipName\n1.500;1,234;Нева\n"), options)
	if err != nil || !slices.Equal(got, []string{"1.5s 1.234 Нева"}) {
		t.Errorf("got %q, %v", got, err)
	}
	for _, bad := range []string{"--encoding=klingon", "--date-order=ydm"} {
		if flags.Parse([]string{bad}) == nil {
			t.Errorf("%s was accepted", bad)
		}
	}
}

func TestTiesKeepFileOrder(t *testing.T) {
	input := "Time,x,ShipName\n"
	var want [3][]string
	for i := range 300 {
		input += fmt.Sprintf("%d,%d,a\n", 2-i%3, i)
		want[2-i%3] = append(want[2-i%3], fmt.Sprintf("%ds %d a", 2-i%3, i))
	}
	if got, err := readAll(input, Options{}); err != nil || !slices.Equal(got, slices.Concat(want[:]...)) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestLargeFiles(t *testing.T) {
	cell := strings.Repeat("é,\n", 3<<20)
	input := "t,a\n2,\"" + cell + "\"\n-1,small\n"
	for name, content := range map[string]string{
		"in place": input,
		"spooled":  encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), input),
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "large.csv")
			if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
				t.Fatal(err)
			}
			table := must(Open(path, []string{"t"}, Options{}))
			timeline := must(table.Timeline("t", nil, nil))
			var got []string
			for row, err := range timeline.Rows() {
				got = append(got, must(row, err).Cells[1])
			}
			if !slices.Equal(got, []string{"small", cell}) || timeline.First != -time.Second || timeline.Len != 2 {
				t.Errorf("got %d rows from %v", len(got), timeline.First)
			}
			if err := os.Truncate(path, 10); err != nil {
				t.Fatal(err)
			}
			if _, err := table.Timeline("t", nil, nil); errors.Is(err, textfile.ErrChanged) != (name == "in place") {
				t.Errorf("after truncation: %v", err)
			}
			if err := table.Close(); err != nil {
				t.Error(err)
			}
		})
	}
}

// Whatever encoding/csv writes is read back, wherever the window happens to end.
func TestScannerAgreesWithEncodingCSV(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		cell := rapid.StringMatching(`([a"é,;\n]([a"é,; \n]{0,6}[a"é,;\n])?)?`)
		want := rapid.SliceOf(rapid.SliceOfN(cell, 2, 4)).Draw(t, "records")
		var file bytes.Buffer
		w := csv.NewWriter(&file)
		w.UseCRLF = rapid.Bool().Draw(t, "CRLF")
		if err := w.WriteAll(want); err != nil {
			t.Fatal(err)
		}
		s := scanner{text: must(textfile.Load(&file, "in", nil)), delimiter: ',', step: rapid.IntRange(1, 9).Draw(t, "window")}
		for _, record := range want {
			if got, err := s.next(); err != nil || !slices.Equal(got, record) {
				t.Fatalf("got %q, %v, want %q", got, err, record)
			}
		}
		if _, err := s.next(); !errors.Is(err, io.EOF) {
			t.Fatalf("at the end: %v", err)
		}
	})
}

func FuzzTable(f *testing.F) {
	f.Add("t,x\n1,2\n0.5,\"3,5\"\n")
	f.Add("sep=;\r# a\rT;X;;x y\r30/06/20 1:02 pm EST;1.234;\xE9\r")
	f.Add("\xFF\xFEt\x00\t\x00x\x00\n\x001\x00\t\x002\x00")
	f.Add("t|x\nJun 3rd, 2020 12:00:00 +0200|(1 234,5)\n20200630T1200Z|1e3\n")
	f.Add("# t x\ns m\n23:59 40°30'N\n20:00 3\n")
	f.Add(`<gpx><trk><trkseg><trkpt lat="1" lon="2"><t>1</t><x>2</x></trkpt></trkseg></trk></gpx>`)
	f.Add(`{"features":[{"type":"Feature","geometry":{"type":"LineString","coordinates":[[1,2],[3,4]]},"properties":{"t":[2,1],"x":5}}]}`)
	f.Add("[\n {\n  \"t\": 1, \"x\": 2, \"y\": [{}]\n }\n]")
	f.Fuzz(func(t *testing.T, input string) {
		table, err := Read(strings.NewReader(input), "in", []string{"t", "x"}, Options{})
		var timeline *Timeline
		if err == nil {
			table.SkipUnits("t", []string{"x"})
			x := must(table.Numbers("x"))
			timeline, err = table.Timeline("t", func(row Row) error {
				_, err := x.Value(row)
				return err
			}, nil)
		}
		if err != nil {
			if _, ok := errors.AsType[*Error](err); !ok {
				t.Fatalf("untyped error: %v", err)
			}
			return
		}
		count, last := 0, timeline.First
		for row, err := range timeline.Rows() {
			var object map[string]any
			if err != nil || row.Time < last || json.Unmarshal(row.AppendJSON(nil), &object) != nil {
				t.Fatalf("row %+v after %v: %v", row, last, err)
			}
			for i, name := range row.Names {
				if name != "" && (row.kinds == nil || row.kinds[i] != nested) && object[name] != row.Cells[i] {
					t.Fatalf("%q became %q", row.Cells[i], object[name])
				}
			}
			count, last = count+1, row.Time
		}
		if count != timeline.Len {
			t.Fatalf("got %d rows of %d", count, timeline.Len)
		}
	})
}

func TestWhatMayBeLostIsReported(t *testing.T) {
	for rows, want := range map[string]string{"#2,2\n": "left out as a comment", "2,2,b\x00\x00": "damaged character", "# a remark, no more\n": ""} {
		var warnings string
		_, err := readAll("Time,x,ShipName\n1,1,a\n"+rows, Options{Warn: func(s string) { warnings += s }})
		if err != nil || !strings.Contains(warnings, want) || want == "" && warnings != "" {
			t.Errorf("%q gives %q, %v", rows, warnings, err)
		}
	}
	if _, err := ParseTime("04:05.2"); err == nil || !strings.Contains(err.Error(), "no hours") {
		t.Errorf("minutes and seconds give %v", err)
	}
}
