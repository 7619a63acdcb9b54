package main

import (
	"errors"
	"flag"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/internal/bus/connflags"
	"github.com/warpbus/warpbus/internal/text/terminal"
	"github.com/warpbus/warpbus/internal/ui/exporter"
)

func newNodeCommand() *cobra.Command {
	config := bus.NodeConfig{Logger: terminal.Logger(os.Stderr)}
	var metrics string
	cmd := &cobra.Command{
		Use:   "node",
		Short: "Run a NATS server for federations",
		Long:  "Run a NATS server with JetStream until Ctrl-C, alone or in a cluster. It prints its URL once it is ready.",
		Example: `  warpbus node --listen 127.0.0.1:4222
  warpbus node --listen :4222 --cluster :6222 --routes :6222,:6223,:6224 --dir a
  warpbus node --config nats.conf --health :8222`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if config.File == "" {
				connflags.CompleteLogin(&config.Credentials)
			} else if !cmd.Flags().Changed("listen") {
				config.Listen = ""
			}
			node, err := bus.StartNode(cmd.Context(), config)
			if err != nil {
				return err
			}
			result := nodeResult{URL: node.URL(), Health: node.HealthURL()}
			if metrics != "" {
				server, err := exporter.Serve(cmd.Context(), metrics, nodeCollector(node))
				if err != nil {
					return errors.Join(fmt.Errorf("--metrics: %w", err), node.Close())
				}
				defer server.Close()
				result.Metrics = server.URL(exporter.Path)
			}
			// A node whose output nobody reads is still of use.
			if err := printResult(cmd, result); err != nil && !errors.Is(err, errOutputClosed) {
				return errors.Join(err, node.Close())
			}
			<-cmd.Context().Done()
			return node.Close()
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&config.Listen, "listen", connflags.DefaultAddress, "`host:port` to listen on; no host means 127.0.0.1, and port 0 a free port")
	flags.StringVar(&config.Dir, "dir", "", "`folder` that keeps the rosters across restarts (default: a temporary one)")
	flags.StringVar(&config.Health, "health", "", "`host:port` on which to answer GET /healthz")
	addMetricsFlag(cmd, &metrics)
	flags.StringVar(&config.Cluster, "cluster", "", "`host:port` to listen on for the other nodes of a cluster")
	flags.StringSliceVar(&config.Routes, "routes", nil, "the --cluster `addresses` of all nodes, with commas between")
	flags.StringVar(&config.Name, "name", "", "this node's `name`, unique in the cluster (default: made of the host's and --cluster)")
	flags.StringVar(&config.File, "config", "", "nats-server configuration `file`, in place of the flags for clusters, logins and TLS")
	var login flag.FlagSet
	connflags.AddLogin(&login, &config.Credentials)
	flags.AddGoFlagSet(&login)
	flags.StringVar(&config.Credentials.Cert, "tls-cert", "", "speak TLS, with the certificate in this `file`")
	flags.StringVar(&config.Credentials.Key, "tls-key", "", "`file` with that certificate's key")
	flags.StringVar(&config.Credentials.CA, "tls-ca", "", "demand certificates from the authorities in this `file`")
	flags.BoolVar(&config.Insecure, "insecure", false, "listen beyond loopback even without authentication")
	cobra.CheckErr(cmd.MarkFlagDirname("dir"))
	return cmd
}

type nodeResult struct {
	URL     string `json:"url"`
	Health  string `json:"health,omitempty"`
	Metrics string `json:"metrics,omitempty"`
}

func (n nodeResult) String() string {
	text := "listening on " + n.URL
	if n.Health != "" {
		text += ", with a health check at " + n.Health
	}
	if n.Metrics != "" {
		text += ", with metrics at " + n.Metrics
	}
	return text
}

func serverCommands() []*cobra.Command {
	return []*cobra.Command{newNodeCommand(), newRTICommand(), newFOMCommand(), newHealthCommand(), newVersionCommand()}
}
