package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/bus/connflags"
	"github.com/warpbus/warpbus/internal/text/table"
	"github.com/warpbus/warpbus/internal/text/terminal"
)

// quietWait is how long a member waits for the others before it says so.
const quietWait = 2 * time.Second

// addConnectionFlags defines the flags of a command that connects to a server.
// connflags.Complete then adds what the environment says.
func addConnectionFlags(cmd *cobra.Command, config *warpbus.Config) {
	var shared flag.FlagSet
	connflags.Add(&shared, &config.Server, &config.Credentials, &config.PeerTimeout, "$NATS_URL, or nats://"+connflags.DefaultAddress)
	cmd.Flags().AddGoFlagSet(&shared)
	cmd.Flag("peer-timeout").DefValue = "0" // its usage gives the real default
}

// memberConfig is what the flags say of a member.
type memberConfig struct {
	warpbus.Config
	metrics string
}

// addMemberFlags defines the flags of a command that joins a federation.
func addMemberFlags(cmd *cobra.Command, config *memberConfig, nameDefault string) {
	addConnectionFlags(cmd, &config.Config)
	addMetricsFlag(cmd, &config.metrics)
	flags := cmd.Flags()
	flags.StringVar(&config.Federation, "federation", "", "`name` of the federation (required, unless in $"+connflags.FederationVariable+")")
	flags.StringVar(&config.Name, "name", "", "this member's `name`, unique in the federation (default: $"+connflags.NameVariable+", or "+nameDefault+")")
	flags.IntVar(&config.Expect, "expect", 0, "`number` of members, this one included, that must join before time starts (default: $"+connflags.ExpectVariable+", or join a running federation)")
	flags.Func("on-peer-loss", "when a member is lost: `stop|continue`, alike for all that start the federation (default stop)", func(policy string) error {
		if config.ContinueOnPeerLoss = policy == "continue"; !config.ContinueOnPeerLoss && policy != "stop" {
			return errors.New("the policies are stop and continue; only a model program has checkpoints to wait at")
		}
		return nil
	})
	cobra.CheckErr(errors.Join(
		cmd.MarkFlagRequired("federation"),
		flags.SetAnnotation("federation", variableKey, []string{connflags.FederationVariable}),
		flags.SetAnnotation("name", variableKey, []string{connflags.NameVariable}),
		flags.SetAnnotation("expect", variableKey, []string{connflags.ExpectVariable}),
	))
}

// variableKey annotates a flag with the environment variable that stands in for it.
const variableKey = "warpbus_variable"

// takeEnvironment sets each such flag that was not given.
func takeEnvironment(flags *pflag.FlagSet) (err error) {
	flags.VisitAll(func(f *pflag.Flag) {
		for _, variable := range f.Annotations[variableKey] {
			if text := os.Getenv(variable); text != "" && !f.Changed {
				if refusal := flags.Set(f.Name, text); refusal != nil {
					err = fmt.Errorf("$%s: %w", variable, refusal)
				}
			}
		}
	})
	return err
}

// enter joins a federation, with what the environment adds to the flags.
func enter(ctx context.Context, config memberConfig) (*warpbus.Federate, error) {
	connflags.Complete(&config.Server, &config.Credentials)
	if dir := os.Getenv(connflags.RecordVariable); dir != "" && config.Tape == nil {
		config.Tape = checkpoint.Record(dir)
	}
	config.Logger = terminal.Logger(os.Stderr)
	var joined atomic.Pointer[warpbus.Federate]
	if config.metrics != "" {
		if err := serveMemberMetrics(ctx, config.metrics, &joined); err != nil {
			return nil, err
		}
	}
	// Once it has joined, the federate itself says whom it waits for.
	announcement := time.AfterFunc(quietWait, func() { announceWait(config.Config) })
	fed, err := warpbus.Join(ctx, config.Config)
	if announcement.Stop(); err != nil {
		return nil, err
	}
	joined.Store(fed)
	return fed, nil
}

// join enters a federation, calls subscribe unless that is nil, and waits for the start.
func join(ctx context.Context, config memberConfig, subscribe func(*warpbus.Federate) error) (*warpbus.Federate, error) {
	fed, err := enter(ctx, config)
	if err != nil {
		return nil, err
	}
	if subscribe != nil {
		err = subscribe(fed)
	}
	if err == nil {
		err = fed.Start(ctx)
	}
	if err != nil {
		_ = fed.Close() // it could only repeat err
		return nil, err
	}
	return fed, nil
}

func announceWait(config warpbus.Config) {
	detail := "; to be one of the members that start it, give --expect"
	if config.Expect > 0 {
		detail = ", with " + count(config.Expect, "member")
	}
	fmt.Fprintf(os.Stderr, "warpbus: waiting for %q to start%s\n", config.Federation, detail)
}

// timeFlag is a logical time on the command line.
type timeFlag struct{ value *warpbus.Time }

func (f timeFlag) Type() string { return "time" }

func (f timeFlag) String() string {
	if *f.value == 0 {
		return "0"
	}
	return f.value.String()
}

func (f timeFlag) Set(text string) (err error) {
	*f.value, err = table.ParseTime(text)
	return err
}

func federationCommands() []*cobra.Command {
	return []*cobra.Command{
		newRunCommand(), newJoinCommand(), newPubCommand(), newSubCommand(),
		newStatusCommand(), newUICommand(), newReplayCommand(), newDiffCommand(), newBenchCommand(),
	}
}
