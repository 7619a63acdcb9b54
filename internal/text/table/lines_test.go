package table

import (
	"bytes"
	"encoding/json"
	"io"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"

	"github.com/warpbus/warpbus/internal/text/jsonline"
	"github.com/warpbus/warpbus/internal/text/textfile"
)

func readLines(input string) string {
	var got []byte
	for row, err := range NewLines(strings.NewReader(input), "stdin", Options{}).Rows() {
		if err != nil {
			return err.Error()
		}
		got = row.AppendJSON(got)
	}
	return string(got)
}

func TestLines(t *testing.T) {
	long := strings.Repeat("x", 3*sequentialWindow)
	for input, want := range map[string]string{
		`{ "z" : 1.50, "a":-1E3 ,"b":true,"c":null,"d":"\u00e9\"\\"}`:       `{"z":"1.50","a":"-1E3","b":"true","c":"","d":"é\"\\"}`,
		textfile.ByteOrderMark + "{\"a\":1}\r\n\r\n{}\n":                    `{"a":"1"}{}`,
		encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "{}\n"): `{}`,
		`{"a":"` + long + "\"}\n{}":                                         `{"a":"` + long + `"}{}`,
		"{}\n\n{\"a\":[1]}":                                                 `{}{"a":[1]}`,
		`{"a":1,"a":2}`:                                                     "appears twice",
		`{"a":1 "b":2}`:                                                     "line 1: expected one JSON object a line",
		`{"a":`:                                                             "cut short",
		"t,x":                                                               `found "t,x"`,
		"{\"a\":\"\xE9\"}":                                                  `{"a":"é"}`,
		"# feed\r{\"a\":1}\r// end":                                         `{"a":"1"}`,
		"[\n  {\n    \"a\": { \"b\": \"}\" }\n  },\n  {}\n]\n": `{"a":{"b":"}"}}{}`,
		`[{"a":1},{"a":2}]`:      `{"a":"1"}{"a":"2"}`,
		"{\n{\"a\":1}\n":         "line 1: expected one JSON object a line: it is cut short",
		`{"a":NaN,"b":"x: NaN"}`: `{"a":"NaN","b":"x: NaN"}`,
		"{'a': 1}":               "straight double quotes",
		`{"a":1,}`:               "nothing after it",
	} {
		if got := readLines(input); !strings.Contains(got, want) {
			t.Errorf("%.60q: got %.100s, want %.100s", input, got, want)
		}
	}
}

// The writer sends each line only once the last has come out, so reading ahead would hang.
func TestLinesDoNotWaitForMoreInput(t *testing.T) {
	r, w := io.Pipe()
	write := func(s string) { go func() { _, _ = io.WriteString(w, s) }() }
	lines := NewLines(r, "stdin", Options{})
	times, x := lines.Times("t"), lines.Numbers("x")
	write("{\"T\":1.234,\"x\":\"2,5\"}\n")
	for row, err := range lines.Rows() {
		if must(row, err).Line == 2 {
			if _, err := x.Value(row); err == nil || err.Error() != `stdin: line 2: no column "x" among "t"` {
				t.Errorf("missing key: %v", err)
			}
			break
		}
		if at, value := must(times.Value(row)), must(x.Value(row)); at != 1234*time.Millisecond || value != 2.5 {
			t.Errorf("got %v and %v", at, value)
		}
		write("{\"t\":2}\n")
	}
}

func FuzzLines(f *testing.F) {
	f.Add(`{"a":1,"b":"x\n\ud83d\ude00","c":null}`)
	f.Add("{ \"a\"\t:\rfalse }")
	f.Fuzz(func(t *testing.T, input string) {
		line := []byte("{" + strings.TrimPrefix(strings.ReplaceAll(input, "\n", ""), "{"))
		readLines(input)
		row, err := objectRow(1, line)
		if err != nil || !utf8.Valid(line) {
			return
		}
		names, cells := row.Names, row.Cells
		var want map[string]json.RawMessage
		if err := json.Unmarshal(jsonline.QuoteNonFinite(line), &want); err != nil || len(want) != len(names) {
			t.Fatalf("got keys %q, want %d: %v", names, len(want), err)
		}
		for i, name := range names {
			var text string
			if json.Unmarshal(want[name], &text) != nil {
				var compact bytes.Buffer
				_ = json.Compact(&compact, want[name])
				text = compact.String()
			}
			if cells[i] != text {
				t.Fatalf("key %q: got %q, want %q", name, cells[i], text)
			}
		}
	})
}

func TestAListThatIsCutBetweenItemsIsRefused(t *testing.T) {
	for input, cut := range map[string]bool{"[\n{\"t\":1},\n": true, `[{"t":1}`: true, "[\n{\"t\":[1]}\n]": false} {
		if got := readLines(input); strings.Contains(got, "cut short") != cut {
			t.Errorf("%q gives %s", input, got)
		}
	}
}
