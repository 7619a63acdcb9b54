package devs

import (
	"fmt"
	"reflect"
	"unsafe"

	"github.com/warpbus/warpbus/internal/codec"
	"github.com/warpbus/warpbus/sim"
)

// A valueType is what all ports of one Go type share.
type valueType struct {
	number int
	raw    bool // the encoding is the memory
	empty  bool // the encoding has no bytes
	codec  any  // a *codec.Codec of the type
}

func valueTypeOf[T any](m *Model) (*valueType, error) {
	typ := reflect.TypeFor[T]()
	if t := m.valueTypes[typ]; t != nil {
		return t, nil
	}
	c, err := codec.For[T]()
	if err != nil {
		return nil, err
	}
	t := &valueType{number: len(m.valueTypes), empty: len(c.Append(nil, new(T))) == 0, codec: c}
	_, t.raw = c.Raw()
	m.valueTypes[typ] = t
	return t, nil
}

// spare returns the node's own T. Values pass through it on their way to and from the
// codec, which would otherwise move each of them to the heap.
func spare[T any](c *Context, t *valueType) *T {
	v, ok := c.spares[t.number].(*T)
	if !ok {
		v = new(T)
		c.spares[t.number] = v
	}
	return v
}

func encode[T any](c *Context, t *valueType, value T) []byte {
	v := spare[T](c, t)
	*v = value
	c.encoded = t.codec.(*codec.Codec[T]).Append(c.encoded[:0], v)
	return c.encoded
}

func decode[T any](c *Context, p *port, encoded []byte) (value T) {
	if p.raw && len(encoded) == int(unsafe.Sizeof(value)) {
		copy(bytesOf(&value), encoded)
		return value
	}
	v := spare[T](c, p.value)
	*v = value // clears the fields that are not sent
	if err := p.value.codec.(*codec.Codec[T]).Decode(encoded, v); err != nil {
		c.Fail(fmt.Errorf("%w: a value of another type has arrived: %w", sim.ErrMismatch, err))
	}
	return *v
}

func bytesOf[T any](v *T) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(v)), unsafe.Sizeof(*v)) }

// nest adds the types of one schema to another, and returns the index of the first.
func nest(outer, inner *codec.Schema) int {
	base := len(outer.Types)
	outer.Version = inner.Version
	for _, t := range inner.Types {
		if t.Kind == codec.Map {
			t.Key += base
		}
		if t.Kind == codec.Map || t.Kind == codec.Slice || t.Kind == codec.Array {
			t.Elem += base
		}
		fields := t.Fields
		t.Fields = nil
		for _, f := range fields {
			t.Fields = append(t.Fields, codec.Field{Name: f.Name, Type: f.Type + base})
		}
		outer.Types = append(outer.Types, t)
	}
	return base
}

// schemaOf describes one of this package's own types, which can all be saved.
func schemaOf[T any]() *codec.Schema {
	c, _ := codec.For[T]()
	return c.Schema()
}
