// Package wire encodes the fields of the records that members exchange.
//
// A Writer and a Reader at the two ends of one ordered link share state: times
// and sequence numbers travel as differences, and names as numbers after their
// first use. docs/wire.md gives the format.
package wire

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/timemgr"
)

const (
	// maxSymbols bounds a link's dictionary. Later names are spelled out.
	maxSymbols = 1 << 14
	// hotSymbols are found by comparison, which beats hashing for so few.
	hotSymbols = 8

	symbolSpelled = 0
	symbolDefined = 1
	symbolFirst   = 2
)

// A Writer appends fields to Buf.
type Writer struct {
	Buf []byte

	time timemgr.Time
	seq  uint64
	hot  []string
	cold map[string]uint64
}

// Byte writes one byte.
func (w *Writer) Byte(b byte) { w.Buf = append(w.Buf, b) }

// Uint writes a varint.
func (w *Writer) Uint(v uint64) { w.Buf = binary.AppendUvarint(w.Buf, v) }

// Count writes a length or an index.
func (w *Writer) Count(n int) { w.Uint(uint64(n)) }

// Bytes writes a length and that many bytes.
func (w *Writer) Bytes(b []byte) {
	w.Count(len(b))
	w.Buf = append(w.Buf, b...)
}

// Text writes a string that is not expected again.
func (w *Writer) Text(s string) {
	w.Count(len(s))
	w.Buf = append(w.Buf, s...)
}

// Seq writes a sequence number.
func (w *Writer) Seq(seq uint64) {
	w.Buf = binary.AppendVarint(w.Buf, int64(seq-w.seq))
	w.seq = seq
}

// Stamp writes a moment of logical time.
func (w *Writer) Stamp(s timemgr.Stamp) {
	switch s {
	case timemgr.Never():
		w.Byte(0)
	case timemgr.Dawn():
		w.Byte(1)
	default:
		w.Uint(uint64(s.Depth) + 2)
		w.Buf = binary.AppendVarint(w.Buf, int64(s.Time-w.time))
		w.time = s.Time
	}
}

// Symbol writes a name that is likely to recur.
func (w *Writer) Symbol(s string) {
	if i := slices.Index(w.hot, s); i >= 0 {
		w.Byte(byte(i + symbolFirst))
		return
	}
	if id, known := w.cold[s]; known {
		w.Uint(id + symbolFirst)
		return
	}
	switch id := len(w.hot) + len(w.cold); {
	case id >= maxSymbols:
		w.Byte(symbolSpelled)
	case id < hotSymbols:
		w.hot = append(w.hot, s)
		w.Byte(symbolDefined)
	default:
		if w.cold == nil {
			w.cold = map[string]uint64{}
		}
		w.cold[s] = uint64(id)
		w.Byte(symbolDefined)
	}
	w.Text(s)
}

// Region writes a valid region. A point takes one number, not two.
func (w *Writer) Region(r ddm.Region) {
	var points uint64
	for i := range r {
		if r[i].Lo == r[i].Hi {
			points |= 1 << i
		}
	}
	w.Count(len(r))
	w.Uint(points)
	for i := range r {
		w.Symbol(r[i].Dim)
		w.Buf = binary.LittleEndian.AppendUint64(w.Buf, math.Float64bits(r[i].Lo))
		if points&(1<<i) == 0 {
			w.Buf = binary.LittleEndian.AppendUint64(w.Buf, math.Float64bits(r[i].Hi))
		}
	}
}

// Regions writes a set of regions.
func (w *Writer) Regions(set []ddm.Region) {
	w.Count(len(set))
	for _, r := range set {
		w.Region(r)
	}
}
