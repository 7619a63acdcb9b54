package main

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"
)

const healthTimeout = 3 * time.Second

func newHealthCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "health HOST:PORT",
		Short:   "Ask a node whether it is healthy",
		Long:    "Ask a node's --health address, and exit with 0 if it is healthy. This serves where there is no curl, as in the container image.",
		Example: "  warpbus health :8222",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := askHealth(cmd.Context(), args[0]); err != nil {
				return err
			}
			return printResult(cmd, healthResult{"ok"})
		},
	}
}

func askHealth(ctx context.Context, address string) error {
	ctx, cancel := context.WithTimeout(ctx, healthTimeout)
	defer cancel()
	host, port, badAddress := net.SplitHostPort(strings.TrimSuffix(strings.TrimPrefix(address, "http://"), "/healthz"))
	url := "http://" + net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port) + "/healthz"
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if badAddress != nil || err != nil || port == "" {
		return usagef("%q is not an address like 127.0.0.1:8222", address)
	}
	// A bare transport uses no proxy and follows no redirection.
	response, err := new(http.Transport).RoundTrip(request)
	if err != nil {
		return fmt.Errorf("no answer from %s (%w); start the node with --health", url, err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s answers %s: the node is starting, or cut off from most of its cluster", url, response.Status)
	}
	return nil
}

type healthResult struct {
	Status string `json:"status"`
}

func (h healthResult) String() string { return h.Status }
