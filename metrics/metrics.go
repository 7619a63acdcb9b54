// Package metrics reports federates to Prometheus. It is a package of its own so that
// a federate that wants no metrics does not link the Prometheus client. Model programs
// and the command line have the flag --metrics.
//
// Figures are read when they are scraped, and cost nothing in between.
// docs/watching.md lists them.
package metrics

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/observe/httpserver"
	"github.com/warpbus/warpbus/internal/ui/exporter"
)

// Federate returns a collector of a federate's metrics, for Serve or for a registry of
// the program's own. They are labelled with its name and its federation's.
func Federate(fed *warpbus.Federate) prometheus.Collector {
	return exporter.Members(func() []warpbus.Status { return []warpbus.Status{fed.Status()} })
}

// A Server answers scrapes until Close.
type Server struct{ http *httpserver.Server }

// Serve serves the collectors' metrics, with those of the Go runtime and the process.
// In the address, no host means 127.0.0.1 and port 0 a free port. ctx covers only the
// start. It returns bus.ErrBadAddress or bus.ErrPortBusy.
func Serve(ctx context.Context, address string, collectors ...prometheus.Collector) (*Server, error) {
	server, err := exporter.Serve(ctx, address, collectors...)
	if err != nil {
		return nil, err
	}
	return &Server{server}, nil
}

// URL is what Prometheus scrapes.
func (s *Server) URL() string { return s.http.URL(exporter.Path) }

// Close stops the server.
func (s *Server) Close() { s.http.Close() }
