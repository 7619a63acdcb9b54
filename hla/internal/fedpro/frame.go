// Package fedpro is the Federate Protocol of IEEE 1516.1-2025: its frames, the
// numbering by which a session is resumed, and its protobuf messages.
package fedpro

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

// ErrMalformed is wrapped by the errors for bytes that break the protocol.
var ErrMalformed = errors.New("malformed message")

func malformed(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrMalformed, fmt.Sprintf(format, args...))
}

// A Type of frame.
type Type uint32

// The types of frame.
const (
	NewSession        Type = 1
	NewSessionStatus  Type = 2
	Heartbeat         Type = 3
	HeartbeatResponse Type = 4
	Terminate         Type = 5
	Terminated        Type = 6
	Resume            Type = 10
	ResumeStatus      Type = 11
	Call              Type = 20
	CallResponse      Type = 21
	Callback          Type = 22
	CallbackResponse  Type = 23
)

// The statuses of a new session, and of a resumed one.
const (
	StatusOK       = 0
	BadVersion     = 1
	OutOfResources = 2
	NoSuchSession  = 1
	TooFewKept     = 2
)

// Version is the protocol's.
const Version = 1

const headerSize = 24

// A Number counts the frames of one direction. It has 31 bits, and wraps.
type Number uint32

// None is no number.
const None Number = 1 << 31

// Next is the number after n.
func (n Number) Next() Number { return (n + 1) % None }

// since counts the steps from an earlier number to n.
func (n Number) since(earlier Number) int { return int((n - earlier) % None) }

// A Frame is one message.
type Frame struct {
	Number       Number
	Session      uint64
	LastReceived Number
	Type         Type
	Body         []byte
}

// Append encodes the frame, with some words before its body.
func (f Frame) Append(b []byte, words ...uint32) []byte {
	b = binary.BigEndian.AppendUint32(b, uint32(headerSize+4*len(words)+len(f.Body)))
	b = binary.BigEndian.AppendUint32(b, uint32(f.Number))
	b = binary.BigEndian.AppendUint64(b, f.Session)
	b = binary.BigEndian.AppendUint32(b, uint32(f.LastReceived))
	b = binary.BigEndian.AppendUint32(b, uint32(f.Type))
	for _, word := range words {
		b = binary.BigEndian.AppendUint32(b, word)
	}
	return append(b, f.Body...)
}

// Word is the body's word at an index, or None if the body is too short.
func (f Frame) Word(i int) Number {
	if len(f.Body) < 4*i+4 {
		return None
	}
	return Number(binary.BigEndian.Uint32(f.Body[4*i:]))
}

// A Reader cuts a stream into frames.
type Reader struct {
	source io.Reader
	buffer []byte
	start  int // of what has not been returned
}

const readSize = 32 << 10

// NewReader returns a reader with a buffer of its own.
func NewReader(source io.Reader) *Reader { return &Reader{source: source} }

// Ready reports whether Next has a whole frame without reading.
func (r *Reader) Ready() bool {
	b := r.buffer[r.start:]
	return len(b) >= headerSize && uint64(len(b)) >= uint64(binary.BigEndian.Uint32(b))
}

// Next returns a frame of at most limit bytes, whose body is valid until it is called again.
func (r *Reader) Next(limit int) (Frame, error) {
	if err := r.fill(headerSize); err != nil {
		return Frame{}, err
	}
	size := binary.BigEndian.Uint32(r.buffer[r.start:])
	if size < headerSize || uint64(size) > uint64(limit) {
		return Frame{}, malformed("a frame of %d bytes, where %d to %d are allowed", size, headerSize, limit)
	}
	if err := r.fill(int(size)); err != nil {
		return Frame{}, err
	}
	b := r.buffer[r.start:][:size]
	r.start += int(size)
	return Frame{
		Number: Number(binary.BigEndian.Uint32(b[4:])), Session: binary.BigEndian.Uint64(b[8:]),
		LastReceived: Number(binary.BigEndian.Uint32(b[16:])), Type: Type(binary.BigEndian.Uint32(b[20:])), Body: b[headerSize:],
	}, nil
}

// fill grows the buffer as bytes come, not as a header claims.
func (r *Reader) fill(size int) error {
	for len(r.buffer)-r.start < size {
		if rest := r.buffer[r.start:]; len(rest) == 0 && cap(r.buffer) > 32*readSize {
			r.buffer = nil
		} else if r.start > 0 {
			r.buffer = append(r.buffer[:0], rest...)
		}
		r.buffer, r.start = slices.Grow(r.buffer, readSize), 0
		n, err := r.source.Read(r.buffer[len(r.buffer):cap(r.buffer)])
		if r.buffer = r.buffer[:len(r.buffer)+n]; err != nil && n == 0 {
			return err
		}
	}
	return nil
}
