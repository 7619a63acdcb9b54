package study

import (
	"fmt"
	"maps"
	"slices"

	"github.com/warpbus/warpbus/sim/internal/measure"
)

// MaxOutcome bounds an outcome as JSON, so that it fits a message of NATS.
const MaxOutcome = 1_000_000

// An Outcome is what came of a run: figures, or the reason for having none.
type Outcome struct {
	Run    int              `json:"run"`
	Digest string           `json:"digest,omitempty"`
	Totals map[string]int64 `json:"totals,omitempty"`
	// Measures has each figure of each measure, and Engine the engine's own.
	Measures []Value `json:"measures,omitempty"`
	Engine   []Value `json:"engine,omitempty"`
	Series   *Series `json:"series,omitempty"`

	Failure string `json:"failure,omitempty"`
	// BadUsage says that the failure was in the flags.
	BadUsage bool `json:"bad_usage,omitempty"`
}

// A Value is a figure of a run. A Minor one is left out where room is short.
type Value struct {
	Name   string         `json:"name"`
	Number measure.Number `json:"number"`
	Minor  bool           `json:"minor,omitempty"`
}

// Flatten names the figures of measures as in wait.mean.
func Flatten(all measure.Measures) (values []Value) {
	for _, name := range slices.Sorted(maps.Keys(all)) {
		for _, f := range measure.Figures(all[name]) {
			v := Value{name, measure.Number(f.Value), f.Name != "" && f.Name != "mean" && f.Name != "p95"}
			if f.Name != "" {
				v.Name += "." + f.Name
			}
			values = append(values, v)
		}
	}
	return values
}

// A Series is a run's, held in memory.
type Series struct {
	Columns []string           `json:"columns"`
	Rows    [][]measure.Number `json:"rows"`
}

// SeriesOf returns one with some rows, or nil if there are no columns.
func SeriesOf(columns []string, rows [][]float64) *Series {
	if len(columns) == 0 {
		return nil
	}
	s := &Series{Columns: columns}
	for _, row := range rows {
		s.Rows = append(s.Rows, numbers(row))
	}
	return s
}

// Begin empties the series.
func (s *Series) Begin(columns []string) error {
	s.Columns, s.Rows = columns, nil
	return nil
}

// Row adds one, unless an outcome could not hold it.
func (s *Series) Row(values []float64) error {
	if 2*len(s.Rows)*len(values) > MaxOutcome {
		return fmt.Errorf("the series of a run in a study can have up to %d bytes; give a longer --every", MaxOutcome)
	}
	s.Rows = append(s.Rows, numbers(values))
	return nil
}

func numbers(values []float64) []measure.Number {
	row := make([]measure.Number, len(values))
	for i, v := range values {
		row[i] = measure.Number(v)
	}
	return row
}

func (s *Series) valid() bool {
	return s == nil || (len(s.Columns) > 0 && !slices.ContainsFunc(s.Rows, func(row []measure.Number) bool { return len(row) != len(s.Columns) }))
}
