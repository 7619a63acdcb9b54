package main

import (
	"context"
	"fmt"
	"os"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/spf13/cobra"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/internal/ui/exporter"
)

func addMetricsFlag(cmd *cobra.Command, address *string) {
	cmd.Flags().StringVar(address, "metrics", "", "`host:port` on which to answer Prometheus at /metrics")
}

// serveMemberMetrics serves, until ctx ends, those of the federate that is stored in fed.
func serveMemberMetrics(ctx context.Context, address string, fed *atomic.Pointer[warpbus.Federate]) error {
	server, err := exporter.Serve(ctx, address, exporter.Members(func() []warpbus.Status {
		if joined := fed.Load(); joined != nil {
			return []warpbus.Status{joined.Status()}
		}
		return nil
	}))
	if err != nil {
		return fmt.Errorf("--metrics: %w", err)
	}
	context.AfterFunc(ctx, server.Close)
	fmt.Fprintln(os.Stderr, "warpbus: metrics at", server.URL(exporter.Path))
	return nil
}

type nodeLoad struct {
	bus.NodeStats
	healthy float64
}

var nodeMetrics = []exporter.Metric[nodeLoad]{
	{Name: "node_healthy", Help: "1 if the node takes connections and its rosters are up to date.", Value: func(l *nodeLoad) float64 { return l.healthy }},
	{Name: "node_connections", Help: "Clients connected.", Value: func(l *nodeLoad) float64 { return float64(l.Connections) }},
	{Name: "node_routes", Help: "Links to the cluster's other nodes.", Value: func(l *nodeLoad) float64 { return float64(l.Routes) }},
	{Name: "node_subscriptions", Help: "NATS subscriptions.", Value: func(l *nodeLoad) float64 { return float64(l.Subscriptions) }},
	{Name: "node_received_messages_total", Help: "NATS messages received.", Value: func(l *nodeLoad) float64 { return float64(l.MessagesIn) }},
	{Name: "node_sent_messages_total", Help: "NATS messages sent.", Value: func(l *nodeLoad) float64 { return float64(l.MessagesOut) }},
	{Name: "node_received_bytes_total", Help: "Bytes received.", Value: func(l *nodeLoad) float64 { return float64(l.BytesIn) }},
	{Name: "node_sent_bytes_total", Help: "Bytes sent.", Value: func(l *nodeLoad) float64 { return float64(l.BytesOut) }},
	{Name: "node_slow_consumers_total", Help: "Connections that fell too far behind.", Value: func(l *nodeLoad) float64 { return float64(l.SlowConsumers) }},
}

func nodeCollector(node *bus.Node) prometheus.Collector {
	return exporter.Collector(func(out chan<- prometheus.Metric) {
		load := nodeLoad{NodeStats: node.Stats()}
		if node.Healthy() == nil {
			load.healthy = 1
		}
		exporter.Collect(out, nodeMetrics, &load, nil)
	})
}
