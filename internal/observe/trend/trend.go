// Package trend keeps enough of a series to draw it, however long it grows.
package trend

import (
	"encoding/json"
	"math"
	"slices"
	"sync"
)

// mostRows is more than a plot has pixels across.
const mostRows = 1024

// A Trend has the last row of a series, and every first, second, fourth or further one
// before that. It is safe for concurrent use.
type Trend struct {
	mu      sync.Mutex
	columns []string
	rows    [][]float64
	last    []float64 // unless it is in rows
	// Of the rows that it has seen, it keeps one in 2 to the power of halvings.
	seen, halvings uint64
}

// Begin empties the trend.
func (t *Trend) Begin(columns []string) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.columns, t.rows, t.last, t.seen, t.halvings = columns, nil, nil, 0, 0
	return nil
}

// Row takes the next, which must not be changed afterwards.
func (t *Trend) Row(values []float64) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.last = values; t.seen%(1<<t.halvings) == 0 {
		t.rows, t.last = append(t.rows, values), nil
	}
	if t.seen++; len(t.rows) > mostRows {
		for i := range mostRows/2 + 1 {
			t.rows[i] = t.rows[2*i]
		}
		t.rows = t.rows[:mostRows/2+1]
		t.halvings++
	}
	return nil
}

// Rows returns what has been kept.
func (t *Trend) Rows() (columns []string, rows [][]float64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if rows = slices.Clone(t.rows); t.last != nil {
		rows = append(rows, t.last)
	}
	return t.columns, rows
}

// MarshalJSON writes the columns and the rows, with null for what is not finite.
func (t *Trend) MarshalJSON() ([]byte, error) {
	columns, rows := t.Rows()
	cells := make([][]*float64, len(rows))
	for i, row := range rows {
		cells[i] = make([]*float64, len(row))
		for j := range row {
			if math.Abs(row[j]) <= math.MaxFloat64 {
				cells[i][j] = &row[j]
			}
		}
	}
	return json.Marshal(struct {
		Columns []string     `json:"columns"`
		Rows    [][]*float64 `json:"rows"`
	}{columns, cells})
}
