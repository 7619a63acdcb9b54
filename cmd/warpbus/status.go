package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/connflags"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/observe/watch"
)

const (
	watchEvery  = time.Second
	clearScreen = "\x1b[H\x1b[2J"
)

func newStatusCommand() *cobra.Command {
	var config warpbus.Config
	var again bool
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show the federations, their members, and who is holding up time",
		Long:  "Ask every member how it stands. This joins nothing and holds nobody up, and a member that is stuck or gone delays it by less than a second.",
		Example: `  warpbus status
  warpbus status --federation harbor --watch`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := completeWatch(cmd, &config); err != nil {
				return err
			}
			watcher, err := client.Watch(cmd.Context(), client.Options{Server: config.Server, Credentials: config.Credentials}, config.Federation)
			if err != nil {
				return err
			}
			defer watcher.Close()
			if again {
				return watchStatus(cmd, watcher, config.Federation)
			}
			result, err := askStatus(cmd.Context(), watcher, config.Federation)
			if err != nil {
				return err
			}
			return printResult(cmd, result)
		},
	}
	addWatchFlags(cmd, &config)
	cmd.Flags().BoolVar(&again, "watch", false, "show it again every second, until Ctrl-C")
	return cmd
}

// addWatchFlags defines the flags of a command that looks at a server without joining.
func addWatchFlags(cmd *cobra.Command, config *warpbus.Config) {
	addConnectionFlags(cmd, config)
	cmd.Flags().StringVar(&config.Federation, "federation", "", "`name` of the one federation to show (default: all)")
	cobra.CheckErr(cmd.Flags().MarkHidden("peer-timeout"))
}

// completeWatch checks those flags, and adds what the environment says.
func completeWatch(cmd *cobra.Command, config *warpbus.Config) error {
	connflags.Complete(&config.Server, &config.Credentials)
	if cmd.Flags().Changed("federation") {
		return names.Check("federation's name", config.Federation)
	}
	return nil
}

func askStatus(ctx context.Context, watcher *client.Watcher, federation string) (fmt.Stringer, error) {
	if federation != "" {
		one, err := watch.Federation(ctx, watcher, federation)
		return federationStatus(one), err
	}
	all, err := watch.All(ctx, watcher)
	return serverStatus{all}, err
}

// watchStatus outlasts an outage, and a federation that has yet to begin.
func watchStatus(cmd *cobra.Command, watcher *client.Watcher, federation string) error {
	ctx := cmd.Context()
	asJSON, _ := cmd.Flags().GetBool("json")
	separator := "\n"
	if term.IsTerminal(int(os.Stdout.Fd())) {
		separator = clearScreen
	}
	for tick, first := time.Tick(watchEvery), true; ; first = false {
		result, err := askStatus(ctx, watcher, federation)
		if errors.Is(err, watch.ErrNoFederation) || errors.Is(err, warpbus.ErrNoServer) {
			result, err = noStatus{err.Error()}, nil
		}
		if err == nil && !asJSON && (!first || separator == clearScreen) {
			_, err = fmt.Fprint(cmd.OutOrStdout(), separator)
		}
		if err == nil {
			err = printResult(cmd, result)
		}
		if err != nil && ctx.Err() == nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-tick:
		}
	}
}
