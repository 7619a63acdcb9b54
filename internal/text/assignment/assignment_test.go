package assignment

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

const sample = "{\n \"cut\": 2,\n \"assignment\": {\n  \"jét\": 1,\n  \"radar\": 0\n }\n}\n"

func TestFormsAndFaults(t *testing.T) {
	const sound = "map[jét:1 radar:0]"
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String(sample)
	edit := func(old, with string) string { return strings.Replace(sample, old, with, 1) }
	for text, want := range map[string]string{
		sample: sound, wide: sound, "\uFEFF" + strings.ReplaceAll(sample, "\n", "\r") + "\x1A": sound,
		"warpbus: a warning\n```json\n" + sample + "```\n": sound,
		edit("assignment", "Assignment"):                   sound,
		edit(": 1", `: "1"`):                               sound,
		edit(": 1", ": 1.0"):                               sound,

		"":                       "it is empty",
		"entities: 4, events: 3": `it begins with "entities: 4, events: 3"; a placement is what warpbus place --json prints`,
		edit("é", "\xE9"):        "not UTF-8",
		edit("assignment", "a"):  `no "assignment"`,
		edit(": 1", ": 1.5"):     `line 4: the node of "jét" is 1.5`,
		edit(": 0", ": null"):    `line 5: the node of "radar" is null`,
		edit("radar", "jét"):     `line 5: "jét" is on node 0, and was on node 1`,
		edit(": 0", ": 0,"):      "line 6: this is not valid JSON: a comma",
		edit("1,", "1"):          "line 5: this is not valid JSON",
		sample[:30]:              "cut short",
		sample + sample:          `line 8: "{" follows the end`,
	} {
		path := filepath.Join(t.TempDir(), "p.json")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if nodes, err := Read(path); err == nil && fmt.Sprint(nodes) != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, %v; want %s", text, nodes, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Fuzz(func(t *testing.T, text []byte) {
		if nodes, err := parse(text); (err == nil) == (len(nodes) == 0) {
			t.Errorf("got %v and %v", nodes, err)
		}
	})
}
