package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding"
)

// memoryLimit is the size up to which input is copied into memory.
const memoryLimit = 8 << 20

// ErrChanged is a file that was written to while it was read in place.
var ErrChanged = errors.New("the file changed while it was being read")

// A Text is decoded input that can be read at any offset: from memory if it is
// small, in place if it is a UTF-8 file, and otherwise from a temporary copy.
type Text struct {
	io.ReaderAt
	Size int64
	// Name is as in Stream.
	Name string

	file     *os.File    // nil when in memory
	original os.FileInfo // of a file that is read in place, and is the caller's to close
	leftover string      // a temporary file that could not be removed while open
}

// Load is like Open, but takes in all of r. If r is a file, it must stay open.
func Load(r io.Reader, name string, stated encoding.Encoding) (*Text, error) {
	t := inPlace(r)
	if t == nil {
		patient := buffered(r)
		_, _ = patient.Peek(1 << 10) // Open judges by what has come, and meets any error again
		r = patient
	}
	s, err := Open(r, name, stated)
	if err != nil {
		return nil, err
	}
	defer func() { _ = s.Close() }()
	if t == nil || !s.verbatim || t.Size <= memoryLimit {
		var content io.Reader = &lineLimiter{Reader: s}
		// XML and JSON may be all one line, and have limits of their own.
		if head, _ := s.head(); strings.IndexAny(strings.TrimLeft(head, ByteOrderMark), "<{[") == 0 {
			content = s
		}
		if t, err = Spool(content); err != nil {
			return nil, err
		}
	}
	t.Name = s.Name
	return t, nil
}

// Spool keeps all of r as it is.
func Spool(r io.Reader) (*Text, error) {
	start, err := io.ReadAll(io.LimitReader(r, memoryLimit))
	if err != nil {
		return nil, WithoutPath(err)
	}
	if len(start) < memoryLimit {
		return &Text{ReaderAt: bytes.NewReader(start), Size: int64(len(start))}, nil
	}
	f, err := os.CreateTemp("", "warpbus-table-")
	if err != nil {
		return nil, fmt.Errorf("copy it to a temporary file: %w", err)
	}
	t := &Text{ReaderAt: f, file: f}
	// Unlinked at once where the system allows, so that a kill leaves nothing behind.
	if os.Remove(f.Name()) != nil {
		t.leftover = f.Name()
	}
	if t.Size, err = io.Copy(f, io.MultiReader(bytes.NewReader(start), r)); err != nil {
		if _, ofFile := errors.AsType[*os.PathError](err); ofFile {
			err = fmt.Errorf("copy it to a temporary file: %w", err)
		}
		_ = t.Close() // it could only repeat err
		return nil, err
	}
	return t, nil
}

// Reader reads the text from an offset to its end.
func (t *Text) Reader(offset int64) io.Reader { return io.NewSectionReader(t, offset, t.Size-offset) }

// Head returns up to so many bytes from the start.
func (t *Text) Head(size int) (string, error) {
	head, err := io.ReadAll(io.LimitReader(t.Reader(0), int64(size)))
	return string(head), WithoutPath(err)
}

// CheckLines returns a *LineError if a line is past MaxLine, at no cost in memory.
func (t *Text) CheckLines() error {
	if t.Size <= MaxLine {
		return nil
	}
	_, err := io.Copy(io.Discard, buffered(&lineLimiter{Reader: t.Reader(0)}))
	return WithoutPath(err)
}

// CheckUnchanged returns ErrChanged if a file that is read in place has changed.
func (t *Text) CheckUnchanged() error {
	if t.original == nil {
		return nil
	}
	now, err := t.file.Stat()
	if err != nil {
		return WithoutPath(err)
	}
	if now.Size() != t.original.Size() || !now.ModTime().Equal(t.original.ModTime()) {
		return ErrChanged
	}
	return nil
}

// Close removes any temporary copy.
func (t *Text) Close() error {
	if t.file == nil || t.original != nil {
		return nil
	}
	err := t.file.Close()
	if t.leftover != "" {
		err = errors.Join(err, os.Remove(t.leftover))
	}
	return err
}
