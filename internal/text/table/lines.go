package table

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"unicode/utf8"

	"github.com/warpbus/warpbus/internal/text/jsonline"
	"github.com/warpbus/warpbus/internal/text/textfile"
	"github.com/warpbus/warpbus/internal/text/track"
)

// Lines is a stream of JSON objects. Each becomes a [Row] with its keys in order.
// Numbers, true and false keep their spelling; null is empty.
type Lines struct {
	file    string
	input   io.Reader
	options Options
}

// NewLines reads nothing yet. Errors call the stream name.
func NewLines(r io.Reader, name string, options Options) *Lines {
	return &Lines{file: name, input: r, options: options}
}

// Numbers prepares to read the named key as numbers.
func (l *Lines) Numbers(name string) *NumberColumn {
	return newNumberColumn(column{file: l.file, name: name}, l.options)
}

// Times prepares to read a key, or several with commas between, as times. Only earlier
// lines can settle the order of day and month.
func (l *Lines) Times(name string) *TimeColumn {
	return newTimeColumn(column{file: l.file, name: name}, l.options)
}

// Rows yields each row as soon as its line is complete, and stops after an error, which
// is an *[Error]. It can be used once.
func (l *Lines) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		stopped := errors.New("stopped")
		input, err := textfile.Open(l.input, "", l.options.Encoding)
		if err == nil {
			defer func() { _ = input.Close() }() // only read from
			err = readObjects(input, func(line int, object []byte) error {
				if !utf8.Valid(object) {
					object = l.options.repair(object, l.file, line)
				}
				row, err := objectRow(line, object)
				if err == nil && !yield(row, nil) {
					return stopped
				}
				return err
			})
		}
		if err != nil && !errors.Is(err, stopped) {
			yield(Row{}, FileError(l.file, err))
		}
	}
}

func (o *Options) repair(text []byte, file string, line int) []byte {
	o.warnOnce(warnEncoding, file, line, notUTF8)
	return []byte(textfile.Repair(string(text)))
}

// readObjects visits what looks like a JSON object. They may be one a line, or the items of
// a list, or spread over lines as tools print them. Blank lines and comments are left out.
func readObjects(r io.Reader, visit track.Visitor) error {
	const between = " \t,[]\x1A\x1E\u00A0" + textfile.ByteOrderMark
	openLists := 0
	for lines := textfile.NewLines(r); ; {
		text, err := lines.Next()
		for err == nil {
			filler := text[:len(text)-len(bytes.TrimLeft(text, between))]
			openLists += bytes.Count(filler, []byte("[")) - bytes.Count(filler, []byte("]"))
			if text = text[len(filler):]; len(text) == 0 || isComment(string(text[:min(2, len(text))])) || bytes.HasPrefix(text, []byte("```")) {
				break
			}
			var object []byte
			line := lines.Number
			if object, text, err = cutObject(text, lines); err == nil {
				err = visit(line, object)
			}
			if _, placed := errors.AsType[*textfile.LineError](err); err != nil && !placed {
				return &textfile.LineError{Line: line, Err: err}
			}
		}
		switch {
		case errors.Is(err, io.EOF) && openLists > 0:
			return &textfile.LineError{Line: lines.Number, Err: errors.New(`the list is cut short: it has no closing "]"`)}
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
	}
}

func cutObject(text []byte, lines *textfile.Lines) (object, rest []byte, err error) {
	if text[0] != '{' {
		return nil, nil, fmt.Errorf(`expected one JSON object a line, such as {"t": 1.5}, but found %s; for a table, GPX or GeoJSON, give --file`,
			quote(string(text[:min(len(text), 80)])))
	}
	var nesting jsonline.Nesting
	size, ended := nesting.Scan(text)
	// A line that is cut short must not swallow a live feed.
	if last := bytes.TrimSpace(text); ended || !bytes.ContainsAny(last[len(last)-1:], "{[") {
		return text[:size], text[size:], nil
	}
	for object = bytes.Clone(text); !ended; object = append(append(object, '\n'), text[:size]...) {
		if text, err = lines.Next(); errors.Is(err, io.EOF) || bytes.HasPrefix(text, []byte(`{"`)) && len(object) == 1 {
			return object, nil, nil
		} else if err != nil {
			return nil, nil, err
		}
		if size, ended = nesting.Scan(text); len(object)+size > textfile.MaxLine {
			return nil, nil, textfile.ErrLongLine
		}
	}
	return object, text[size:], nil
}

// objectRow keeps the order of keys and the spelling of numbers.
func objectRow(line int, object []byte) (Row, error) {
	valid := json.Valid(object)
	if !valid {
		object = jsonline.QuoteNonFinite(object)
	}
	if !valid && !json.Valid(object) {
		err := json.Unmarshal(object, new(struct{}))
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			err = jsonline.Explain(syntax)
		}
		return Row{}, fmt.Errorf("expected one JSON object a line: %w", err)
	}
	members := jsonline.Members(object)
	row := Row{Line: line, Names: make([]string, len(members)), Cells: make([]string, len(members)), kinds: make([]kind, len(members))}
	seen := make(map[string]bool, len(members))
	for i, m := range members {
		if seen[m.Name] {
			return Row{}, fmt.Errorf("the key %s appears twice", quote(m.Name))
		}
		seen[m.Name], row.Names[i] = true, m.Name
		row.Cells[i], row.kinds[i] = cellOf(m.Value)
	}
	return row, nil
}

func cellOf(value []byte) (string, kind) {
	switch value[0] {
	case '"':
		return jsonline.Unquote(value), textual
	case 'n':
		return "", literal
	case '{', '[':
		var compact bytes.Buffer
		_ = json.Compact(&compact, value) // it is valid
		return compact.String(), nested
	}
	return string(value), literal
}
