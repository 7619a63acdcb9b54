// Package exporter turns statuses into Prometheus metrics. They are read when they are
// scraped, so they cost nothing in between. docs/watching.md lists them.
package exporter

import (
	"context"
	"net/http"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/warpbus/warpbus/internal/observe/httpserver"
)

// Path is where metrics are served.
const Path = "/metrics"

// mostScrapes bounds those in hand.
const mostScrapes = 8

// Serve serves the metrics of some collectors, of the Go runtime and of the process.
func Serve(ctx context.Context, address string, own ...prometheus.Collector) (*httpserver.Server, error) {
	registry := prometheus.NewRegistry()
	usual := []prometheus.Collector{collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{})}
	for _, c := range append(usual, own...) {
		if err := registry.Register(c); err != nil {
			return nil, err
		}
	}
	mux := http.NewServeMux()
	mux.Handle("GET "+Path, promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: mostScrapes}))
	return httpserver.Start(ctx, address, mux)
}

// A Metric is one figure of a T. Its name lacks the prefix "warpbus_", and ends in
// "_total" if it is a counter.
type Metric[T any] struct {
	Name, Help string
	Value      func(*T) float64
}

// Collect sends the metrics of a T.
func Collect[T any](out chan<- prometheus.Metric, metrics []Metric[T], of *T, labels prometheus.Labels) {
	for _, m := range metrics {
		kind := prometheus.GaugeValue
		if strings.HasSuffix(m.Name, "_total") {
			kind = prometheus.CounterValue
		}
		desc := prometheus.NewDesc("warpbus_"+m.Name, m.Help, nil, labels)
		metric, err := prometheus.NewConstMetric(desc, kind, m.Value(of))
		if err != nil {
			metric = prometheus.NewInvalidMetric(desc, err)
		}
		out <- metric
	}
}

// A Collector describes nothing in advance, so one registry can hold many.
type Collector func(chan<- prometheus.Metric)

// Describe implements prometheus.Collector.
func (Collector) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (c Collector) Collect(out chan<- prometheus.Metric) { c(out) }
