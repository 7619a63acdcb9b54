package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// MaxLine is the most bytes in a line, or in a row that has several.
const MaxLine = 256 << 20

// ErrLongLine is a line past MaxLine.
var ErrLongLine = fmt.Errorf("the line is longer than %d MiB, which is the limit", MaxLine>>20)

// A LineError is a fault at a line, from 1.
type LineError struct {
	Line int
	Err  error
}

func (e *LineError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }
func (e *LineError) Unwrap() error { return e.Err }

// Lines splits text at LF, CR, CRLF and the CRCRLF of a file that was converted twice.
type Lines struct {
	// Number is that of the last line, from 1.
	Number int

	input   *bufio.Reader
	afterCR bool
}

// NewLines reads nothing yet.
func NewLines(r io.Reader) *Lines { return &Lines{input: buffered(r)} }

// Next returns a line as soon as it is complete, or io.EOF. It lasts until the next call.
func (l *Lines) Next() ([]byte, error) {
	l.skipLineFeed()
	var pieces [][]byte
	for size := 0; size <= MaxLine; {
		if _, err := l.input.Peek(1); err != nil {
			if !errors.Is(err, io.EOF) || size == 0 {
				return nil, WithoutPath(err)
			}
			l.Number++
			return bytes.Join(pieces, nil), nil
		}
		piece, _ := l.input.Peek(l.input.Buffered())
		if end := lineEnd(piece); end >= 0 && size+end <= MaxLine {
			_, _ = l.input.Discard(end + 1) // it is in the buffer
			if l.Number, l.afterCR = l.Number+1, piece[end] == '\r'; pieces == nil {
				return piece[:end], nil
			}
			return bytes.Join(append(pieces, piece[:end]), nil), nil
		}
		pieces, size = append(pieces, bytes.Clone(piece)), size+len(piece)
		_, _ = l.input.Discard(len(piece))
	}
	return nil, &LineError{l.Number + 1, ErrLongLine}
}

func (l *Lines) skipLineFeed() {
	if !l.afterCR {
		return
	}
	l.afterCR = false
	next, _ := l.input.Peek(1) // Next meets any error again
	if string(next) == "\r" {
		next, _ = l.input.Peek(2)
	}
	if bytes.HasSuffix(next, []byte("\n")) {
		_, _ = l.input.Discard(len(next))
	}
}

// lineEnd looks at a little at a time, as the whole may have only one kind of line end.
func lineEnd(text []byte) int {
	const step = 512
	for at := 0; at < len(text); at += step {
		part := text[at:min(len(text), at+step)]
		end := bytes.IndexByte(part, '\n')
		if end >= 0 {
			part = part[:end]
		}
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 {
			end = cr
		}
		if end >= 0 {
			return at + end
		}
	}
	return -1
}

// A lineLimiter fails at a line past MaxLine, and holds none of it.
type lineLimiter struct {
	io.Reader
	lines, length int
}

func (l *lineLimiter) Read(p []byte) (int, error) {
	n, err := l.Reader.Read(p)
	if end := lineEnd(p[:n]); end < 0 {
		l.length += n
	} else if l.length += end; l.length <= MaxLine {
		l.lines, l.length = l.lines+bytes.Count(p[:n], []byte("\n")), n-1-bytes.LastIndexAny(p[:n], "\r\n")
	}
	if l.length > MaxLine {
		return 0, &LineError{l.lines + 1, ErrLongLine}
	}
	return n, err
}
