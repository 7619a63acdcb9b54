package table

import (
	"slices"
	"strings"
)

// A Typer marks the cells of a row that are numbers, for [Row.AppendJSON].
type Typer struct {
	columns []*NumberColumn
}

// NewTyper makes numbers of these columns, and leaves the values of JSON as they were.
func NewTyper(columns ...*NumberColumn) *Typer { return &Typer{columns} }

// Typer is like NewTyper, but adds each column that has only numbers and missing values.
// One with the likes of 007 holds codes, and stays text.
func (t *Table) Typer(columns ...*NumberColumn) (*Typer, error) {
	numeric, other := make([]bool, len(t.names)), make([]bool, len(t.names))
	for row, err := range t.Rows() {
		if err != nil {
			return nil, err
		}
		for i := range t.names {
			if cell := trim(row.Cells[i]); !other[i] && !isMissing(cell) {
				numeric[i], other[i] = true, !readNumber(cell).valid() || len(cell) > 1 && cell[0] == '0' && allDigits(cell)
			}
		}
	}
	for i, name := range t.names {
		if numeric[i] && !other[i] && !slices.ContainsFunc(columns, func(c *NumberColumn) bool { return c.indexes[0] == i }) {
			columns = append(columns, newNumberColumn(column{file: t.file, name: name, table: t, indexes: []int{i}}, t.options))
		}
	}
	return &Typer{columns}, nil
}

// Apply returns a copy of the row with its numbers spelled as in JSON, and with null for
// those that are missing. Its error is an *[Error].
func (y *Typer) Apply(row Row) (Row, error) {
	typed := row
	typed.Cells, typed.kinds, typed.typed = slices.Clone(row.Cells), make([]kind, len(row.Cells)), true
	copy(typed.kinds, row.kinds)
	for _, c := range y.columns {
		text, index, err := c.cell(row)
		switch {
		case err != nil:
			return row, err
		case typed.kinds[index] != textual:
			continue
		case isMissing(text):
			text = ""
		default:
			if text, err = parseCell(c.column, row, func(text string) (string, error) { return c.spell(text, row) }); err != nil {
				return row, err
			}
			text = asJSON(text)
		}
		typed.Cells[index], typed.kinds[index] = text, literal
	}
	return typed, nil
}

// asJSON keeps every digit of a number in Go's syntax, so that a long one stays exact.
func asJSON(plain string) string {
	sign, body := cutSign(plain)
	if body = strings.TrimLeft(body, "0"); body == "" || !allDigits(body[:1]) {
		body = "0" + body
	}
	return sign + body
}
