package table

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/text/jsonline"
)

// Row is one record, as valid UTF-8 text. Its cells share memory with the rows
// around it: use strings.Clone to keep a few cells of a large file.
type Row struct {
	Line  int      // where the row begins, from 1
	Names []string // the columns as spelled, "" for one with no name; not to be changed
	Cells []string // one for each name, without padding

	kinds []kind // of each cell; nil if all are text
	typed bool   // literals are written as they are
	at    position
}

// A kind is what a cell is in JSON.
type kind uint8

const (
	textual kind = iota
	literal      // a number, true, false, or empty for null
	nested
)

// AppendJSON appends the row as a JSON object, in column order. Its values are strings,
// apart from nested ones and those that a [Typer] has found to be numbers. A column with
// no name is called "column N", and left out where it is empty.
func (r Row) AppendJSON(out []byte) []byte {
	out = append(out, '{')
	start := len(out)
	for i, cell := range r.Cells {
		name := r.Names[i]
		if name == "" {
			if cell == "" {
				continue
			}
			for name = fmt.Sprintf("column %d", i+1); slices.Contains(r.Names, name); {
				name += "_"
			}
		}
		if len(out) > start {
			out = append(out, ',')
		}
		out = append(jsonline.AppendString(out, name), ':')
		if r.kinds != nil && (r.kinds[i] == nested || r.kinds[i] == literal && r.typed) {
			out = append(out, cmp.Or(cell, "null")...)
		} else {
			out = jsonline.AppendString(out, cell)
		}
	}
	return append(out, '}')
}
