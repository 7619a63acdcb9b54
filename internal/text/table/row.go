package table

import (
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

	offset int64
}

// AppendJSON appends the row as a JSON object of strings, in column order. A
// column with no name is called "column N", and left out where it is empty.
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
		out = jsonline.AppendString(append(jsonline.AppendString(out, name), ':'), cell)
	}
	return append(out, '}')
}
