package table

import (
	"errors"
	"iter"
	"strings"
)

// longestValue bounds the text that is tried as a number or a time.
const longestValue = 400

var errEmpty = errors.New("the cell is empty")

// column finds one cell in each row.
type column struct {
	file  string
	name  string
	table *Table // nil in a stream, where there is no looking ahead
	index int
}

func (t *Table) column(name string) (column, error) {
	index, err := t.Column(name)
	return column{file: t.file, name: name, table: t, index: index}, err
}

// parseCell applies parse to the column's cell, and adds its place to an error.
func parseCell[T any](c column, row Row, parse func(text string) (T, error)) (value T, err error) {
	index := c.index
	if c.table == nil {
		if index, err = findColumn(row.Names, c.name); err != nil {
			return value, &Error{File: c.file, Line: row.Line, Err: err}
		}
	}
	err = errEmpty
	if text := trim(row.Cells[index]); text != "" {
		value, err = parse(text)
	}
	if _, placed := errors.AsType[*Error](err); err != nil && !placed {
		err = &Error{File: c.file, Line: row.Line, Index: index + 1, Column: strings.Clone(row.Names[index]), Err: err}
	}
	return value, err
}

// allRows yields the rows to gather evidence from: none, in a stream.
func (c column) allRows() iter.Seq2[Row, error] {
	if c.table == nil {
		return func(func(Row, error) bool) {}
	}
	return c.table.Rows()
}
