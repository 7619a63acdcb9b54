package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/spf13/cobra"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/cmd/warpbus/internal/protocol"
	"github.com/warpbus/warpbus/cmd/warpbus/internal/stdio"
	"github.com/warpbus/warpbus/internal/bus/connflags"
)

type joinOptions struct {
	config                            memberConfig
	protocol                          protocol.Options
	record, replay, restore, fromSave string
	attached                          bool
}

func newJoinCommand() *cobra.Command {
	var o joinOptions
	cmd := &cobra.Command{
		Use:   "join",
		Short: "Be a federate that another program drives, by JSON lines",
		Long: `Join a federation, carry out the requests on standard input, and answer them on standard output.

If the input ends before a request to resign, the federate has failed. docs/protocol.md lists the requests.`,
		Example: `  printf '%s\n' '{"op":"start"}' '{"op":"publish","time":5,"topic":"pos","json":{"x":3}}' '{"op":"resign"}' |
    warpbus join --federation demo --name feed --expect 2`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return o.run(cmd.Context()) },
	}
	addMemberFlags(cmd, &o.config, "else required")
	flags, c := cmd.Flags(), &o.config.Config
	flags.Var(timeFlag{&c.Lookahead}, "lookahead", "least delay of what it sends, as a `time`: seconds, or like 100ms")
	flags.Var(timeFlag{&c.Start}, "start", "`time` at which this member enters")
	flags.BoolVar(&c.FounderOnly, "founder-only", false, "never join late: if a run is under way, wait to found the next")
	flags.BoolVar(&c.ListenOnly, "listen-only", false, "it never publishes")
	flags.BoolVar(&c.PublishOnly, "publish-only", false, "it never subscribes")
	flags.BoolVar(&c.FixedRegions, "fixed-regions", false, "it subscribes only before the start")
	flags.BoolVar(&c.Observer, "observe", false, "only listen, and never slow the publishers: skip deliveries instead, and report the gaps")
	flags.StringVar(&c.Heir, "heir", "", "`name` of the member that gets its objects when it resigns")
	flags.StringVar(&c.Site, "site", "", "`name` of its part of the network, for pacing")
	flags.IntVar(&c.MemoryLimit, "memory-limit", 0, "most `bytes` of events that cannot be delivered yet (default: 1 GiB)")

	flags.StringVar(&o.record, "record", "", "record the federate in this new `folder` (default: $"+connflags.RecordVariable+")")
	flags.StringVar(&o.replay, "replay", "", "run alone, with the answers in this `folder`'s recording")
	flags.StringVar(&o.restore, "restore", "", "go on from a save in this `folder`, and record from there")
	flags.StringVar(&o.fromSave, "restore-label", "", "with --restore, the save's `label` (default: the last that all members made)")
	flags.BoolVar(&c.RestoreObjects, "restore-objects", false, "keep subscriptions and objects in saves, and bring them back on restoring")
	cmd.MarkFlagsMutuallyExclusive("record", "replay", "restore")

	flags.IntVar(&o.protocol.Version, "protocol", protocol.Version, "`version` of the protocol that the program speaks")
	flags.IntVar(&o.protocol.MaxLine, "max-line", protocol.DefaultMaxLine, "most `bytes` in a request")
	flags.BoolVar(&o.protocol.Exact, "exact", false, "give payloads byte for byte, as text or base64, and never as JSON values")
	flags.BoolVar(&o.protocol.QuoteTimes, "quote-times", false, "give times as strings, for programs whose JSON numbers have only 53 bits")
	flags.BoolVar(&o.attached, "attached", false, "ignore Ctrl-C, which the program handles, and give errors only as answers")
	return cmd
}

func (o *joinOptions) run(ctx context.Context) error {
	if o.attached {
		ignoreInterrupt()
	}
	// The program needs a core too, and a spare thread is woken at every hand-over between goroutines.
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
	}
	pipes := stdio.Open()
	defer pipes.Close()
	o.protocol.Federation, o.protocol.Name, o.protocol.Gone = o.config.Federation, o.config.Name, pipes.Gone
	// A program that has stopped reading must not keep a terminated federate alive.
	defer context.AfterFunc(ctx, func() { pipes.GiveUpWriting(time.Now().Add(outputGrace)) })()

	err := protocol.Serve(ctx, pipes.In, pipes.Out, o.protocol, o.join)
	if errors.Is(err, protocol.ErrVersion) || errors.Is(err, checkpoint.ErrExists) {
		err = usageError{err}
	}
	if err = asInput(err); err != nil && o.attached {
		return toldError{err}
	}
	return err
}

func (o *joinOptions) join(ctx context.Context) (*warpbus.Federate, error) {
	switch {
	case o.config.Name == "":
		return nil, fmt.Errorf("%w: the federate needs a name; give --name, or set %s", warpbus.ErrConfig, connflags.NameVariable)
	case o.fromSave != "" && o.restore == "":
		return nil, fmt.Errorf("%w: --restore-label needs --restore DIR", warpbus.ErrConfig)
	case o.record != "":
		o.config.Tape = checkpoint.Record(o.record)
	case o.replay != "":
		o.config.Tape = checkpoint.Replay(o.replay)
	case o.restore != "":
		o.config.Tape = checkpoint.Restore(o.restore, o.fromSave)
	}
	return enter(ctx, o.config)
}
