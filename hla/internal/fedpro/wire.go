package fedpro

import (
	"bytes"
	"encoding/binary"
	"math"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// maxItems is the most that one list has, so that a small item cannot stand for much memory.
const maxItems = 1 << 18

// A codec writes and reads a T as one field of a protobuf message.
type codec[T any] struct {
	wire protowire.Type
	put  func(b []byte, n protowire.Number, v *T) []byte
	get  func(v *T, number uint64, data []byte) error // one of the two, by the wire type
}

// A message is its fields, which are numbered from 1.
type message[T any] []codec[T]

func (m message[T]) put(b []byte, v *T) []byte {
	for i := range m {
		b = m[i].put(b, protowire.Number(i+1), v)
	}
	return b
}

// get passes over unknown fields, as protobuf asks.
func (m message[T]) get(v *T, b []byte) error {
	for len(b) > 0 {
		f, rest, err := nextField(b)
		if b = rest; err != nil {
			return err
		}
		if int(f.number) > len(m) {
			continue
		}
		c := &m[f.number-1]
		if f.wire != c.wire {
			return malformed("field %d has the wrong wire type", f.number)
		}
		if err := c.get(v, f.value, f.data); err != nil {
			return err
		}
	}
	return nil
}

type rawField struct {
	number protowire.Number
	wire   protowire.Type
	value  uint64
	data   []byte
}

func nextField(b []byte) (f rawField, rest []byte, err error) {
	var n int
	if f.number, f.wire, n = protowire.ConsumeTag(b); n > 0 {
		switch b = b[n:]; f.wire {
		case protowire.BytesType:
			f.data, n = protowire.ConsumeBytes(b)
		case protowire.VarintType:
			f.value, n = protowire.ConsumeVarint(b)
		case protowire.Fixed64Type:
			f.value, n = protowire.ConsumeFixed64(b)
		default:
			n = protowire.ConsumeFieldValue(f.number, f.wire, b)
		}
	}
	if n < 0 {
		return f, nil, malformed("%v", protowire.ParseError(n))
	}
	return f, b[n:], nil
}

// putNested writes a message as a field. Its length is known only afterwards, and mostly takes one byte.
func (m message[T]) putNested(b []byte, n protowire.Number, v *T) []byte {
	b = append(protowire.AppendTag(b, n, protowire.BytesType), 0)
	start := len(b)
	b = m.put(b, v)
	size := len(b) - start
	if more := protowire.SizeVarint(uint64(size)) - 1; more > 0 {
		b = append(b, make([]byte, more)...)
		copy(b[start+more:], b[start:])
	}
	binary.PutUvarint(b[start-1:], uint64(size))
	return b
}

// nested is a field that is a message.
func nested[T any](m ...codec[T]) codec[T] {
	return codec[T]{protowire.BytesType, message[T](m).putNested, func(v *T, _ uint64, data []byte) error { return message[T](m).get(v, data) }}
}

// in is a codec for a part of something.
func in[T, P any](part func(*T) *P, c codec[P]) codec[T] {
	return codec[T]{
		c.wire,
		func(b []byte, n protowire.Number, v *T) []byte { return c.put(b, n, part(v)) },
		func(v *T, number uint64, data []byte) error { return c.get(part(v), number, data) },
	}
}

// only leaves a field out unless it is given.
func only[T any](given func(*T) bool, c codec[T]) codec[T] {
	put := c.put
	c.put = func(b []byte, n protowire.Number, v *T) []byte {
		if !given(v) {
			return b
		}
		return put(b, n, v)
	}
	return c
}

func repeated[T any](c codec[T]) codec[[]T] {
	return codec[[]T]{
		c.wire,
		func(b []byte, n protowire.Number, list *[]T) []byte {
			for i := range *list {
				b = c.put(b, n, &(*list)[i])
			}
			return b
		},
		func(list *[]T, number uint64, data []byte) error {
			if len(*list) == maxItems {
				return malformed("a list of more than %d items", maxItems)
			}
			var item T
			*list = append(*list, item)
			return c.get(&(*list)[len(*list)-1], number, data)
		},
	}
}

// list is a message whose one field is repeated.
func list[T any](c codec[T]) codec[[]T] { return nested(repeated(c)) }

func scalar[T any](wire protowire.Type, put func([]byte, T) []byte, get func(number uint64, data []byte) T) codec[T] {
	return codec[T]{
		wire,
		func(b []byte, n protowire.Number, v *T) []byte { return put(protowire.AppendTag(b, n, wire), *v) },
		func(v *T, number uint64, data []byte) error { *v = get(number, data); return nil },
	}
}

// The plain types. What is read is copied, so that the frame's buffer can be used again.
var (
	bytesCodec = scalar(protowire.BytesType, protowire.AppendBytes, func(_ uint64, data []byte) []byte { return append([]byte(nil), data...) })
	// A client drops its session over a string that is not UTF-8, so none may get from one federate to another.
	stringCodec = scalar(protowire.BytesType, func(b []byte, s string) []byte { return protowire.AppendString(b, strings.ToValidUTF8(s, "\uFFFD")) },
		func(_ uint64, data []byte) string { return string(bytes.ToValidUTF8(data, []byte("\uFFFD"))) })
	uintCodec = scalar(protowire.VarintType, func(b []byte, v uint32) []byte { return protowire.AppendVarint(b, uint64(v)) },
		func(number uint64, _ []byte) uint32 { return uint32(min(number, math.MaxUint32)) })
	boolCodec = scalar(protowire.VarintType, func(b []byte, v bool) []byte { return protowire.AppendVarint(b, protowire.EncodeBool(v)) },
		func(number uint64, _ []byte) bool { return number != 0 })
	floatCodec = scalar(protowire.Fixed64Type, func(b []byte, v float64) []byte { return protowire.AppendFixed64(b, math.Float64bits(v)) },
		func(number uint64, _ []byte) float64 { return math.Float64frombits(number) })

	handleCodec = nested(scalar(protowire.BytesType, appendHandle, parseHandle))
	// The Evolved Java adapter has its own idea of these handles.
	transportCodec = nested(scalar(protowire.BytesType,
		func(b []byte, h service.Handle) []byte { return binary.BigEndian.AppendUint32(append(b, 4), uint32(h)) }, parseHandle))
	timeFields = nested(scalar(protowire.BytesType, func(b []byte, t service.Time) []byte { return binary.BigEndian.AppendUint64(append(b, 8), uint64(t)) },
		func(_ uint64, data []byte) service.Time { return service.ParseTime(data) }))
	// Protobuf leaves out empty bytes, which must not pass for time zero.
	timeCodec = codec[service.Time]{timeFields.wire, timeFields.put, func(t *service.Time, _ uint64, data []byte) error {
		*t = service.BadTime
		return timeFields.get(t, 0, data)
	}}
)

// appendHandle leaves no handle empty, which is how clients know it.
func appendHandle(b []byte, h service.Handle) []byte {
	if h == 0 {
		return append(b, 0)
	}
	return service.AppendHandle(append(b, 8), h)
}

func parseHandle(_ uint64, data []byte) service.Handle { return service.ParseHandle(data) }
