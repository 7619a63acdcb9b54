package table

import (
	"cmp"
	"errors"
	"io"
	"iter"
	"slices"
	"time"
)

// Timeline is a table's rows in time order; ties keep the file's order.
type Timeline struct {
	Len   int
	First time.Duration // the earliest time; 0 if there are no rows

	table *Table
	times *TimeColumn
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
// row is used. It calls check, unless that is nil, on each row, and stops at
// its first error. A file out of order costs 24 bytes of memory a row.
func (t *Table) Timeline(timeColumn string, check func(Row) error) (*Timeline, error) {
	times, err := t.Times(timeColumn)
	if err != nil {
		return nil, err
	}
	l := &Timeline{table: t, times: times}
	sorted, last := true, time.Duration(0)
	for row, err := range l.Rows() {
		if err == nil && check != nil {
			err = check(row.Row)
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
	if sorted {
		return l, nil
	}
	index := make([]timedPosition, 0, l.Len)
	for row, err := range l.Rows() {
		if err != nil {
			return nil, err
		}
		index = append(index, timedPosition{row.Time, position{row.offset, row.Line}})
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
		for row, err := range l.table.Rows() {
			var at time.Duration
			if err == nil {
				at, err = l.times.Value(row)
			}
			if !yield(TimedRow{row, at}, err) || err != nil {
				return
			}
		}
	}
}

func (l *Timeline) indexedRows(yield func(TimedRow, error) bool) {
	t := l.table
	if err := t.text.checkUnchanged(); err != nil {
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
			err = &Error{File: t.file, Err: errChanged}
		}
		if !yield(TimedRow{row, entry.time}, err) || err != nil {
			return
		}
	}
}
