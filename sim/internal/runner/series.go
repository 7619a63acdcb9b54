package runner

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/sim/internal/measure"
)

// Series says who wants a run's series.
type Series struct {
	// Every is the period in the engine's unit, or 0 for the default.
	Every int64
	// A sink begins again with each attempt, and gets the rows from the start of the run.
	Sinks []SeriesSink
}

// A SeriesSink takes a series.
type SeriesSink = store.SeriesSink

// Sampling says how a node, which may have no recorder, makes the series of a run with
// some end. The process's first node writes it. A model that is measured has a series
// whenever it is recorded or shown.
func (n *Node) Sampling(ctx context.Context, recorder *Recorder, end int64, measured bool) measure.Sampling {
	a := n.attempt
	s, sinks := measure.Sampling{Every: a.Series.Every}, slices.Clone(a.Series.Sinks)
	if len(sinks) > 0 || (measured && (recorder != nil || a.Watch.HasPage())) {
		s.Default = measure.DefaultPeriod(end)
	}
	if recorder != nil {
		sinks = append(sinks, recorder)
	}
	if a.Watch.HasPage() {
		sinks = append(sinks, a.Watch.Series)
	}
	if n.Slot == 0 {
		s.Sink = &seriesWriter{cancelled: ctx.Err, sinks: sinks, from: a.Recording.From()}
	}
	return s
}

// A seriesWriter passes an attempt's rows to all that want them, after those that came
// before its checkpoint.
type seriesWriter struct {
	cancelled func() error
	sinks     []SeriesSink
	from      *store.Stretch
}

func (w *seriesWriter) Begin(columns []string, rows uint64) error {
	for _, sink := range w.sinks {
		if err := sink.Begin(columns); err != nil {
			return err
		}
	}
	if rows == 0 || w.from == nil {
		return nil
	}
	return w.from.ReadSeries(rows, &earlierRows{to: w, columns: columns})
}

func (w *seriesWriter) Row(values []float64) error {
	for _, sink := range w.sinks {
		if err := sink.Row(values); err != nil {
			return err
		}
	}
	return w.cancelled()
}

// earlierRows puts recorded rows into the present columns, since a model may gain a total.
type earlierRows struct {
	to      *seriesWriter
	columns []string
	places  []int
}

func (e *earlierRows) Begin(recorded []string) error {
	for _, name := range e.columns {
		e.places = append(e.places, slices.Index(recorded, name))
	}
	return nil
}

func (e *earlierRows) Row(recorded []float64) error {
	values := slices.Repeat([]float64{math.NaN()}, len(e.columns))
	for i, place := range e.places {
		if place >= 0 {
			values[i] = recorded[place]
		}
	}
	return e.to.Row(values)
}

// Begin gives the node's store a series.
func (r *Recorder) Begin(columns []string) (err error) {
	r.series, err = r.CreateSeries(columns)
	return err
}

// Row adds to it.
func (r *Recorder) Row(values []float64) error { return seriesError(r.series.Row(values)) }

func seriesError(err error) error {
	if err != nil {
		return fmt.Errorf("recording the series: %w", err)
	}
	return nil
}

// WarnOfMeasures says why measures are absent or empty, in a run that got as far as end.
func (a *Attempt) WarnOfMeasures(plan *measure.Plan, got measure.Measures, end int64) {
	switch {
	case plan.Len() > 0 && len(got) == 0 && a.Recording.From() != nil:
		a.Logger.Warn("the measures are left out, since the recording was begun without them")
	case plan.Len() > len(got):
		a.Logger.Warn("a measure is left out, since it was declared after the run began")
	case plan.Len() > 0 && plan.WithinWarmUp(end):
		a.Logger.Warn("the run ended within the warm-up, so nothing was measured")
	}
}

// RestoreError tells a change of the model's measures from other faults of a checkpoint.
func RestoreError(err error) error {
	if errors.Is(err, measure.ErrChanged) {
		return fmt.Errorf("%w: %w", checkpoint.ErrOtherRun, err)
	}
	return err
}
