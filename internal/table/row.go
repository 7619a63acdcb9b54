package table

import (
	"fmt"
	"slices"
	"unicode/utf8"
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
		out = AppendJSONString(append(AppendJSONString(out, name), ':'), cell)
	}
	return append(out, '}')
}

// AppendJSONString appends s as a JSON string. Unlike encoding/json it makes
// no copy on the way, and escapes every character that a terminal acts on.
func AppendJSONString(out []byte, s string) []byte {
	out = append(slices.Grow(out, len(s)+64), '"')
	copied := 0
	for i := 0; i < len(s); {
		if c := s[i]; ' ' <= c && c < 0x7F && c != '"' && c != '\\' {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(s[i:])
		if size == 1 || r <= 0x9F || r == '\u2028' || r == '\u2029' {
			out = appendEscape(append(out, s[copied:i]...), r)
			copied = i + size
		}
		i += size
	}
	return append(append(out, s[copied:]...), '"')
}

func appendEscape(out []byte, r rune) []byte {
	switch r {
	case '"':
		return append(out, `\"`...)
	case '\\':
		return append(out, `\\`...)
	case '\n':
		return append(out, `\n`...)
	case '\t':
		return append(out, `\t`...)
	}
	return fmt.Appendf(out, `\u%04x`, r)
}
