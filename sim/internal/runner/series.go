package runner

import (
	"context"
	"errors"
	"fmt"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/sim/internal/measure"
)

// Series says who wants a run's series.
type Series struct {
	// Every is the period in the engine's unit, or 0 for the default.
	Every int64
	// A sink begins again with each attempt, and gets the rows from the start of the run.
	Sinks []SeriesSink
}

// A SeriesSink takes a series. A row's first value is its time.
type SeriesSink interface {
	Begin(columns []string) error
	Row(values []float64) error
}

// Sampling says how a node makes the series of a run with some end. The process's first
// node writes it. A model that is measured has one whenever it is recorded or shown.
func (n *Node) Sampling(ctx context.Context, end int64, measured bool) measure.Sampling {
	a := n.attempt
	s := measure.Sampling{Every: a.Series.Every}
	if len(a.Series.Sinks) > 0 || (measured && (a.Recording != nil || a.Watch.HasPage())) {
		s.Default = measure.DefaultPeriod(end)
	}
	if n.Slot == 0 {
		s.Sink = &seriesWriter{cancelled: ctx.Err, sinks: a.Series.Sinks}
	}
	return s
}

// A seriesWriter passes an attempt's rows to all that want them.
type seriesWriter struct {
	cancelled func() error
	sinks     []SeriesSink
}

func (w *seriesWriter) Begin(columns []string, _ uint64) error {
	for _, sink := range w.sinks {
		if err := sink.Begin(columns); err != nil {
			return err
		}
	}
	return nil
}

func (w *seriesWriter) Row(values []float64) error {
	for _, sink := range w.sinks {
		if err := sink.Row(values); err != nil {
			return err
		}
	}
	return w.cancelled()
}

// WarnOfMeasures says why a run has none, if its model declares some.
func (a *Attempt) WarnOfMeasures(plan *measure.Plan, got measure.Measures) {
	if plan.Len() > len(got) {
		a.Logger.Warn("the measures are left out, since the recording was begun without them")
	}
}

// RestoreError tells a change of the model's measures from other faults of a checkpoint.
func RestoreError(err error) error {
	if errors.Is(err, measure.ErrChanged) {
		return fmt.Errorf("%w: %w", checkpoint.ErrOtherRun, err)
	}
	return err
}
