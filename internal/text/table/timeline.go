package table

import (
	"cmp"
	"errors"
	"io"
	"iter"
	"slices"
	"time"

	"github.com/warpbus/warpbus/internal/text/textfile"
)

// Timeline is a table's rows in time order; ties keep the file's order.
type Timeline struct {
	Len   int
	First time.Duration // the earliest time; 0 if there are no rows

	table *Table
	times *TimeColumn
	check func(Row) error
	gaps  bool            // some rows are left out
	index []timedPosition // nil if the file is in order already
}

type timedPosition struct {
	time time.Duration
	at   position
}

// TimedRow is a row and its time.
type TimedRow struct {
	Row
	Time time.Duration
}

// Timeline reads the whole table once, so that every fault is found before any
// row is used. It calls check, unless that is nil, on each row, and stops at its
// first error. A row whose error wraps [ErrMissing] is left out instead if skip, which
// may be nil, then returns true. A file out of order costs 24 bytes of memory a row.
func (t *Table) Timeline(timeColumn string, check func(Row) error, skip func(error) bool) (*Timeline, error) {
	times, err := t.Times(timeColumn)
	if err != nil {
		return nil, err
	}
	l := &Timeline{table: t, times: times, check: check}
	sorted, last := true, time.Duration(0)
	for row, err := range l.scan(true) {
		if errors.Is(err, ErrMissing) && skip != nil && skip(err) {
			l.gaps = true
			continue
		}
		if err != nil {
			return nil, err
		}
		if l.Len++; l.Len == 1 {
			l.First, last = row.Time, row.Time
		}
		sorted = sorted && last <= row.Time
		l.First, last = min(l.First, row.Time), row.Time
	}
	times.warnOfDates()
	if sorted {
		return l, nil
	}
	index := make([]timedPosition, 0, l.Len)
	for row, err := range l.Rows() {
		if err != nil {
			return nil, err
		}
		index = append(index, timedPosition{row.Time, row.at})
	}
	slices.SortFunc(index, func(a, b timedPosition) int {
		return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.at.offset, b.at.offset))
	})
	l.index = index
	return l, nil
}

// Rows yields the rows in time order. It fails only if the file has since
// changed or cannot be read, and then stops.
func (l *Timeline) Rows() iter.Seq2[TimedRow, error] {
	if l.index != nil {
		return l.indexedRows
	}
	return func(yield func(TimedRow, error) bool) {
		for row, err := range l.scan(l.gaps) {
			if !errors.Is(err, ErrMissing) && (!yield(row, err) || err != nil) {
				return
			}
		}
	}
}

// scan yields the rows in the file's order, and goes on after those that have a fault.
func (l *Timeline) scan(checked bool) iter.Seq2[TimedRow, error] {
	return func(yield func(TimedRow, error) bool) {
		l.times.clock = clock{}
		for row, err := range l.table.Rows() {
			var at time.Duration
			if err == nil {
				at, err = l.times.Value(row)
			}
			if err == nil && checked && l.check != nil {
				err = l.check(row)
			}
			if !yield(TimedRow{row, at}, err) {
				return
			}
		}
	}
}

func (l *Timeline) indexedRows(yield func(TimedRow, error) bool) {
	t := l.table
	if err := t.text.CheckUnchanged(); err != nil {
		yield(TimedRow{}, &Error{File: t.file, Err: err})
		return
	}
	s := t.scanFrom(t.header.end, randomWindow)
	for _, entry := range l.index {
		if s.at != entry.at {
			s = t.scanFrom(entry.at, randomWindow)
		}
		row, err := t.nextRow(s)
		if errors.Is(err, io.EOF) {
			err = &Error{File: t.file, Err: textfile.ErrChanged}
		}
		if !yield(TimedRow{row, entry.time}, err) || err != nil {
			return
		}
	}
}
