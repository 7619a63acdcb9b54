package table

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
	"unicode/utf8"
)

// longestLine bounds the memory that input without line ends can take.
const longestLine = 1 << 30

// Lines is a stream of flat JSON objects, one a line. Each becomes a [Row] with
// its keys in order. Numbers, true and false keep their spelling; null is empty.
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
	return &NumberColumn{column: column{file: l.file, name: name}, mark: l.options.Decimal}
}

// Times prepares to read the named key as times. Only earlier lines can settle
// the order of day and month.
func (l *Lines) Times(name string) *TimeColumn {
	return newTimeColumn(column{file: l.file, name: name}, l.options)
}

// Rows yields each row as soon as its line is complete, skips blank lines, and
// stops after an error, which is an *[Error]. It can be used once.
func (l *Lines) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		input := bufio.NewReaderSize(l.options.Decode(l.input), sequentialWindow)
		for line := 1; ; line++ {
			text, err := readLine(input)
			if errors.Is(err, io.EOF) {
				return
			}
			row := Row{Line: line}
			if text = bytes.TrimSpace(bytes.TrimPrefix(text, []byte(byteOrderMark))); err == nil {
				if len(text) == 0 {
					continue
				}
				row.Names, row.Cells, err = splitObject(text)
			}
			if err != nil {
				yield(Row{}, &Error{File: l.file, Line: line, Err: err})
				return
			}
			if !yield(row, nil) {
				return
			}
		}
	}
}

// readLine gathers a long line in pieces: bufio.Scanner would search it again after every read.
func readLine(input *bufio.Reader) ([]byte, error) {
	var pieces [][]byte
	for size := 0; size <= longestLine; {
		piece, err := input.ReadSlice('\n')
		size += len(piece)
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
			pieces = append(pieces, bytes.Clone(piece))
		case err != nil && (size == 0 || !errors.Is(err, io.EOF)):
			return nil, withoutPath(err)
		case pieces == nil:
			return piece, nil
		default:
			return bytes.Join(append(pieces, piece), nil), nil
		}
	}
	return nil, errors.New("the line is longer than 1 GiB")
}

// splitObject walks a line that encoding/json has validated, to keep the order
// of keys and the spelling of numbers.
func splitObject(line []byte) (names, cells []string, err error) {
	if !utf8.Valid(line) {
		return nil, nil, errors.New("the text is not UTF-8; give --encoding")
	}
	if line[0] != '{' {
		return nil, nil, fmt.Errorf(`expected one JSON object a line, such as {"t": 1.5}, but found %s`, quote(string(line[:min(len(line), 80)])))
	}
	if !json.Valid(line) {
		return nil, nil, fmt.Errorf("expected one JSON object a line: %w", json.Unmarshal(line, new(struct{})))
	}
	const between = " \t\r,:"
	seen := map[string]bool{}
	for rest := strings.TrimLeft(string(line[1:]), between); rest[0] != '}'; rest = strings.TrimLeft(rest, between) {
		var name, cell string
		if name, rest, err = cutValue(rest); err != nil {
			return nil, nil, err
		}
		if seen[name] {
			return nil, nil, fmt.Errorf("the key %s appears twice", quote(name))
		}
		seen[name] = true
		if cell, rest, err = cutValue(strings.TrimLeft(rest, between)); err != nil {
			return nil, nil, fmt.Errorf("key %s: %w", quote(name), err)
		}
		names, cells = append(names, name), append(cells, cell)
	}
	return names, cells, nil
}

func cutValue(s string) (value, rest string, err error) {
	switch s[0] {
	case '{', '[':
		return "", "", errors.New("objects must be flat; send a nested value as a string")
	case 'n':
		return "", s[len("null"):], nil
	case '"':
		end, escaped := 1, false
		for ; s[end] != '"'; end++ {
			if s[end] == '\\' {
				end, escaped = end+1, true
			}
		}
		if value = s[1:end]; escaped {
			err = json.Unmarshal([]byte(s[:end+1]), &value)
		}
		return value, s[end+1:], err
	}
	end := strings.IndexAny(s, " \t\r,}")
	return s[:end], s[end:], nil
}
