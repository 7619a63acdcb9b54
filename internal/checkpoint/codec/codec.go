// Package codec saves and restores plain Go values: a model's states and messages.
//
// The encoding is canonical and the same on every architecture, so it can be hashed and stored:
//
//	bool            one byte, 0 or 1
//	numbers         little-endian; int and uint take 8 bytes; floats keep their exact bits
//	string          shortest uvarint of the length, then the bytes
//	struct, array   the parts in order, without padding
//	slice           shortest uvarint: 0 for nil, otherwise the length plus 1; then the elements
//	map             counted as a slice is; then each key and its value, sorted by their bytes
//
// A slice element or map entry that would take no bytes takes one zero byte, so that input can never
// claim more elements than it has bytes. Blank fields and fields tagged `sim:"-"` are not saved.
// Nor are a slice's spare capacity, or the fact that two slices or maps share storage.
package codec

import (
	"errors"
	"fmt"
	"reflect"
	"unsafe"
)

// ErrUnsavable marks a type or value that could not be restored faithfully.
var ErrUnsavable = errors.New("cannot be saved")

// ErrMalformed marks bytes that are not the encoding of any value of the type.
var ErrMalformed = errors.New("malformed value")

// maxDepth bounds how deep slices and maps may nest, which stops cyclic data well short of the stack's limit.
const maxDepth = 4096

// Codec encodes and decodes values of type T. It is safe for concurrent use.
type Codec[T any] struct {
	plan plan
}

// For compiles the codec of T. Its error wraps [ErrUnsavable] and names the field at fault.
func For[T any]() (*Codec[T], error) {
	t := reflect.TypeFor[T]()
	if err := checkSavable(t); err != nil {
		return nil, err
	}
	if err := describe(t).Validate(); err != nil {
		return nil, fmt.Errorf("%v %w: %w", t, ErrUnsavable, err)
	}
	return &Codec[T]{plan: *compile(t, littleEndian())}, nil
}

// Append appends the encoding of *v to dst. If slices and maps nest more than 4,096 deep, as they do in
// cyclic data, it panics with an error that wraps [ErrUnsavable].
func (c *Codec[T]) Append(dst []byte, v *T) []byte {
	if c.plan.image {
		return append(dst, memory(unsafe.Pointer(v), c.plan.size)...)
	}
	return c.plan.encode(dst, unsafe.Pointer(v), 0)
}

// Decode overwrites every saved field of *v from src, which must hold exactly one value. The result shares no
// storage with src or with the old *v. On an error, which wraps [ErrMalformed], *v may be partly overwritten.
func (c *Codec[T]) Decode(src []byte, v *T) error {
	if c.plan.image && len(src) == c.plan.size && len(c.plan.bools) == 0 {
		copy(memory(unsafe.Pointer(v), c.plan.size), src)
		return nil
	}
	return c.plan.decodeAll(src, unsafe.Pointer(v))
}

// Raw reports whether the encoding is exactly T's [Image] on this machine. Callers may then copy values as
// bytes. T may hold bools, which only Decode checks, so bytes from outside belong there.
func (c *Codec[T]) Raw() bool { return c.plan.image }

// Image is the memory of a value.
func Image[T any](v *T) []byte { return memory(unsafe.Pointer(v), int(unsafe.Sizeof(*v))) }

// Schema builds a description of the encoding.
func (c *Codec[T]) Schema() *Schema {
	return describe(reflect.TypeFor[T]())
}

func memory(at unsafe.Pointer, size int) []byte {
	return unsafe.Slice((*byte)(at), size)
}
