package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/ui/webview"
)

type pageAddress struct {
	URL string `json:"url"`
}

func (a pageAddress) String() string { return a.URL }

func newUICommand() *cobra.Command {
	var config warpbus.Config
	var listen, publicURL string
	cmd := &cobra.Command{
		Use:   "ui [DIR]",
		Short: "Serve a page that shows the federations on a server, or a recording",
		Long:  "Serve a read-only page on loopback, and print its address. It joins nothing and holds nobody up, and runs until Ctrl-C.",
		Example: `  warpbus ui --server nats://127.0.0.1:4222
  warpbus ui --federation harbor --listen :8080
  warpbus ui run`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			address, err := webview.Address(listen, publicURL)
			if _, badListen := webview.Address(listen, ""); badListen != nil {
				return usageError{errors.New("--listen: " + badListen.Error())} // the usual advice would mislead
			} else if err != nil {
				return usageError{errors.New("--public-url: " + err.Error())}
			}
			source, err := openSource(cmd, &config, args)
			if err != nil {
				return err
			}
			server, err := webview.Start(cmd.Context(), address, source)
			if err != nil {
				return err
			}
			defer server.Close()
			if err := printResult(cmd, pageAddress{server.URL()}); err != nil {
				return err
			}
			<-cmd.Context().Done()
			return nil
		},
	}
	addWatchFlags(cmd, &config)
	cmd.Flags().StringVar(&listen, "listen", "", "`host:port` on loopback to serve the page on (default: a free port)")
	cmd.Flags().StringVar(&publicURL, "public-url", "", "`URL` at which a reverse proxy on this host shows the page")
	return cmd
}

func openSource(cmd *cobra.Command, config *warpbus.Config, args []string) (webview.Source, error) {
	if len(args) == 0 {
		if err := completeWatch(cmd, config); err != nil {
			return nil, err
		}
		return webview.Live(cmd.Context(), config.Server, config.Credentials, config.Federation)
	}
	if cmd.Flags().Changed("federation") || cmd.Flags().Changed("server") {
		return nil, usagef("the page shows a recording or a server; give DIR, or --server and --federation")
	}
	source, err := webview.Recorded(args[0])
	if errors.Is(err, checkpoint.ErrInUse) {
		err = fmt.Errorf("%w; to watch a run that is under way, start it with --ui, or give its --server here", err)
	}
	return source, asInput(err)
}
