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
const Version = 2

// maxHeader is the most that a header can take.
const maxHeader = fixedHeader + 2*binary.MaxVarintLen32 + 3*binary.MaxVarintLen64

const (
	fixedHeader = 5 + 8
	// maxPosition keeps sums of positions from overflowing.
	maxPosition = 1 << 60
)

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
	flagMore   = 1 << iota // the batch goes on in the next frame
	flagProbe              // no payload: seq is the end of all that was sent, or 0, and wants an answer at once
	flagUrgent             // wants an acknowledgement at once
	flagClosed             // the sender has given the link up, and acknowledges what it has discarded
	flagGaps               // the payload lists further gaps, and is no part of a batch
)

var (
	errMalformed = errors.New("malformed frame")
	errVersion   = errors.New("frame of another protocol version")
)

// Positions count the bytes of a link's batches, so that what is sent again can be cut anew.
type header struct {
	flags byte
	// limit is the binary logarithm of the largest frame that the sender's server takes.
	limit byte
	// round counts the sender's probes, and echo is the latest round that it has had.
	round, echo byte
	run         uint64
	from, to    uint32
	seq         uint64 // the position of the payload
	ack         uint64 // all before this position has arrived
	missing     uint64 // so many bytes after ack have not, though later ones or a probe have
}

func (h *header) append(b []byte) []byte {
	b = append(b, Version, h.flags, h.limit, h.round, h.echo)
	b = binary.LittleEndian.AppendUint64(b, h.run)
	for _, v := range [...]uint64{uint64(h.from), uint64(h.to), h.seq, h.ack, h.missing} {
		b = binary.AppendUvarint(b, v)
	}
	return b
}

func parse(frame []byte) (header, []byte, error) {
	if len(frame) < fixedHeader {
		return header{}, nil, errMalformed
	}
	if frame[0] != Version {
		return header{}, nil, errVersion
	}
	var fields [5]uint64
	rest := frame[fixedHeader:]
	for i := range fields {
		v, n := binary.Uvarint(rest)
		if n <= 0 {
			return header{}, nil, errMalformed
		}
		fields[i], rest = v, rest[n:]
	}
	if max(fields[0], fields[1]) > math.MaxUint32 || max(fields[2], fields[3], fields[4]) > maxPosition {
		return header{}, nil, errMalformed
	}
	return header{
		flags: frame[1], limit: frame[2], round: frame[3], echo: frame[4], run: binary.LittleEndian.Uint64(frame[5:]),
		from: uint32(fields[0]), to: uint32(fields[1]), seq: fields[2], ack: fields[3], missing: fields[4],
	}, rest, nil
}
