package table

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/internal/text/textfile"
)

// Causes that an [Error] may wrap.
var (
	ErrNoColumn  = errors.New("no column")
	ErrAmbiguous = errors.New("ambiguous")
	// ErrMissing is a cell that is empty or says so, as with NA, or a key that a row lacks.
	ErrMissing = errors.New("missing")
	ErrRange   = errors.New("out of range")
)

// Error is a fault in the input, with as much of its place as is known.
type Error struct {
	File   string
	Line   int    // from 1; 0 if the fault is the whole file's
	Index  int    // the column, from 1; 0 if the fault is the whole line's
	Column string // the column's name as spelled
	Err    error
}

func (e *Error) Error() string {
	place := e.File
	if e.Line > 0 {
		place += fmt.Sprintf(": line %d", e.Line)
	}
	if e.Index > 0 {
		place += fmt.Sprintf(", column %d", e.Index)
	}
	if e.Column != "" {
		place += fmt.Sprintf(" (%s)", quote(e.Column))
	}
	return place + ": " + e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }

// quote makes input short and harmless enough for a message.
func quote(s string) string {
	const limit = 60
	if len(s) > limit {
		return strconv.Quote(strings.ToValidUTF8(s[:limit], "")) + "..."
	}
	return strconv.Quote(s)
}

func quoteAll(names []string) string {
	const limit = 40
	var quoted []string
	for _, name := range names[:min(len(names), limit)] {
		quoted = append(quoted, quote(name))
	}
	if len(names) > limit {
		quoted = append(quoted, "...")
	}
	return strings.Join(quoted, ", ")
}

// FileError is an *[Error] for a file that cannot be read, with the line if err has one.
func FileError(name string, err error) error {
	if at, ok := errors.AsType[*textfile.LineError](err); ok {
		return &Error{File: name, Line: at.Line, Err: at.Err}
	}
	return &Error{File: name, Err: textfile.WithoutPath(err)}
}
