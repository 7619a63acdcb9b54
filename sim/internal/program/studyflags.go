package program

import (
	"errors"
	"flag"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/sim/internal/lease"
	"github.com/warpbus/warpbus/sim/internal/study"
)

// sweepable are the usual flags that a study may sweep, beside the model's own.
var sweepable = []string{"end", "mode", "nodes"}

// studyFlags ask for more of a model than one summary.
type studyFlags struct {
	series, every, results, plot string
	plan                         study.Plan
	workers                      int
	worker                       bool

	// names has the name that each has on this program's command line.
	names map[string]string
	given func(name string) bool
}

// joinStudyFlags adds them to a set. A program keeps a flag of its own that has one of
// their names, and ours is then --warpbus-NAME.
func joinStudyFlags(to *flag.FlagSet, f *Flags) *studyFlags {
	s, set := &studyFlags{names: map[string]string{}}, new(flag.FlagSet)
	s.given = func(name string) bool { return f.Given(s.names[name]) }
	set.StringVar(&s.series, "series", "", "write the totals and measures over time to this CSV `file`, as they commit")
	set.StringVar(&s.every, "every", "", "`period` of the series, in the units of --end (default: a round one that gives up to 500 rows)")
	set.IntVar(&s.plan.Replications, "replications", 1, "run `N` seeds from --seed on, and give each figure's mean and 95% confidence interval")
	set.Func("sweep", "run each value of one of the model's flags: `FLAG=a,b,c` or FLAG=from:to:step; several sweeps combine", func(text string) error {
		sweep, err := study.ParseSweep(text)
		s.plan.Sweeps = append(s.plan.Sweeps, sweep)
		return err
	})
	set.StringVar(&s.results, "results", "", "write a row for each run to this CSV `file`; a study that is killed then goes on where it was")
	set.StringVar(&s.plot, "plot", "", "draw the series, or the sweep with its intervals, in this SVG `file`")
	set.IntVar(&s.workers, "workers", 0, "`number` of a study's runs that this process makes at once (default: the cores, shared by --nodes)")
	set.BoolVar(&s.worker, "worker", false, "make runs for the same study in another process, through --server")
	set.VisitAll(func(each *flag.Flag) {
		name := each.Name
		for to.Lookup(name) != nil {
			name = "warpbus-" + name
		}
		s.names[each.Name] = name
		to.Var(each.Value, name, each.Usage)
	})
	return s
}

func (s *studyFlags) isStudy() bool { return s.given("replications") || s.given("sweep") }

func (s *studyFlags) wantsSeries() bool {
	return s.series != "" || (s.plot != "" && len(s.plan.Sweeps) == 0)
}

func (s *studyFlags) check(f *Flags) error {
	for _, name := range []string{"series", "every", "replications", "sweep", "results", "plot", "workers", "worker"} {
		switch {
		case !s.given(name):
		case f.Replay != "":
			return fmt.Errorf("--%s is for a run, and cannot go with --replay", s.names[name])
		case strings.HasPrefix(name, "worker") && !s.isStudy():
			return fmt.Errorf("--%s is for a study, so give its --replications or --sweep too", s.names[name])
		}
	}
	if s.every != "" && !s.wantsSeries() && (s.isStudy() || (f.Record.Dir == "" && !f.Given("ui"))) {
		return errors.New("--every is the period of a series, so give --series FILE.csv too")
	}
	if err := s.checkFiles(); err != nil || !s.isStudy() {
		return err
	}
	for _, name := range []string{"node", "expect", "ui", "metrics", "at", "on-peer-loss", "checkpoint-every", "keep-checkpoints", "record-events"} {
		if f.Given(name) {
			return fmt.Errorf("--%s is for a single run, and cannot go with --replications or --sweep", name)
		}
	}
	switch {
	case s.workers < 0 || s.workers > lease.MaxWorkers:
		return fmt.Errorf("--workers is %d, and must be from 0 to %d", s.workers, lease.MaxWorkers)
	case s.given("workers") && s.workers == 0 && (s.worker || f.Server == ""):
		return errors.New("--workers 0 leaves all runs to other processes, so it needs --server, and no --worker")
	case f.Record.Resume && f.Record.Dir == "" && s.results == "":
		return errors.New("a study goes on from what --results FILE.csv or --record DIR has kept, so give one of them")
	}
	s.plan.Seed = f.Seed
	return s.plan.Validate()
}

func (s *studyFlags) checkFiles() error {
	var paths []string
	for _, file := range [][2]string{{"series", s.series}, {"results", s.results}, {"plot", s.plot}} {
		name, path := file[0], file[1]
		whole, _ := filepath.Abs(path) // without a working folder, writing fails too
		switch {
		case !s.given(name):
			continue
		case path == "" || strings.HasPrefix(path, "--"):
			return fmt.Errorf("--%s needs the name of a file", s.names[name])
		case slices.Contains(paths, whole):
			return fmt.Errorf("%s is given for two files", path)
		case name == "plot" && slices.Contains([]string{".png", ".pdf", ".jpg", ".jpeg", ".csv"}, strings.ToLower(filepath.Ext(path))):
			return fmt.Errorf("the plot is SVG, and %s is named as something else", path)
		}
		paths = append(paths, whole)
	}
	return nil
}

// checkSweeps tries every value on its flag, so that a slip is found before any run.
func (s *studyFlags) checkSweeps(f *Flags, own []string) error {
	for _, sweep := range s.plan.Sweeps {
		switch known := slices.Concat(own, sweepable); {
		case sweep.Flag == "seed":
			return errors.New("the seed is not swept; give --replications N, and --seed for the first")
		case !slices.Contains(known, sweep.Flag):
			return fmt.Errorf("there is no flag --%s to sweep; there are --%s", sweep.Flag, strings.Join(known, ", --"))
		case f.Given(sweep.Flag):
			return fmt.Errorf("--%s is both given and swept", sweep.Flag)
		}
		for _, value := range sweep.Values {
			if err := flag.Set(sweep.Flag, value); err != nil {
				return fmt.Errorf("the sweep gives --%s the value %q: %w", sweep.Flag, value, err)
			}
		}
	}
	return nil
}
