// Package link makes reliable, ordered links out of a network that loses,
// doubles and reorders frames.
//
// It is a state machine: frames and the time go in, frames and whole batches
// come out. docs/wire.md gives the format.
package link

import (
	"encoding/binary"
	"errors"
	"math"
)

// Version is the first byte of every frame.
const Version = 1

// maxHeader is the most that a header can take.
const maxHeader = 2 + 8 + 2*binary.MaxVarintLen32 + 3*binary.MaxVarintLen64

// A Kind says what a frame mainly carries. It becomes part of the subject, for
// operators; all kinds share one order.
type Kind uint8

// The kinds, least telling first: a batch has the highest kind of its records.
const (
	Ack Kind = iota
	Null
	Control
	Data
	Anti
	NumKinds
)

// String is the kind's token in a subject.
func (k Kind) String() string {
	return [NumKinds]string{"ack", "null", "control", "data", "anti"}[k]
}

const (
	flagMore  = 1 << iota // the batch goes on in the next frame
	flagProbe             // no payload: seq is the last frame sent, or 0, and wants an answer at once
)

var (
	errMalformed = errors.New("malformed frame")
	errVersion   = errors.New("frame of another protocol version")
)

type header struct {
	flags    byte
	run      uint64
	from, to uint32
	seq      uint64 // from 1; 0 if the frame only acknowledges
	ack      uint64 // every frame up to this one has arrived
	missing  uint64 // so many after ack have not, though a later one or a probe has
}

func (h *header) append(b []byte) []byte {
	b = append(b, Version, h.flags)
	b = binary.LittleEndian.AppendUint64(b, h.run)
	for _, v := range [...]uint64{uint64(h.from), uint64(h.to), h.seq, h.ack, h.missing} {
		b = binary.AppendUvarint(b, v)
	}
	return b
}

func parse(frame []byte) (header, []byte, error) {
	if len(frame) < 10 {
		return header{}, nil, errMalformed
	}
	if frame[0] != Version {
		return header{}, nil, errVersion
	}
	var fields [5]uint64
	rest := frame[10:]
	for i := range fields {
		v, n := binary.Uvarint(rest)
		if n <= 0 {
			return header{}, nil, errMalformed
		}
		fields[i], rest = v, rest[n:]
	}
	if max(fields[0], fields[1]) > math.MaxUint32 {
		return header{}, nil, errMalformed
	}
	return header{
		flags: frame[1], run: binary.LittleEndian.Uint64(frame[2:]),
		from: uint32(fields[0]), to: uint32(fields[1]), seq: fields[2], ack: fields[3], missing: fields[4],
	}, rest, nil
}
