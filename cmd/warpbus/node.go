package main

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/internal/connflags"
	"github.com/warpbus/warpbus/internal/terminal"
)

func newNodeCommand() *cobra.Command {
	config := bus.NodeConfig{Logger: terminal.Logger(os.Stderr)}
	cmd := &cobra.Command{
		Use:     "node",
		Short:   "Run a NATS server for federations",
		Long:    "Run a NATS server with JetStream until Ctrl-C. It prints its URL once it is ready.",
		Example: "  warpbus node --listen 127.0.0.1:4222",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			node, err := bus.StartNode(cmd.Context(), config)
			if err != nil {
				return err
			}
			// A node whose output nobody reads is still of use.
			if err := printResult(cmd, nodeResult{node.URL()}); err != nil && !errors.Is(err, errOutputClosed) {
				return errors.Join(err, node.Close())
			}
			<-cmd.Context().Done()
			return node.Close()
		},
	}
	cmd.Flags().StringVar(&config.Listen, "listen", connflags.DefaultAddress, "`host:port` to listen on; no host means 127.0.0.1, and port 0 a free port")
	cmd.Flags().StringVar(&config.Dir, "dir", "", "`folder` that keeps the rosters across restarts (default: a temporary one)")
	cobra.CheckErr(cmd.MarkFlagDirname("dir"))
	return cmd
}

type nodeResult struct {
	URL string `json:"url"`
}

func (n nodeResult) String() string { return "listening on " + n.URL }
