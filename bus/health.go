package bus

import (
	"context"
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// healthTimeout bounds each part of a health check's exchange.
const healthTimeout = 5 * time.Second

// Healthy returns nil if the node takes connections and its rosters are up to
// date, which in a cluster takes a majority of the nodes.
func (n *Node) Healthy() error {
	if status := n.server.Healthz(&server.HealthzOptions{}); status.Status != "ok" {
		return errors.New(status.Error)
	}
	return nil
}

// HealthURL is where the health check is served, or empty.
func (n *Node) HealthURL() string { return n.healthURL }

func (n *Node) serveHealth(ctx context.Context, address string) error {
	host, port, err := splitListen(address)
	if err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(host, strconv.Itoa(max(port, 0))))
	if err != nil {
		return listenError(err)
	}
	mux := http.NewServeMux()
	// Anyone may ask, so the answer gives no detail.
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		status := "ok"
		w.Header().Set("Content-Type", "application/json")
		if n.Healthy() != nil {
			status = "unavailable"
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		_ = json.NewEncoder(w).Encode(map[string]string{"status": status})
	})
	n.health = &http.Server{Handler: mux, ReadTimeout: healthTimeout, WriteTimeout: healthTimeout, MaxHeaderBytes: 8 << 10}
	n.healthURL = "http://" + listener.Addr().String() + "/healthz"
	n.workers.Go(func() { _ = n.health.Serve(listener) })
	return nil
}
