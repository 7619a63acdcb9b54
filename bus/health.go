package bus

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/warpbus/warpbus/internal/observe/httpserver"
)

// Healthy returns nil if the node takes connections and its rosters are up to
// date, which in a cluster takes a majority of the nodes.
func (n *Node) Healthy() error {
	if status := n.server.Healthz(&server.HealthzOptions{}); status.Status != "ok" {
		return errors.New(status.Error)
	}
	return nil
}

// HealthURL is where the health check is served, or empty.
func (n *Node) HealthURL() string {
	if n.health == nil {
		return ""
	}
	return n.health.URL("/healthz")
}

func (n *Node) serveHealth(ctx context.Context, address string) (err error) {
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
	n.health, err = httpserver.Start(ctx, address, mux)
	return err
}
