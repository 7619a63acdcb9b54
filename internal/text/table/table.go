// Package table reads tabular input as people save it: delimited text in any
// common encoding and dialect, and flat JSON objects, one a line.
//
// A [Table] or [Lines] gives rows of text. A [NumberColumn] or [TimeColumn]
// turns one cell of each row into a value. Where a spelling could mean two
// things and the input does not say which, the result is an error that names
// the flag of [Options] that settles it. Nothing here is safe for concurrent use.
package table

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"strings"
	"unicode/utf8"
)

// Table is a delimited file whose header has been found. Its rows can be read
// any number of times, and are not kept in memory.
type Table struct {
	file    string
	options Options
	text    *text
	header  header
	names   []string // the header's cells, with repeats told apart
	warned  map[warning]bool
}

type warning int

const (
	warnEncoding warning = iota
	warnShortRow
)

// Open reads the file at path, which may be a pipe. Its header is the line
// that names all of columns, in any letter case; lines above it are ignored.
// Faults of the file, its absence included, are of type *[Error].
func Open(path string, columns []string, options Options) (*Table, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, FileError(path, err)
	}
	text, err := loadFile(f, path, options.Encoding)
	if err != nil {
		return nil, err
	}
	return newTable(path, text, columns, options)
}

// Read is like [Open] for a stream, which it reads to the end. Errors call it name.
func Read(r io.Reader, name string, columns []string, options Options) (*Table, error) {
	text, err := loadStream(r, name, options.Encoding)
	if err != nil {
		return nil, err
	}
	return newTable(name, text, columns, options)
}

func newTable(file string, text *text, columns []string, options Options) (*Table, error) {
	header, err := findHeader(text, columns)
	if err != nil {
		return nil, errors.Join(&Error{File: file, Err: err}, text.close())
	}
	t := &Table{file: file, options: options, text: text, header: header, warned: map[warning]bool{}}
	t.names = distinctNames(header.cells)
	for _, name := range columns {
		if _, err := t.Column(name); err != nil {
			return nil, errors.Join(err, text.close())
		}
	}
	return t, nil
}

// Close releases the file.
func (t *Table) Close() error { return t.text.close() }

// Column returns the index in [Row.Cells] of the named column. The error wraps
// [ErrNoColumn] if there is none, and [ErrAmbiguous] if there are several.
func (t *Table) Column(name string) (int, error) {
	index, err := findColumn(t.header.cells, name)
	if err != nil {
		return 0, &Error{File: t.file, Line: t.header.line, Err: err}
	}
	return index, nil
}

// Rows yields the data rows in the file's order, and stops after an error.
// Blank rows, comments and repeats of the header are left out.
func (t *Table) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		if err := t.text.checkUnchanged(); err != nil {
			yield(Row{}, &Error{File: t.file, Err: err})
			return
		}
		s := t.scanFrom(t.header.end, sequentialWindow)
		for {
			row, err := t.nextRow(s)
			if errors.Is(err, io.EOF) || !yield(row, err) || err != nil {
				return
			}
		}
	}
}

func (t *Table) scanFrom(at position, window int) *scanner {
	return &scanner{text: t.text, delimiter: t.header.delimiter, at: at, step: window, width: len(t.names)}
}

func (t *Table) nextRow(s *scanner) (Row, error) {
	width := len(t.names)
	for {
		at := s.at
		cells, err := s.next()
		if errors.Is(err, io.EOF) {
			return Row{}, io.EOF
		}
		if err != nil {
			return Row{}, &Error{File: t.file, Line: at.line, Index: len(cells) + 1, Err: err}
		}
		filled := filledWidth(cells)
		if filled == 0 || t.isRemark(cells, filled) {
			continue
		}
		if filled > width {
			return Row{}, &Error{File: t.file, Line: at.line, Index: filled, Err: fmt.Errorf(
				"the row has %d cells but the header on line %d has %d; put quotes around cells that contain %q",
				filled, t.header.line, width, t.header.delimiter)}
		}
		if len(cells) < filledWidth(t.names) {
			t.warnOnce(warnShortRow, at.line, "the row has fewer cells than the header; missing cells are read as empty")
		}
		for len(cells) < width {
			cells = append(cells, "")
		}
		cells = cells[:width]
		for i, cell := range cells {
			if !utf8.ValidString(cell) {
				cells[i] = repairText(cell)
				t.warnOnce(warnEncoding, at.line, "the text is not UTF-8 and is read as Windows-1252; if that is wrong, give --encoding")
			}
		}
		if !t.repeatsHeader(cells) {
			return Row{Line: at.line, Names: t.names, Cells: cells, offset: at.offset}, nil
		}
	}
}

// isRemark spares a full row that starts with "#", which may be data such as "#1".
func (t *Table) isRemark(cells []string, filled int) bool {
	if filled == 1 && strings.HasPrefix(cells[0], "```") {
		return true
	}
	return isComment(cells[0]) && (filled == 1 || len(cells) < filledWidth(t.names) || filled > len(t.names))
}

// repeatsHeader recognises the seam where two files were joined.
func (t *Table) repeatsHeader(cells []string) bool {
	return slices.EqualFunc(cells, t.header.cells, func(cell, name string) bool {
		return strings.TrimPrefix(cell, byteOrderMark) == name
	})
}

func (t *Table) warnOnce(kind warning, line int, message string) {
	if t.options.Warn != nil && !t.warned[kind] {
		t.warned[kind] = true
		t.options.Warn(fmt.Sprintf("%s: line %d: %s", t.file, line, message))
	}
}
