package webview

import (
	"context"
	"net/url"

	"github.com/warpbus/warpbus/internal/observe/trend"
)

// WithSeries adds the series of a run in this process to its source.
func WithSeries(source Source, t *trend.Trend) Source { return withSeries{source, t} }

type withSeries struct {
	Source
	trend *trend.Trend
}

func (s withSeries) routes() map[string]route {
	routes := s.Source.routes()
	routes["series"] = func(context.Context, url.Values) (any, error) { return s.trend, nil }
	return routes
}

// noSeries answers for a federation in other processes.
func noSeries(context.Context, url.Values) (any, error) { return nil, nil }

func (r *recorded) series(context.Context, url.Values) (any, error) {
	t := new(trend.Trend)
	return t, r.ReadSeries(t)
}
