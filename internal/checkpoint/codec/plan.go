package codec

import (
	"encoding/binary"
	"reflect"
	"slices"
)

type operation uint8

const (
	opCopy operation = iota // memory that is already in encoded form
	opInt                   // a signed number whose width or byte order differs from its encoding's
	opUint                  // likewise unsigned, or the bits of a float
	opString
	opArray
	opSlice
	opMap
)

// span is the bytes from start up to end.
type span struct{ start, end int }

// step encodes one stretch of a value's memory.
type step struct {
	op     operation
	offset int
	size   int          // in memory
	width  int          // opInt, opUint: encoded size
	count  int          // opArray
	bools  []span       // opCopy: the bytes, from offset, that must be 0 or 1
	elem   *plan        // opArray, opSlice
	typ    reflect.Type // opSlice
	table  *mapPlan     // opMap
}

// plan is the steps that encode one type, with nested structs flattened.
type plan struct {
	steps    []step
	size     int    // in memory
	least    int    // the size of the shortest encoding
	image    bool   // the encoding is the memory
	bools    []span // of an image
	flat     bool   // all steps are copies
	pointers bool   // holds strings, slices or maps
}

type compiler struct {
	copyNumbers bool
	elements    map[reflect.Type]*plan
}

func littleEndian() bool { return binary.NativeEndian.Uint16([]byte{1, 0}) == 1 }

// compile plans a savable type. Without copyNumbers it assumes nothing about byte order.
func compile(t reflect.Type, copyNumbers bool) *plan {
	c := compiler{copyNumbers: copyNumbers, elements: map[reflect.Type]*plan{}}
	return c.element(t)
}

// element returns the shared plan of t, which is still unfinished if t is recursive.
func (c *compiler) element(t reflect.Type) *plan {
	p := c.elements[t]
	if p == nil {
		p = new(plan)
		c.elements[t] = p
		*p = c.whole(t)
	}
	return p
}

func (c *compiler) whole(t reflect.Type) plan {
	p := plan{size: int(t.Size())}
	c.add(&p, t, 0)
	p.flat = !slices.ContainsFunc(p.steps, func(s step) bool { return s.op != opCopy })
	p.image = p.flat && p.least == p.size
	if p.image && p.size > 0 {
		p.bools = p.steps[0].bools
	}
	return p
}

func (c *compiler) add(p *plan, t reflect.Type, offset int) {
	size := int(t.Size())
	switch t.Kind() {
	case reflect.Bool:
		p.addCopy(offset, 1, []span{{0, 1}})
	case reflect.Int:
		c.addNumber(p, opInt, offset, size, 8)
	case reflect.Uint:
		c.addNumber(p, opUint, offset, size, 8)
	case reflect.Complex64, reflect.Complex128:
		c.addNumber(p, opUint, offset, size/2, size/2)
		c.addNumber(p, opUint, offset+size/2, size/2, size/2)
	case reflect.String:
		p.addCounted(step{op: opString, offset: offset})
	case reflect.Slice:
		p.addCounted(step{op: opSlice, offset: offset, typ: t, elem: c.element(t.Elem())})
	case reflect.Map:
		p.addCounted(step{op: opMap, offset: offset, table: &mapPlan{typ: t, key: c.element(t.Key()), elem: c.element(t.Elem())}})
	case reflect.Array:
		c.addArray(p, t, offset)
	case reflect.Struct:
		for f := range t.Fields() {
			if saved(f) {
				c.add(p, f.Type, offset+int(f.Offset))
			}
		}
	default:
		c.addNumber(p, opUint, offset, size, size)
	}
}

func (c *compiler) addNumber(p *plan, op operation, offset, size, width int) {
	if size == width && (c.copyNumbers || size == 1) {
		p.addCopy(offset, size, nil)
		return
	}
	p.steps = append(p.steps, step{op: op, offset: offset, size: size, width: width})
	p.least += width
}

func (c *compiler) addArray(p *plan, t reflect.Type, offset int) {
	elem := c.whole(t.Elem())
	switch {
	case t.Len() == 0 || elem.least == 0:
	case elem.image:
		for i := range t.Len() {
			p.addCopy(offset+i*elem.size, elem.size, elem.bools)
		}
	default:
		p.steps = append(p.steps, step{op: opArray, offset: offset, count: t.Len(), elem: &elem})
		p.least += t.Len() * elem.least
		p.pointers = p.pointers || elem.pointers
	}
}

// addCopy extends the last step where the memory is adjacent.
func (p *plan) addCopy(offset, size int, bools []span) {
	n := len(p.steps)
	if n == 0 || p.steps[n-1].op != opCopy || p.steps[n-1].offset+p.steps[n-1].size != offset {
		p.steps = append(p.steps, step{op: opCopy, offset: offset})
	}
	s := &p.steps[len(p.steps)-1]
	for _, b := range bools {
		if last := len(s.bools) - 1; last >= 0 && s.bools[last].end == s.size+b.start {
			s.bools[last].end = s.size + b.end
		} else {
			s.bools = append(s.bools, span{s.size + b.start, s.size + b.end})
		}
	}
	s.size += size
	p.least += size
}

func (p *plan) addCounted(s step) {
	p.steps = append(p.steps, s)
	p.least++
	p.pointers = true
}
