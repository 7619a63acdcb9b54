package sim

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/checkpoint"
)

// recordFlags are those for recording and re-executing that are not options.
type recordFlags struct {
	events bool
	replay string
	at     Time
	entity string
	step   bool
	// given has the texts of each flag that was on the command line.
	given map[string][]string
}

func (f *flags) addRecordFlags(set *flag.FlagSet) {
	set.StringVar(&f.Record.Dir, "record", "", "keep the run in this `folder`, which must be new unless with --resume")
	set.BoolVar(&f.Record.Resume, "resume", false, "with --record, go on from the last complete checkpoint")
	set.DurationVar(&f.Record.Every, "checkpoint-every", 0, "wall `time` between checkpoints (default 3s, or more if they are slow to write)")
	set.IntVar(&f.Record.Keep, "keep-checkpoints", 0, "keep only the latest `N` checkpoints, at least 2 (default: all)")
	set.BoolVar(&f.events, "record-events", true, "keep the events as well as the checkpoints")
	set.StringVar(&f.replay, "replay", "", "run the recording in this `folder` again, on one goroutine, and compare")
	set.Var((*timeValue)(&f.at), "at", "with --replay, print the state at this `time`; with --resume, go on from no later than it")
	set.StringVar(&f.entity, "entity", "", "with --replay, the `name` of the entity to print (default: all)")
	set.BoolVar(&f.step, "step", false, "with --replay, step through the run at a prompt")
	set.BoolVar(&f.Check, "check", false, "run each event twice, to find handlers that depend on more than their state and message")
}

func (f *flags) checkRecordFlags() error {
	for _, name := range []string{"record", "replay"} {
		if slices.Contains(f.given[name], "") {
			return fmt.Errorf("--%s needs a folder", name)
		}
	}
	switch replaying := f.replay != ""; {
	case replaying && (f.Record.Dir != "" || f.Record.Resume):
		return errors.New("--replay reads a recording, and cannot go with --record or --resume")
	case !replaying && (f.step || f.entity != ""):
		return errors.New("--step and --entity need --replay DIR")
	case !replaying && !f.Record.Resume && f.given["at"] != nil:
		return errors.New("--at needs --replay DIR or --resume")
	case f.at < 0:
		return fmt.Errorf("--at is %v, and a run starts at 0", f.at)
	}
	return nil
}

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
func (f *flags) noteGiven(set *flag.FlagSet, arguments, incidental []string) {
	f.given = map[string][]string{}
	f.own = slices.DeleteFunc(f.own, func(own *flag.Flag) bool { return slices.Contains(incidental, own.Name) })
	spies := flag.NewFlagSet("", flag.ContinueOnError)
	spies.SetOutput(io.Discard)
	set.VisitAll(func(each *flag.Flag) {
		spies.Var(spy{each.Value, func(text string) { f.given[each.Name] = append(f.given[each.Name], text) }}, each.Name, "")
	})
	_ = spies.Parse(arguments) // they have been parsed once
}

// parameters returns the values of the model's flags, and those that were given.
func (f *flags) parameters() (values map[string]string, given [][2]string) {
	values = map[string]string{}
	for _, own := range f.own {
		if values[own.Name] = own.Value.String(); values[own.Name] == "" {
			values[own.Name] = strings.Join(f.given[own.Name], " ")
		}
		for _, text := range f.given[own.Name] {
			given = append(given, [2]string{own.Name, text})
		}
	}
	return values, given
}

// adopt gives the model's flags their recorded values, unless they were given.
func (f *flags) adopt(run *checkpoint.Run) error {
	if f.given["seed"] != nil && f.Seed != run.Seed {
		return fmt.Errorf("%w: the seed was %d, and is %d", checkpoint.ErrOtherRun, run.Seed, f.Seed)
	}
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
