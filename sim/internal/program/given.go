package program

import (
	"flag"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/sim/internal/runner"
)

// A spy notes the texts that a flag is given. Not every flag can say its value.
type spy struct {
	flag.Value
	note func(string)
}

func (s spy) Set(text string) error {
	s.note(text)
	return nil
}

func (s spy) IsBoolFlag() bool {
	b, ok := s.Value.(interface{ IsBoolFlag() bool })
	return ok && b.IsBoolFlag()
}

// noteGiven goes through arguments that the set has parsed.
func (f *Flags) noteGiven(set *flag.FlagSet, arguments, incidental []string) {
	f.given = map[string][]string{}
	f.own = slices.DeleteFunc(f.own, func(own *flag.Flag) bool { return slices.Contains(incidental, own.Name) })
	spies := flag.NewFlagSet("", flag.ContinueOnError)
	spies.SetOutput(io.Discard)
	set.VisitAll(func(each *flag.Flag) {
		spies.Var(spy{each.Value, func(text string) { f.given[each.Name] = append(f.given[each.Name], text) }}, each.Name, "")
	})
	_ = spies.Parse(arguments) // they have been parsed once
}

// noteParameters has the values of the model's flags recorded, and which were given.
func (f *Flags) noteParameters() {
	var given [][2]string
	values := map[string]string{}
	for _, own := range f.own {
		if values[own.Name] = own.Value.String(); values[own.Name] == "" {
			values[own.Name] = strings.Join(f.given[own.Name], " ")
		}
		for _, text := range f.given[own.Name] {
			given = append(given, [2]string{own.Name, text})
		}
	}
	f.Record.Parameters = values
	runner.SetGiven(&f.Record, given)
}

// adopt gives the seed and the model's flags their recorded values, unless they were given.
func (f *Flags) adopt(run *store.Run) error {
	if f.given["seed"] != nil && f.Seed != run.Seed {
		return fmt.Errorf("%w: the seed was %d, and is %d", checkpoint.ErrOtherRun, run.Seed, f.Seed)
	}
	f.Seed = run.Seed
	for _, own := range f.own {
		if f.given[own.Name] != nil {
			continue
		}
		var texts []string
		for _, pair := range run.Given {
			if pair[0] == own.Name {
				texts = append(texts, pair[1])
			}
		}
		if value, recorded := run.Flags[own.Name]; recorded && texts == nil && value != own.Value.String() {
			texts = []string{value} // its default has changed
		}
		for _, text := range texts {
			if err := own.Value.Set(text); err != nil {
				return fmt.Errorf("%w: it has --%s %q: %w", checkpoint.ErrOtherRun, own.Name, text, err)
			}
		}
	}
	return nil
}
