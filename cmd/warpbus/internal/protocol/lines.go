package protocol

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/warpbus/warpbus"
)

// A lineReader holds at most its limit of any line.
type lineReader struct {
	in     *bufio.Reader
	limit  int
	number int
}

func newLineReader(in io.Reader, limit int) *lineReader {
	return &lineReader{in: bufio.NewReaderSize(in, 64<<10), limit: limit}
}

// next returns the next line that is not blank, for the caller to keep. After
// ErrTooLarge it can be called again.
func (r *lineReader) next() ([]byte, error) {
	for {
		line, err := r.read()
		// Some shells begin what they pipe with a byte-order mark.
		if line = bytes.Trim(bytes.TrimPrefix(line, []byte("\uFEFF")), blanks); len(line) > 0 {
			return line, nil
		}
		if err != nil {
			return nil, err
		}
	}
}

func (r *lineReader) read() ([]byte, error) {
	r.number++
	var parts [][]byte
	for size := 0; ; {
		part, err := r.in.ReadSlice('\n')
		part = bytes.TrimSuffix(part, []byte("\n"))
		size += len(part)
		switch more := errors.Is(err, bufio.ErrBufferFull); {
		case size > r.limit && more:
			parts = nil
		case size > r.limit:
			return nil, fmt.Errorf("%w: the line has %d bytes, and --max-line is %d", warpbus.ErrTooLarge, size, r.limit)
		case more:
			parts = append(parts, bytes.Clone(part))
		case parts == nil:
			return bytes.Clone(part), err
		default:
			return bytes.Join(append(parts, part), nil), err
		}
	}
}
