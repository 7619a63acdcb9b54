package devs

import (
	"fmt"
	"reflect"
	"unsafe"

	"github.com/warpbus/warpbus/internal/checkpoint/codec"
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
	t := &valueType{number: len(m.valueTypes), raw: c.Raw(), empty: len(c.Append(nil, new(T))) == 0, codec: c}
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
		copy(codec.Image(&value), encoded)
		return value
	}
	v := spare[T](c, p.value)
	*v = value // clears the fields that are not sent
	if err := p.value.codec.(*codec.Codec[T]).Decode(encoded, v); err != nil {
		c.Fail(fmt.Errorf("%w: a value of another type has arrived: %w", sim.ErrMismatch, err))
	}
	return *v
}

// schemaOf describes one of this package's own types, which can all be saved.
func schemaOf[T any]() *codec.Schema {
	c, _ := codec.For[T]()
	return c.Schema()
}
