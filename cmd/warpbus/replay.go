package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/bus/names"
)

type replayOptions struct {
	filter  checkpoint.Filter
	at      warpbus.Time
	why     string
	limit   int
	csv     bool
	json    bool
	events  bool
	list    bool
	verify  bool
	publish bool
	speed   float64
	config  warpbus.Config
	given   func(flag string) bool
}

func newReplayCommand() *cobra.Command {
	o := replayOptions{config: warpbus.Config{PublishOnly: true}}
	cmd := &cobra.Command{
		Use:   "replay DIR",
		Short: "Read a recorded run: its summary, events, states and causes",
		Long: `Read the recording in DIR, without the model's code and without changing it.

With no flag, print a summary. Any of --from, --to, --entity, --topic, --sent,
--events and --csv lists events, in the order of a sequential run.`,
		Example: `  warpbus replay run
  warpbus replay run --from 10 --to 12.5 --entity entity/3
  warpbus replay run --at 1h --entity entity/3
  warpbus replay run --why entity/3@12.5
  warpbus replay run --publish --server nats://127.0.0.1:4222 --expect 2`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			o.given = cmd.Flags().Changed
			o.json, _ = cmd.Flags().GetBool("json")
			if err := o.check(); err != nil {
				return err
			}
			return asInput(o.run(cmd, args[0]))
		},
	}
	flags := cmd.Flags()
	flags.Var(timeFlag{&o.filter.From}, "from", "list the events from this `time`")
	flags.Var(timeFlag{&o.filter.To}, "to", "list the events before this `time`, or at it if it is --from too (default: the end)")
	flags.StringVar(&o.filter.Entity, "entity", "", "`name` of the entity whose state to print, or whose events, received and sent, to list")
	flags.StringVar(&o.filter.Topic, "topic", "", "list the publications on this dotted `name` or under it, and their deliveries")
	flags.BoolVar(&o.filter.Sent, "sent", false, "list publications as well as deliveries")
	flags.BoolVar(&o.events, "events", false, "list the events")
	flags.BoolVar(&o.csv, "csv", false, "list the events as CSV")
	flags.IntVar(&o.limit, "limit", 0, "list at most this `number` of events or causes")
	flags.Var(timeFlag{&o.at}, "at", "print the states at the last checkpoint up to this `time`")
	flags.StringVar(&o.why, "why", "", "trace the causes of an `event`: its ID, or ENTITY@TIME for the entity's last up to then")
	flags.BoolVar(&o.list, "checkpoints", false, "list the checkpoints")
	flags.BoolVar(&o.verify, "verify", false, "read the whole recording, to find any damage, before the summary")
	flags.BoolVar(&o.publish, "publish", false, "play the publications into a live federation")
	flags.Float64Var(&o.speed, "speed", 0, "with --publish, send in real time, at `factor` seconds of the run's time a second")
	addConnectionFlags(cmd, &o.config)
	flags.StringVar(&o.config.Federation, "federation", "", "with --publish, the `name` of the federation (default: the recorded one)")
	flags.StringVar(&o.config.Name, "name", "", "with --publish, this member's `name` (default: the recorded federate's, or replay)")
	flags.IntVar(&o.config.Expect, "expect", 0, "with --publish, the `number` of members, this one included, to wait for (default: join a running federation)")
	return cmd
}

// replayTasks gives each flag that picks a task the flags that go with it.
var replayTasks = []struct {
	flag  string
	takes []string
}{
	{"publish", []string{"from", "to", "entity", "topic", "speed", "server", "federation", "name", "expect"}},
	{"why", []string{"limit", "csv"}},
	{"at", []string{"entity"}},
	{"checkpoints", nil},
	{"verify", nil},
}

var listingFlags = []string{"from", "to", "entity", "topic", "sent", "events", "csv", "limit"}

func (o *replayOptions) check() error {
	task, takes, all := "", listingFlags, slices.Clone(listingFlags)
	for _, t := range replayTasks {
		if all = append(append(all, t.flag), t.takes...); task == "" && o.given(t.flag) {
			task, takes = t.flag, t.takes
		}
	}
	for _, flag := range all {
		switch {
		case !o.given(flag) || flag == task || slices.Contains(takes, flag):
		case task == "":
			return usagef("--%s needs --publish", flag)
		default:
			return usagef("--%s does not go with --%s", flag, task)
		}
	}
	if !o.given("from") {
		o.filter.From = math.MinInt64
	}
	if !o.given("to") {
		o.filter.To = warpbus.Forever
	}
	o.filter.Bounded = true
	switch {
	case o.filter.To < o.filter.From:
		return usagef("--to, %v, is before --from, %v", o.filter.To, o.filter.From)
	case o.csv && o.json:
		return usagef("--csv does not go with --json")
	case o.limit < 0:
		return usagef("--limit is negative")
	case !(o.speed >= 0) || math.IsInf(o.speed, 0):
		return usagef("--speed %v: expected a positive number, such as 1 for real time", o.speed)
	case o.given("entity") && o.filter.Entity == "":
		return usagef("--entity needs a name")
	case o.given("topic"):
		o.filter.Sent = true
		return names.CheckTopic(o.filter.Topic)
	}
	return nil
}

// asInput gives the faults of a recording, or of a question about it, their exit code.
func asInput(err error) error {
	for _, bad := range []error{
		checkpoint.ErrNoRecording, checkpoint.ErrNewerFormat, checkpoint.ErrDamaged, checkpoint.ErrIncomplete, checkpoint.ErrNotRecorded,
	} {
		if errors.Is(err, bad) {
			return usageError{err}
		}
	}
	return err
}

func (o *replayOptions) run(cmd *cobra.Command, dir string) error {
	r, err := checkpoint.Open(dir)
	if err != nil {
		return err
	}
	defer r.Close()
	ctx := cmd.Context()
	o.filter.Sent = o.filter.Sent || o.publish || r.Federate != ""
	out := bufio.NewWriterSize(cmd.OutOrStdout(), 64<<10)
	switch {
	case o.publish:
		result, err := o.play(ctx, r)
		if err != nil {
			return err
		}
		return printResult(cmd, result)
	case o.given("why"):
		err = o.explain(ctx, r, out)
	case o.given("at"):
		err = o.printStates(r, out)
	case o.list:
		err = o.printCheckpoints(r, out)
	case slices.ContainsFunc(listingFlags, o.given):
		err = o.printEvents(ctx, r, r.Events(o.filter), out)
	default:
		return o.summarise(cmd, r)
	}
	return cmp.Or(err, out.Flush())
}

func (o *replayOptions) summarise(cmd *cobra.Command, r *checkpoint.Recording) error {
	if o.verify {
		if err := r.Verify(cmd.Context()); err != nil {
			return err
		}
	}
	return printResult(cmd, newRecordingSummary(r))
}

// explain lists an event and its causes, latest first.
func (o *replayOptions) explain(ctx context.Context, r *checkpoint.Recording, out io.Writer) error {
	event, err := findEvent(r, o.why)
	if err != nil {
		return err
	}
	first, whole := event, false
	err = o.printEvents(ctx, r, func(yield func(checkpoint.Event, error) bool) {
		if !yield(event, nil) {
			return
		}
		for cause, err := range r.Causes(event) {
			if first = cause; !yield(cause, err) {
				return
			}
		}
		whole = true
	}, out)
	switch {
	case err != nil || !whole || o.json || o.csv:
		return err
	case first.Sender == checkpoint.Outside:
		return printLine(out, "which came from another federate")
	}
	return printLine(out, "which "+first.From+" sent at the start")
}
