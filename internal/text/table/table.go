// Package table reads tabular input as people save it: delimited text in any
// common encoding and dialect, JSON objects, and the points of GPX and GeoJSON.
//
// A [Table] or [Lines] gives rows of text. A [NumberColumn] or [TimeColumn]
// turns one cell of each row into a value. Where a spelling could mean two
// things and the input does not say which, the result is an error that names
// the flag of [Options] that settles it. Nothing here is safe for concurrent use.
package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/warpbus/warpbus/internal/text/textfile"
)

// Table is a file whose columns have been found. Its rows can be read any number
// of times, and are not kept in memory.
type Table struct {
	file    string
	options Options
	text    *textfile.Text
	opened  io.Closer // nil if the caller opened the file
	header  header
	names   []string // the header's cells, with repeats told apart
	keyed   bool     // there is no header, as each row is an object
}

// Open reads the file at path, which may be a pipe. Its header is the line
// that names all of columns, in any letter case; lines above it are ignored.
// A column may also be given by its number, from 1.
// Faults of the file, its absence included, are of type *[Error].
func Open(path string, columns []string, options Options) (*Table, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, FileError(path, err)
	}
	t, err := Read(f, path, columns, options)
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	t.opened = f
	return t, nil
}

// Read is like [Open] for a stream, which it reads to the end. Errors call it name.
func Read(r io.Reader, name string, columns []string, options Options) (*Table, error) {
	text, err := textfile.Load(r, name, options.Encoding)
	if err != nil {
		return nil, FileError(name, err)
	}
	t := &Table{file: name, options: options, text: text}
	if err := t.begin(columns, true); err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

// Delimited is like [Read] for a text that stays the caller's, and takes only delimited rows.
func Delimited(text *textfile.Text, name string, columns []string, options Options) (*Table, error) {
	t := &Table{file: name, options: options, text: text}
	return t, t.begin(columns, false)
}

func (t *Table) begin(columns []string, objects bool) error {
	head, err := t.text.Head(headerBytes)
	if err != nil {
		return FileError(t.file, err)
	}
	c := chooser{top{head, t.text.Size <= headerBytes}, columns, func(line int, message string) {
		t.options.warnOnce(warnHeader, t.file, line, message)
	}}
	if objects && len(columns) > 0 {
		// A table's title may look like either, but then a header follows.
		if read := t.objectReader(head, columns[0]); read != nil && !c.namesAll() {
			if err := t.convert(read); err != nil {
				return FileError(t.file, err)
			}
			return nil
		}
	}
	if err = t.text.CheckLines(); err == nil {
		t.header, err = c.choose(t.options.Columns)
	}
	if err != nil {
		return FileError(t.file, err)
	}
	t.names = distinctNames(t.header.cells)
	for _, name := range columns {
		if _, err := t.column(name); err != nil {
			return err
		}
	}
	return nil
}

// Names returns the columns as spelled, which must not be changed. Objects have none.
func (t *Table) Names() []string { return t.names }

// Close releases the file.
func (t *Table) Close() error {
	err := t.text.Close()
	if t.opened != nil {
		err = errors.Join(err, t.opened.Close())
	}
	return err
}

// Column returns the index in [Row.Cells] of the named column. The error wraps
// [ErrNoColumn] if there is none, and [ErrAmbiguous] if there are several.
func (t *Table) Column(name string) (int, error) {
	index, err := t.header.find(name)
	if err != nil {
		return 0, &Error{File: t.file, Line: t.header.line, Err: t.header.explainLack(err)}
	}
	return index, nil
}

// Rows yields the data rows in the file's order, and stops after an error.
// Blank rows, comments and repeats of the header are left out.
func (t *Table) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		if err := t.text.CheckUnchanged(); err != nil {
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
	return &scanner{text: t.text, delimiter: cmp.Or(t.header.delimiter, noDelimiter), at: at, step: window, width: len(t.names)}
}

func (t *Table) nextRow(s *scanner) (Row, error) {
	if t.keyed {
		return t.nextObject(s)
	}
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
		if t.header.delimiter == spaces {
			cells = joinDates(cells, width)
		}
		filled := filledWidth(cells)
		if filled == 0 {
			continue
		}
		if t.isRemark(cells, filled) {
			if filled > 1 && t.header.delimiter != spaces && !strings.Contains(cells[0], " ") {
				t.options.warnOnce(warnRemark, t.file, at.line, "the line is left out as a comment; if it is a row, give it as many cells as the header")
			}
			continue
		}
		if last := cells[filled-1]; strings.HasSuffix(last, "\x00") || strings.HasSuffix(last, "\uFFFD") {
			t.options.warnOnce(warnDamage, t.file, at.line, "the row ends in a damaged character, so the file may be cut short")
		}
		if filled > width {
			return Row{}, &Error{File: t.file, Line: at.line, Index: filled, Err: fmt.Errorf(
				"%s; put quotes around cells that contain %q", t.misfit(filled), t.header.delimiter)}
		}
		if filled < width && t.header.delimiter == spaces {
			return Row{}, &Error{File: t.file, Line: at.line, Err: fmt.Errorf(
				`%s, and spaces do not show which is missing; write NA or "" for an empty cell`, t.misfit(len(cells)))}
		}
		if len(cells) < filledWidth(t.names) || t.header.absent && len(cells) < width {
			t.options.warnOnce(warnShortRow, t.file, at.line, "the row has fewer cells than the header; missing cells are read as empty")
		}
		for len(cells) < width {
			cells = append(cells, "")
		}
		cells = cells[:width]
		for i, cell := range cells {
			if !utf8.ValidString(cell) {
				cells[i] = textfile.Repair(cell)
				t.options.warnOnce(warnEncoding, t.file, at.line, notUTF8)
			}
		}
		if !t.repeatsHeader(cells) {
			return Row{Line: at.line, Names: t.names, Cells: cells, at: at}, nil
		}
	}
}

func (t *Table) misfit(cells int) string {
	model := "header"
	if t.header.absent {
		model = "row"
	}
	return fmt.Sprintf("the row has %d cells but the %s on line %d has %d", cells, model, t.header.line, len(t.names))
}

// isRemark spares a full row that starts with "#", which may be data such as "#1".
func (t *Table) isRemark(cells []string, filled int) bool {
	if filled == 1 && strings.HasPrefix(cells[0], "```") {
		return true
	}
	// Any words may be as many as the columns.
	if t.header.delimiter == spaces && (cells[0] == "#" || cells[0] == "//" || strings.HasPrefix(cells[0], "%")) {
		return true
	}
	return isComment(cells[0]) && (filled == 1 || len(cells) < filledWidth(t.names) || filled > len(t.names))
}

// repeatsHeader recognises the seam where two files were joined.
func (t *Table) repeatsHeader(cells []string) bool {
	return slices.EqualFunc(cells, t.header.cells, func(cell, name string) bool {
		return strings.TrimPrefix(cell, textfile.ByteOrderMark) == name
	})
}
