package launch

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

const one = "federates:\n  - {name: a, command: [warpbus]}\n"

func TestAFileIsRead(t *testing.T) {
	path := filepath.FromSlash("/work/tank/federation.yaml")
	got, err := parse([]byte("\uFEFFexpect: 4\r\n"+one+"  - name: 007\n    command: [warpbus, no, 1.0, '$HOME']\n    env: {SEED: 010}\n    members: 2\n"), path, "self")
	want := &File{Dir: filepath.Dir(path), Federation: "tank", Expect: 4, Outside: 1, Programs: []Program{
		{Name: "a", Path: "self", Args: []string{"warpbus"}, Members: 1},
		{Name: "007", Path: "self", Args: []string{"warpbus", "no", "1.0", "$HOME"}, Env: []string{"SEED=010"}, Members: 2},
	}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestMistakesHaveTheirLines(t *testing.T) {
	for text, want := range map[string]string{
		"":                               "it is empty",
		"federates: []":                  "line 1: there are no federates",
		"federation: f":                  "line 1: the federation has no federates",
		one + "federate: 1":              `line 3: unknown key "federate"`,
		one + "\t- {name: b}":            "line 3: this is not valid YAML",
		one + "  - {name: b}":            "line 3: the federate has no command",
		one + "  - {command: [warpbus]}": "line 3: the federate has no name",
		one + "  - {name: A, command: [warpbus]}":                `line 3: the name "A" is taken, on line 2`,
		one + "  - {name: '', command: [warpbus]}":               "line 3: bad name",
		one + "  - {name: b, command: warpbus pub}":              "line 3: the command runs with no shell",
		one + "  - {name: b, command: []}":                       "line 3: the command is empty",
		one + "  - {name: b, command: [./absent]}":               `line 3: cannot run "./absent"`,
		one + "  - {name: b, command: [absent a.py]}":            "put commas between",
		one + "  - {name: b, command: [file.go]}":                "write ./file.go",
		one + "  - {name: b, command: [warpbus, \"\\0\"]}":       "line 3: each item of command holds a zero byte",
		one + "  - {name: b, command: [warpbus], env: {A=1}}":    `line 3: "A=1" is not a variable's name`,
		one + "  - {name: b, command: [warpbus], members: -1}":   "line 3: members must be a whole number from 0",
		one + "  - {name: b, command: [warpbus]}\nexpect: 1":     "line 4: expect must be a whole number from 2",
		"federates: [{name: b, command: [warpbus], members: 0}]": "line 1: there are 0 members",
	} {
		if _, err := parse([]byte(text), "federation.yaml", "self"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestNamesStayInTheRecordingsFolder(t *testing.T) {
	for name, want := range map[string]string{"plant 1.é": "plant 1.é", "..": "=2E.", `../a\b`: "=2E.=2Fa=5Cb", "=2E.": "=3D2E."} {
		if got := folderName(name); got != want {
			t.Errorf("%q: got %q", name, got)
		}
	}
}

func FuzzFile(f *testing.F) {
	f.Add([]byte(one + "  - &b {name: b, command: [warpbus], env: {A: b}, members: 2}\n  - {<<: *b, name: c}\nexpect: 9"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if file, err := parse(data, "federation.yaml", "self"); err == nil && (len(file.Programs) == 0 || file.Expect < 1 || file.Outside < 0) {
			t.Errorf("got %+v", file)
		}
	})
}
