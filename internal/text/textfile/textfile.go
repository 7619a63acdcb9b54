// Package textfile turns a file as people save it into UTF-8: it unpacks gzip and zip,
// decodes, and bounds what a line or an archive can cost. Its errors do not name the file.
package textfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"golang.org/x/text/encoding"
)

// A Stream is decoded text, which is read no further than is asked for.
type Stream struct {
	*bufio.Reader
	// Name is that of the file in an archive, without any ".gz".
	Name string

	verbatim bool // neither unpacked nor decoded
	close    func() error
}

// Open begins to read r, whose name may be empty. Stated is the encoding of text that
// has no byte-order mark, or nil. Text that is taken for UTF-8 is not checked.
func Open(r io.Reader, name string, stated encoding.Encoding) (*Stream, error) {
	s := &Stream{Reader: buffered(r), Name: name, verbatim: true, close: func() error { return nil }}
	err := s.unpack(r)
	if err == nil {
		err = s.decode(stated)
	}
	if err != nil {
		return nil, errors.Join(WithoutPath(err), s.Close())
	}
	return s, nil
}

// Close releases what unpacking took, and leaves the reader open.
func (s *Stream) Close() error { return s.close() }

func buffered(r io.Reader) *bufio.Reader { return bufio.NewReaderSize(r, 64<<10) }

// head returns what has come so far, and waits for no more than the shortest of rows.
func (s *Stream) head() (string, error) {
	const least, most = 4, 512
	if _, err := s.Peek(least); err != nil && !errors.Is(err, io.EOF) {
		return "", err
	}
	head, err := s.Peek(min(most, s.Buffered()))
	return string(head), err
}

// ReadFile returns a whole file of up to limit bytes, once it is unpacked and decoded.
func ReadFile(path string, limit int) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, WithoutPath(err)
	}
	defer func() { _ = f.Close() }() // only read from
	return ReadAll(f, limit)
}

// ReadAll is ReadFile for a stream.
func ReadAll(r io.Reader, limit int) ([]byte, error) {
	s, err := Open(r, "", nil)
	if err != nil {
		return nil, err
	}
	defer func() { _ = s.Close() }()
	text, err := io.ReadAll(io.LimitReader(s, int64(limit)+1))
	if len(text) > limit {
		return nil, fmt.Errorf("it has over %d MiB, which is the limit", limit>>20)
	}
	return text, WithoutPath(err)
}

// WithoutPath drops the path from a file's error, for a caller that gives it.
func WithoutPath(err error) error {
	if pathErr, ok := err.(*fs.PathError); ok { //nolint:errorlint // a wrapped one is about another file
		return pathErr.Err
	}
	return err
}
