package main

import (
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
	name   string
	rows   iter.Seq2[table.TimedRow, error]
	length int          // 0 if unknown
	first  warpbus.Time // 0 if unknown
	dims   []dimension
	close  func() error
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
	f, err := o.tableFeed(t, name)
	if err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return f, nil
}

func (o pubOptions) tableFeed(t *table.Table, name string) (*feed, error) {
	f := &feed{name: name, close: t.Close}
	for _, dim := range o.dims {
		values, err := t.Numbers(dim)
		if err != nil {
			return nil, err
		}
		f.dims = append(f.dims, dimension{dim, values})
	}
	timeline, err := t.Timeline(o.timeColumn, func(row table.Row) error {
		if _, err := f.regions(row); err != nil {
			return err
		}
		return f.checkSize(row)
	})
	if err != nil {
		return nil, err
	}
	if timeline.Len == 0 {
		o.input.Warn(name + " has a header but no rows")
	}
	f.rows, f.length, f.first = timeline.Rows(), timeline.Len, timeline.First
	return f, nil
}

func (o pubOptions) linesFeed(lines *table.Lines) *feed {
	f := &feed{name: stdinName, close: func() error { return nil }}
	for _, dim := range o.dims {
		f.dims = append(f.dims, dimension{dim, lines.Numbers(dim)})
	}
	times := lines.Times(o.timeColumn)
	f.rows = func(yield func(table.TimedRow, error) bool) {
		for row, err := range lines.Rows() {
			timed := table.TimedRow{Row: row}
			if err == nil {
				timed.Time, err = times.Value(row)
			}
			if !yield(timed, err) {
				return
			}
		}
	}
	return f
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
