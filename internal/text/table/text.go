package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding"
)

// memoryLimit is the size up to which input is copied into memory.
const memoryLimit = 8 << 20

var errChanged = errors.New("the file changed while it was being read")

// text is decoded input that can be read at any offset: from memory if it is
// small, in place if it is a UTF-8 file, and otherwise from a temporary copy.
type text struct {
	io.ReaderAt
	size     int64
	file     *os.File    // nil when in memory
	original os.FileInfo // of a file that is read in place
	leftover string      // a temporary file that could not be removed while open
}

// loadFile takes ownership of f.
func loadFile(f *os.File, name string, stated encoding.Encoding) (*text, error) {
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > memoryLimit {
		head := make([]byte, sniffSize)
		if _, err := f.ReadAt(head, 0); err == nil {
			if found, err := detectEncoding(head, stated); found == nil && err == nil {
				return &text{ReaderAt: f, size: info.Size(), file: f, original: info}, nil
			}
		}
	}
	defer func() { _ = f.Close() }() // only read from
	return loadStream(f, name, stated)
}

func loadStream(r io.Reader, name string, stated encoding.Encoding) (*text, error) {
	buffered := bufio.NewReader(r)
	head, err := buffered.Peek(sniffSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, FileError(name, err)
	}
	found, err := detectEncoding(head, stated)
	if err != nil {
		return nil, &Error{File: name, Err: err}
	}
	r = buffered
	if found != nil {
		r = found.NewDecoder().Reader(r)
	}
	start, err := io.ReadAll(io.LimitReader(r, memoryLimit))
	if err != nil {
		return nil, FileError(name, err)
	}
	if len(start) < memoryLimit {
		return &text{ReaderAt: bytes.NewReader(start), size: int64(len(start))}, nil
	}
	t, err := spool(io.MultiReader(bytes.NewReader(start), r))
	if err != nil {
		return nil, fmt.Errorf("copy %s to a temporary file: %w", name, err)
	}
	return t, nil
}

func spool(r io.Reader) (*text, error) {
	f, err := os.CreateTemp("", "warpbus-table-")
	if err != nil {
		return nil, err
	}
	t := &text{ReaderAt: f, file: f}
	// Unlinked at once where the system allows, so that a kill leaves nothing behind.
	if os.Remove(f.Name()) != nil {
		t.leftover = f.Name()
	}
	if t.size, err = io.Copy(f, r); err != nil {
		return nil, errors.Join(err, t.close())
	}
	return t, nil
}

func (t *text) checkUnchanged() error {
	if t.original == nil {
		return nil
	}
	now, err := t.file.Stat()
	if err != nil {
		return withoutPath(err)
	}
	if now.Size() != t.original.Size() || !now.ModTime().Equal(t.original.ModTime()) {
		return errChanged
	}
	return nil
}

func (t *text) close() error {
	if t.file == nil {
		return nil
	}
	err := t.file.Close()
	if t.leftover != "" {
		err = errors.Join(err, os.Remove(t.leftover))
	}
	return err
}
