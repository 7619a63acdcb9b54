package program

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"slices"
	"strconv"

	"github.com/warpbus/warpbus/internal/bus/connflags"
	"github.com/warpbus/warpbus/internal/ui/webview"
	"github.com/warpbus/warpbus/sim/internal/runner"
	"github.com/warpbus/warpbus/timemgr"
)

// Flags are those that every model program has. Each engine adds --end, --mode and
// --at to Set, since it reads them in its own units.
type Flags struct {
	Set flag.FlagSet
	runner.Options

	JSON, Step     bool
	Replay, Entity string

	events  bool
	metrics string
	ui      webview.Flag
	// own is the model's flags, which were there before these.
	own []*flag.Flag
	// given has the texts of each flag that was on the command line.
	given map[string][]string
}

func newFlags() *Flags {
	f := new(Flags)
	set := &f.Set
	set.Uint64Var(&f.Seed, "seed", 1, "seed of the entities' random streams")
	set.IntVar(&f.Nodes, "nodes", 1, "number of nodes")
	set.Func("node", "run only node `I`, from 0; other processes run the rest", func(text string) error {
		node, err := strconv.Atoi(text)
		if f.Only = append(f.Only, node); err != nil {
			return errors.New("it is not a whole number")
		}
		return nil
	})
	connflags.Add(set, &f.Server, &f.Credentials, &f.PeerTimeout, "an embedded server; with other processes, $NATS_URL or this host")
	set.Var(&f.OnPeerLoss, "on-peer-loss", "when another process is lost: `stop|continue|wait` (default stop)")
	set.StringVar(&f.Federation, "federation", "", "`name` of the federation (default: the model's)")
	set.StringVar(&f.metrics, "metrics", "", "`host:port` on which to answer Prometheus at /metrics")
	set.Var(&f.ui, "ui", "serve a page that shows the run, on a free port, or on loopback at --ui=HOST:PORT")
	set.BoolVar(&f.JSON, "json", false, "end with a line of JSON in place of the summary")

	set.StringVar(&f.Record.Dir, "record", "", "keep the run in this `folder`, which must be new unless with --resume")
	set.BoolVar(&f.Record.Resume, "resume", false, "with --record, go on from the last complete checkpoint")
	set.DurationVar(&f.Record.Every, "checkpoint-every", 0, "wall `time` between checkpoints (default 3s, or more if they are slow to write)")
	set.IntVar(&f.Record.Keep, "keep-checkpoints", 0, "keep only the latest `N` checkpoints, at least 2 (default: all)")
	set.BoolVar(&f.events, "record-events", true, "keep the events as well as the checkpoints")
	set.StringVar(&f.Replay, "replay", "", "run the recording in this `folder` again, on one goroutine, and compare")
	set.StringVar(&f.Entity, "entity", "", "with --replay, the `name` of the entity to print (default: all)")
	set.BoolVar(&f.Step, "step", false, "with --replay, step through the run at a prompt")
	set.BoolVar(&f.Check, "check", false, "run each event twice, to find handlers that depend on more than their state and message")
	return f
}

// join puts the usual flags beside the model's own.
func (f *Flags) join(set *flag.FlagSet) (err error) {
	set.VisitAll(func(own *flag.Flag) { f.own = append(f.own, own) })
	f.Set.VisitAll(func(each *flag.Flag) {
		if set.Lookup(each.Name) != nil {
			err = fmt.Errorf("%w: the program defines --%s, which every model has already; give its flag another name", runner.ErrBadModel, each.Name)
		} else {
			set.Var(each.Value, each.Name, each.Usage)
		}
	})
	return err
}

// Given reports whether a flag was on the command line.
func (f *Flags) Given(name string) bool { return f.given[name] != nil }

// Complete checks the parsed flags, and fills in the options that follow from them
// and from the environment. at is the value of --at.
func (f *Flags) Complete(at timemgr.Time) error {
	if arguments := flag.Args(); len(arguments) > 0 {
		return fmt.Errorf("%q is not a flag; see --help", arguments[0])
	}
	if f.Nodes < 1 {
		return fmt.Errorf("--nodes is %d, and must be at least 1", f.Nodes)
	}
	placed, err := f.takeEnvironment()
	if err != nil {
		return err
	}
	if placed || len(f.Only) > 0 || f.Expect > f.Nodes || f.Server != "" {
		connflags.Complete(&f.Server, &f.Credentials)
	}
	f.Record.NoEvents = !f.events
	f.noteParameters()
	if f.Record.Resume && f.Given("at") {
		f.Record.ResumeAt = max(1, at) // zero would mean the latest
	}
	return f.checkRecording(at)
}

// takeEnvironment fills in what "warpbus run" says, and reports whether that names a
// federation. The name is of no use: nodes find each other by their numbers.
func (f *Flags) takeEnvironment() (placed bool, err error) {
	member, err := connflags.MemberFromEnvironment()
	if err != nil || f.Replay != "" {
		return false, err
	}
	f.Federation, f.Record.Dir = cmp.Or(f.Federation, member.Federation), cmp.Or(f.Record.Dir, member.Record)
	if f.Set.Lookup("expect") != nil && !f.Given("expect") {
		f.Expect = member.Expect
	}
	return member.Federation != "", nil
}

func (f *Flags) checkRecording(at timemgr.Time) error {
	for _, name := range []string{"record", "replay"} {
		if slices.Contains(f.given[name], "") {
			return fmt.Errorf("--%s needs a folder", name)
		}
	}
	switch replaying, record := f.Replay != "", f.Record; {
	case replaying && (record.Dir != "" || record.Resume):
		return errors.New("--replay reads a recording, and cannot go with --record or --resume")
	case replaying && f.ui.Address != "":
		return errors.New("--ui shows a run as it goes; for a recording, use warpbus ui DIR")
	case !replaying && (f.Step || f.Entity != ""):
		return errors.New("--step and --entity need --replay DIR")
	case !replaying && !record.Resume && f.Given("at"):
		return errors.New("--at needs --replay DIR or --resume")
	case at < 0:
		return fmt.Errorf("--at is %v, and a run starts at 0", at)
	}
	return nil
}
