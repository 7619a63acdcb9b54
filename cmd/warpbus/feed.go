package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/text/table"
)

const stdinName = "standard input"

// feed is what pub publishes: timed rows, from a table or from JSON lines.
type feed struct {
	name    string
	rows    iter.Seq2[table.TimedRow, error]
	length  int          // 0 if unknown
	first   warpbus.Time // 0 if unknown
	dims    []dimension
	typer   *table.Typer // nil unless numbers are sent as such
	skipped skipper
	close   func() error
}

// A skipper counts the rows that have no time or no position, if they are to be left out.
type skipper struct {
	allowed bool
	rows    int
	first   error
}

func (s *skipper) skip(cause error) bool {
	if !s.allowed || !errors.Is(cause, table.ErrMissing) {
		return false
	}
	s.rows, s.first = s.rows+1, cmp.Or(s.first, cause)
	return true
}

type dimension struct {
	name   string
	values *table.NumberColumn
}

func (o pubOptions) openFeed(stdin io.Reader) (*feed, error) {
	if o.csv == "" {
		return o.linesFeed(table.NewLines(stdin, stdinName, o.input)), nil
	}
	var (
		t       *table.Table
		err     error
		name    = o.csv
		columns = append([]string{o.timeColumn}, o.dims...)
	)
	if o.csv == "-" {
		name = stdinName
		t, err = table.Read(stdin, name, columns, o.input)
	} else {
		t, err = table.Open(name, columns, o.input)
	}
	if err != nil {
		return nil, err
	}
	t.SkipUnits(o.timeColumn, o.dims)
	f, err := o.tableFeed(t, name)
	if err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return f, nil
}

func (o pubOptions) tableFeed(t *table.Table, name string) (*feed, error) {
	f := &feed{name: name, skipped: skipper{allowed: o.skipIncomplete}, close: t.Close}
	for _, dim := range o.dims {
		values, err := t.Numbers(dim)
		if err != nil {
			return nil, err
		}
		f.dims = append(f.dims, dimension{dim, values})
	}
	if o.numbers {
		var err error
		if f.typer, err = t.Typer(f.coordinates()...); err != nil {
			return nil, err
		}
	}
	timeline, err := t.Timeline(o.timeColumn, func(row table.Row) error {
		if _, err := f.regions(row); err != nil {
			return err
		}
		row, err := f.typed(row)
		return cmp.Or(err, f.checkSize(row))
	}, f.skipped.skip)
	if err != nil {
		return nil, err
	}
	switch {
	case timeline.Len > 0:
	case f.skipped.rows > 0:
		return nil, usagef("no row has both a time and a position: %v", f.skipped.first)
	case t.Names() == nil:
		o.input.Warn(name + " has no points")
	default:
		o.input.Warn(name + " has a header but no rows")
	}
	f.rows, f.length, f.first = timeline.Rows(), timeline.Len, timeline.First
	return f, nil
}

func (o pubOptions) linesFeed(lines *table.Lines) *feed {
	f := &feed{name: stdinName, skipped: skipper{allowed: o.skipIncomplete}, close: func() error { return nil }}
	for _, dim := range o.dims {
		f.dims = append(f.dims, dimension{dim, lines.Numbers(dim)})
	}
	if o.numbers {
		f.typer = table.NewTyper(f.coordinates()...)
	}
	times := lines.Times(o.timeColumn)
	f.rows = func(yield func(table.TimedRow, error) bool) {
		for row, err := range lines.Rows() {
			timed := table.TimedRow{Row: row}
			if err == nil {
				timed.Time, err = times.Value(row)
			}
			if err == nil && f.skipped.allowed {
				_, err = f.regions(row)
			}
			if !f.skipped.skip(err) && !yield(timed, err) {
				return
			}
		}
	}
	return f
}

func (f *feed) coordinates() (columns []*table.NumberColumn) {
	for _, dim := range f.dims {
		columns = append(columns, dim.values)
	}
	return columns
}

// typed returns the row as it is to be sent.
func (f *feed) typed(row table.Row) (table.Row, error) {
	if f.typer == nil {
		return row, nil
	}
	return f.typer.Apply(row)
}

// regions returns the row's point, or no region if the feed has no dimensions.
func (f *feed) regions(row table.Row) ([]ddm.Region, error) {
	if len(f.dims) == 0 {
		return nil, nil
	}
	point := make(ddm.Region, len(f.dims))
	for i, dim := range f.dims {
		value, err := dim.values.Value(row)
		if err != nil {
			return nil, err
		}
		point[i] = ddm.At(dim.name, value)
	}
	return []ddm.Region{point}, nil
}

// checkSize encodes only those rows that could pass the limit.
func (f *feed) checkSize(row table.Row) error {
	const worstEscape, overhead = len(`\u0000`), 32
	bound := 0
	for i, cell := range row.Cells {
		bound += worstEscape*(len(cell)+len(row.Names[i])) + overhead
	}
	if bound > warpbus.MaxPayload && len(row.AppendJSON(nil)) > warpbus.MaxPayload {
		return &table.Error{File: f.name, Line: row.Line, Err: fmt.Errorf(
			"%w: as JSON the row is over %d MiB", warpbus.ErrTooLarge, warpbus.MaxPayload>>20)}
	}
	return nil
}
