package table

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/internal/text/jsonline"
)

// longestValue bounds the text that is tried as a number or a time.
const longestValue = 400

// A missing is the fault of a cell that holds no value, as opposed to a wrong one.
type missing struct{ error }

func (m missing) Unwrap() []error { return []error{m.error, ErrMissing} }

var missingMarks = []string{
	"", "na", "n/a", "nan", "nat", "null", "none", "nil", `\n`, "-", "--", "?", ".",
	"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", // a spreadsheet's errors
}

func isMissing(text string) bool {
	return len(text) <= len("#div/0!") && slices.Contains(missingMarks, strings.ToLower(text))
}

// column finds one cell in each row, or the several that make up a time.
type column struct {
	file    string
	name    string
	table   *Table // nil in a stream, where there is no looking ahead
	indexes []int  // nil where each row has names of its own
}

func (t *Table) column(name string) (column, error) {
	c := column{file: t.file, name: name, table: t}
	if t.keyed {
		return c, nil
	}
	parts := []string{name}
	if _, err := t.Column(name); errors.Is(err, ErrNoColumn) {
		parts = splitNames(name)
	}
	for _, part := range parts {
		index, err := t.Column(part)
		if err != nil {
			return c, err
		}
		c.indexes = append(c.indexes, index)
	}
	return c, nil
}

func splitNames(list string) []string {
	names := strings.Split(list, ",")
	for i := range names {
		names[i] = trim(names[i])
	}
	return names
}

// cell returns the column's text in a row, and the index of the cell that it begins in.
func (c column) cell(row Row) (text string, index int, err error) {
	if len(c.indexes) == 1 {
		return trim(row.Cells[c.indexes[0]]), c.indexes[0], nil
	}
	var parts []string
	if c.indexes != nil {
		for _, i := range c.indexes {
			parts = append(parts, trim(row.Cells[i]))
		}
		return joinTime(parts), c.indexes[0], nil
	}
	if text, index, err = row.lookUp(c.name); errors.Is(err, ErrNoColumn) && strings.Contains(c.name, ",") {
		for _, name := range slices.Backward(splitNames(c.name)) {
			if text, index, err = row.lookUp(name); err != nil {
				break
			}
			parts = slices.Insert(parts, 0, text)
			text = joinTime(parts)
		}
	}
	if errors.Is(err, ErrNoColumn) {
		err = missing{err}
	}
	if err != nil {
		return "", 0, &Error{File: c.file, Line: row.Line, Err: err}
	}
	return text, index, nil
}

// lookUp also finds a nested value by its path, such as "position.x".
func (r Row) lookUp(name string) (text string, index int, err error) {
	if index, err = findColumn(r.Names, name); err == nil {
		return trim(r.Cells[index]), index, nil
	}
	outer, inner, dotted := strings.Cut(name, ".")
	index, absent := findColumn(r.Names, outer)
	if !dotted || absent != nil || r.kinds[index] != nested {
		return "", 0, err
	}
	var within Row
	for _, m := range jsonline.Members([]byte(r.Cells[index])) {
		cell, kind := cellOf(m.Value)
		within.Names, within.Cells, within.kinds = append(within.Names, m.Name), append(within.Cells, cell), append(within.kinds, kind)
	}
	text, _, err = within.lookUp(inner)
	return text, index, err
}

// joinTime makes one text of a date and a time, or of a year, month, day, hour and so on.
func joinTime(parts []string) string {
	if i := slices.IndexFunc(parts, isMissing); i >= 0 {
		return parts[i]
	}
	// A spreadsheet gives a day the time of midnight.
	day, clock := midnight.ReplaceAllString(parts[0], ""), parts[1:]
	if len(parts) >= 3 && len(day) <= len("2020") && allDigits(day) {
		day, clock = strings.Join(parts[:3], "-"), parts[3:]
	}
	if len(clock) == 0 || len(clock[0]) > 2 || len(parts) == 2 && len(day) == len("45413") {
		return trim(day + " " + strings.Join(clock, " "))
	}
	clock = append(clock, "0")
	for i, part := range clock {
		if strings.IndexAny(part+".", ".,") == 1 {
			clock[i] = "0" + part
		}
	}
	return fmt.Sprint(day, " ", strings.Join(clock[:min(3, len(clock))], ":"))
}

// parseCell applies parse to the column's cell, and adds its place to an error.
func parseCell[T any](c column, row Row, parse func(text string) (T, error)) (value T, err error) {
	text, index, err := c.cell(row)
	switch {
	case err != nil:
		return value, err
	case text == "":
		err = errors.New("the cell is empty")
	default:
		value, err = parse(text)
	}
	if _, placed := errors.AsType[*Error](err); err == nil || placed {
		return value, err
	}
	if isMissing(text) {
		err = missing{err}
	}
	return value, &Error{File: c.file, Line: row.Line, Index: index + 1, Column: strings.Clone(row.Names[index]), Err: err}
}

// allRows yields the rows to gather evidence from: none, in a stream.
func (c column) allRows() iter.Seq2[Row, error] {
	if c.table == nil {
		return func(func(Row, error) bool) {}
	}
	return c.table.Rows()
}
