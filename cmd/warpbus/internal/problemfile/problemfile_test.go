package problemfile

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/warpbus/warpbus/internal/text/textfile"
	"github.com/warpbus/warpbus/sim/evolve"
)

const sample = `variables:
  - &unit {name: größe, min: -1.5, max: 1e3}
  - {<<: *unit, name: no}
  - name: crews
    min: 010
    max: 1_000
    integer: yes
objectives: [{name: cost, goal: min}, {name: sales, goal: Maximise}]
constraints:
  - {name: load, max: 9}
command: [python3, model.py, 007]
clusters:
  - [größe, crews]
repeats: 3
seed_key: seed
timeout: 1.5
population: 40
`

func TestEveryFieldInEveryEncoding(t *testing.T) {
	want := &File{evolve.Problem{
		Variables:   []evolve.Variable{{Name: "größe", Min: -1.5, Max: 1000}, {Name: "no", Min: -1.5, Max: 1000}, {Name: "crews", Min: 10, Max: 1000, Integer: true}},
		Objectives:  []evolve.Objective{{Name: "cost"}, {Name: "sales", Goal: evolve.Maximize}},
		Constraints: []evolve.Constraint{evolve.AtMost("load", 9)},
		Clusters:    [][]string{{"größe", "crews"}}, Repeats: 3, Timeout: 1500 * time.Millisecond, Population: 40,
	}, evolve.Command{Args: []string{"python3", "model.py", "007"}, SeedKey: "seed"}}
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sample)
	bare, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(sample)
	wider, _ := utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewEncoder().String(sample)
	for i, text := range []string{sample, "\uFEFF" + strings.ReplaceAll(sample, "\n", "\r\n") + "\x1A", wide, bare, wider, "---\n" + sample + "---\n"} {
		data, _ := textfile.ReadAll(strings.NewReader(text), 1<<20)
		if got, err := parse(data, ""); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("form %d: got %+v, %v", i, got, err)
		}
	}
}

func TestAModelProgramAndEveryKindOfVariable(t *testing.T) {
	got, err := parse([]byte(`Variables:
  - {Name: policy, Choices: [fifo, 007, no]}
  - {name: rate, min: 1e-3, max: 10, LOG: true}
  - {name: gap, min: 0, max: 2, step: 0.25}
Objectives: [{name: wait.mean, goal: min}, {name: gap, goal: max}]
Model: [./queue, --end, 100h]
`), "there")
	want := &File{evolve.Problem{
		Variables:  []evolve.Variable{evolve.Choice("policy", "fifo", "007", "no"), {Name: "rate", Min: 1e-3, Max: 10, Log: true}, {Name: "gap", Max: 2, Step: 0.25}},
		Objectives: []evolve.Objective{{Name: "wait.mean"}, {Name: "gap", Goal: evolve.Maximize}},
	}, evolve.Program{Args: []string{"./queue", "--end", "100h"}, Dir: "there"}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestMistakesHaveTheirLine(t *testing.T) {
	for _, c := range [][3]string{
		{"min: 010", "min: ten", `line 5: min must be a finite number like 1234.5, not "ten"`},
		{"min: 010", "min: .nan", "line 5: min must be a finite"},
		{"min: 010", "min: 2000", `line 4: the min of "crews", 2000, is above`},
		{"min: 010", "min: 1.5", `line 4: "crews" is an integer`},
		{"min: 010", "min:", "line 4: the variable has no min"},
		{"min: 010", "mni: 1", `line 5: unknown key "mni"`},
		{"min: 010", "max: 1", "line 6: max is given twice"},
		{"    min: 010", "\tmin: 1", "line 5: this is not valid YAML: indent with spaces"},
		{"    max: 1_000", "   max: 1", "line 6: this is not valid YAML"},
		{"-1.5", "-1,5", "line 2: unknown key \"5\" in the variable, whose keys are name, min, max, integer, step, log, choices; write numbers like"},
		{"name: no", "name: größe", `line 3: the name "größe" is among the variables`},
		{"name: no", "name: \xf6", "line 3: this is not UTF-8"},
		{"name: no", "name: \x1b", "line 3: there is a control character"},
		{"name: crews", "name:\u00A0crews", "line 5: this is not valid YAML: this line or the one above has a no-break space"},
		{"variables:", "```yaml\nvariables:", "line 1: this is not valid YAML: take out"},
		{"*unit", "*other", "line 3: this is not valid YAML"},
		{"&unit {", "&unit {<<: *unit, ", "line 2: merges are nested"},
		{"yes", "perhaps", "line 7: integer must be true or false"},
		{"Maximise", "most", `line 8: the goal must be min or max, not "most"`},
		{"Maximise}]", "max}", "line 8: this is not valid YAML"},
		{"name: cost", "name: sales", "line 8: the name"},
		{"integer: yes", "step: 0", "line 7: step must be above 0"},
		{"integer: yes", "step: 5000", `line 4: the step of "crews"`},
		{"integer: yes", "choices: [a]", "line 4: a choice has"},
		{"name: no", "name: no, log: true", `line 3: "no" is on a log scale`},
		{"<<: *unit, name: no", "name: no, choices: [a, b, a]", `line 3: "a" is among the choices`},
		{"<<: *unit, name: no", "name: load, choices: [a, b]", `line 10: "load" is a choice`},
		{"command:", "model:", "line 15: seed_key cannot go with model"},
		{", max: 9", "", "line 10: a constraint needs"},
		{"[python3, model.py, 007]", "python3 model.py", "line 11: the command runs with no shell"},
		{"[python3, model.py, 007]", "[]", "line 11: the command is empty"},
		{"command: [python3, model.py, 007]", "", "line 1: the problem has no command"},
		{"[größe, crews]", "[crew]", `line 13: "crew" is not a variable`},
		{"\n  - [größe, crews]", " 4", "line 12: the number of clusters"},
		{"repeats: 3", "repeats: 0", "line 14: repeats must be"},
		{"seed_key: seed", "seed_key: crews", "line 15: the name"},
		{"timeout: 1.5", "timeout: soon", "line 16: timeout must be"},
		{"population: 40", "population: 2", "line 17: the population"},
		{"population: 40", "---\na: b", "line 17: a second document"},
		{sample, "# nothing", "it is empty"},
		{sample, "a,b\n1,2", "line 1: the problem must be a mapping"},
	} {
		if _, err := parse([]byte(strings.Replace(sample, c[0], c[1], 1)), ""); err == nil || !strings.HasPrefix(err.Error(), c[2]) {
			t.Errorf("with %q: got %v, want %s", c[1], err, c[2])
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Fuzz(func(t *testing.T, data []byte) {
		if file, err := parse(data, ""); err == nil && file.Problem.Validate() != nil {
			t.Fatal("a bad problem was let through")
		}
	})
}
