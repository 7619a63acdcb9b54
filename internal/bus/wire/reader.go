package wire

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/timemgr"
)

// ErrMalformed means that bytes from a peer are not what a Writer writes.
var ErrMalformed = errors.New("malformed record")

// A Reader takes fields from a batch. After the first fault it is empty and
// yields zeros, so a caller checks Err once a record.
type Reader struct {
	buf []byte
	pos int
	err error

	time    timemgr.Time
	seq     uint64
	symbols []string
}

// Reset turns to the link's next batch.
func (r *Reader) Reset(batch []byte) { r.buf, r.pos = batch, 0 }

// Len is the number of bytes not yet read.
func (r *Reader) Len() int { return len(r.buf) - r.pos }

// Err is ErrMalformed after a fault, and nil before.
func (r *Reader) Err() error { return r.err }

// Fail marks the batch as malformed.
func (r *Reader) Fail() { r.err, r.pos = ErrMalformed, len(r.buf) }

// Byte reads one byte.
func (r *Reader) Byte() byte {
	if r.pos >= len(r.buf) {
		r.Fail()
		return 0
	}
	r.pos++
	return r.buf[r.pos-1]
}

// Uint reads a varint.
func (r *Reader) Uint() uint64 {
	if r.pos < len(r.buf) && r.buf[r.pos] < 0x80 {
		r.pos++
		return uint64(r.buf[r.pos-1])
	}
	v, n := binary.Uvarint(r.buf[r.pos:])
	if n <= 0 {
		r.Fail()
		return 0
	}
	r.pos += n
	return v
}

// Uint32 reads a varint that must fit 32 bits.
func (r *Reader) Uint32() uint32 {
	v := r.Uint()
	if v > math.MaxUint32 {
		r.Fail()
		return 0
	}
	return uint32(v)
}

func (r *Reader) signed() int64 {
	v := r.Uint()
	return int64(v>>1) ^ -int64(v&1)
}

// Count reads the number of items that follow. Each takes at least a byte, so
// a peer cannot claim more memory than it has sent.
func (r *Reader) Count() int {
	n := r.Uint()
	if n > uint64(r.Len()) {
		r.Fail()
		return 0
	}
	return int(n)
}

// Bytes reads a length and that many bytes, which stay part of the batch.
func (r *Reader) Bytes() []byte {
	n := r.Count()
	r.pos += n
	return r.buf[r.pos-n : r.pos : r.pos]
}

// Text reads a string.
func (r *Reader) Text() string { return string(r.Bytes()) }

// Seq reads a sequence number.
func (r *Reader) Seq() uint64 {
	r.seq += uint64(r.signed())
	return r.seq
}

// Stamp reads a moment of logical time.
func (r *Reader) Stamp() timemgr.Stamp {
	switch depth := r.Uint(); {
	case depth == 0:
		return timemgr.Never()
	case depth == 1:
		return timemgr.Dawn()
	case depth-2 > math.MaxUint32:
		r.Fail()
		return timemgr.Never()
	default:
		r.time += timemgr.Time(r.signed())
		return timemgr.Stamp{Time: r.time, Depth: uint32(depth - 2)}
	}
}

// Symbol reads a name.
func (r *Reader) Symbol() string {
	code := r.Uint()
	if code >= symbolFirst {
		if code-symbolFirst >= uint64(len(r.symbols)) {
			r.Fail()
			return ""
		}
		return r.symbols[code-symbolFirst]
	}
	s := r.Text()
	if len(s) > names.MaxLength || (code == symbolDefined && len(r.symbols) == maxSymbols) {
		r.Fail()
		return ""
	}
	if code == symbolDefined {
		r.symbols = append(r.symbols, s)
	}
	return s
}

func (r *Reader) float() float64 {
	if r.Len() < 8 {
		r.Fail()
		return 0
	}
	r.pos += 8
	return math.Float64frombits(binary.LittleEndian.Uint64(r.buf[r.pos-8:]))
}

// Region reads a valid region, into the storage of reuse if it fits.
func (r *Reader) Region(reuse ddm.Region) ddm.Region {
	n, points := r.Count(), r.Uint()
	if n > ddm.MaxDimensions {
		r.Fail()
		return nil
	}
	region := reuse[:0]
	if cap(region) < n {
		region = make(ddm.Region, 0, n)
	}
	for i := range n {
		span := ddm.At(r.Symbol(), r.float())
		if points&(1<<i) == 0 {
			span.Hi = r.float()
		}
		region = append(region, span)
	}
	if region.Validate() != nil {
		r.Fail()
		return nil
	}
	return region
}

// Regions reads a set of regions, into the storage of reuse if it fits.
func (r *Reader) Regions(reuse []ddm.Region) []ddm.Region {
	set := reuse[:0]
	for n := r.Count(); n > 0 && r.err == nil; n-- {
		var old ddm.Region
		if len(set) < len(reuse) {
			old = reuse[len(set)]
		}
		set = append(set, r.Region(old))
	}
	return set
}
