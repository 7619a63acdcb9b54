package codec

import (
	"bytes"
	"encoding/binary"
	"fmt"
)

var (
	errShort    = fmt.Errorf("%w: it is cut short", ErrMalformed)
	errTrailing = fmt.Errorf("%w: bytes are left over", ErrMalformed)
	errLength   = fmt.Errorf("%w: a length is badly written or exceeds the data", ErrMalformed)
	errBool     = fmt.Errorf("%w: a bool is neither 0 nor 1", ErrMalformed)
	errFiller   = fmt.Errorf("%w: an empty element is not a zero byte", ErrMalformed)
	errKeys     = fmt.Errorf("%w: map keys repeat or are out of order", ErrMalformed)
	errDepth    = fmt.Errorf("%w: slices and maps nest more than %d deep", ErrMalformed, maxDepth)
	errRange    = fmt.Errorf("%w: a number does not fit this machine's int", ErrMalformed)
)

// nilCount is what count returns for a nil slice or map.
const nilCount = -1

// reader takes encoded bytes apart, accepting only their canonical form.
type reader struct {
	src []byte
	pos int
	// claimed is the bytes that all counts so far need at least. Checking each count only against the
	// bytes left would let nested counts claim the same bytes again and again.
	claimed int
}

func (r *reader) take(n int) ([]byte, error) {
	if n > len(r.src)-r.pos {
		return nil, errShort
	}
	r.pos += n
	return r.src[r.pos-n : r.pos], nil
}

// length reads a number that is at most one more than the bytes left.
func (r *reader) length() (int, error) {
	n, size := binary.Uvarint(r.src[r.pos:])
	if size == 0 {
		return 0, errShort
	}
	if size < 0 || size > 1 && r.src[r.pos+size-1] == 0 || n > uint64(len(r.src)-r.pos) {
		return 0, errLength
	}
	r.pos += size
	return int(n), nil
}

func (r *reader) text() ([]byte, error) {
	n, err := r.length()
	if err != nil {
		return nil, err
	}
	return r.take(n)
}

// count reads the size of a slice or map whose elements take at least the given bytes each.
// Elements that take none are consumed with it.
func (r *reader) count(least, depth int) (int, error) {
	n, err := r.length()
	if err != nil || n == 0 {
		return nilCount, err
	}
	n--
	if depth >= maxDepth {
		return 0, errDepth
	}
	if least == 0 {
		filler, err := r.take(n)
		if err == nil && len(bytes.TrimLeft(filler, "\x00")) > 0 {
			err = errFiller
		}
		return n, err
	}
	if n > (len(r.src)-r.claimed)/least {
		return 0, errLength
	}
	r.claimed += n * least
	return n, nil
}

// ascends checks that the map entry which began at start and has just been read sorts after the last one.
func (r *reader) ascends(last span, start int) bool {
	return bytes.Compare(r.src[last.start:last.end], r.src[start:r.pos]) <= 0
}

func (r *reader) finish() error {
	if r.pos != len(r.src) {
		return errTrailing
	}
	return nil
}

func validBools(b []byte, bools []span) bool {
	for _, s := range bools {
		for _, value := range b[s.start:s.end] {
			if value > 1 {
				return false
			}
		}
	}
	return true
}

// littleUint reads a little-endian number of up to 8 bytes.
func littleUint(b []byte) uint64 {
	var wide [8]byte
	copy(wide[:], b)
	return binary.LittleEndian.Uint64(wide[:])
}
