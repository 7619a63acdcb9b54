package codec

import (
	"encoding/binary"
	"fmt"
	"reflect"
	"slices"
	"unsafe"
)

// sliceHeader is the layout of every slice.
type sliceHeader struct {
	data     unsafe.Pointer
	len, cap int
}

// encode switches over steps instead of calling closures, which would make the value escape to the heap.
func (p *plan) encode(dst []byte, value unsafe.Pointer, depth int) []byte {
	if p.flat {
		return p.encodeFlat(dst, value)
	}
	for i := range p.steps {
		s := &p.steps[i]
		at := unsafe.Add(value, s.offset)
		switch s.op {
		case opCopy:
			dst = append(dst, memory(at, s.size)...)
		case opInt, opUint:
			dst = binary.LittleEndian.AppendUint64(dst, s.loadNumber(at))[:len(dst)+s.width]
		case opString:
			text := *(*string)(at)
			dst = append(binary.AppendUvarint(dst, uint64(len(text))), text...)
		case opArray:
			for j := range s.count {
				dst = s.elem.encode(dst, unsafe.Add(at, j*s.elem.size), depth)
			}
		case opSlice:
			dst = s.encodeSlice(dst, (*sliceHeader)(at), depth)
		case opMap:
			dst = s.table.encode(dst, *(*unsafe.Pointer)(at), depth)
		}
	}
	return dst
}

func (p *plan) encodeFlat(dst []byte, value unsafe.Pointer) []byte {
	end := len(dst)
	dst = slices.Grow(dst, p.least)[:end+p.least]
	for i := range p.steps {
		s := &p.steps[i]
		move(unsafe.Pointer(&dst[end]), unsafe.Add(value, s.offset), s.size)
		end += s.size
	}
	return dst
}

// move is copy without the call for the commonest sizes.
func move(to, from unsafe.Pointer, size int) {
	switch size {
	case 1:
		*(*byte)(to) = *(*byte)(from)
	case 4:
		*(*[4]byte)(to) = *(*[4]byte)(from)
	case 8:
		*(*[8]byte)(to) = *(*[8]byte)(from)
	default:
		copy(unsafe.Slice((*byte)(to), size), unsafe.Slice((*byte)(from), size))
	}
}

func (s *step) loadNumber(at unsafe.Pointer) uint64 {
	switch {
	case s.op == opInt:
		return uint64(*(*int)(at))
	case s.size == 2:
		return uint64(*(*uint16)(at))
	case s.size == 4:
		return uint64(*(*uint32)(at))
	default:
		return *(*uint64)(at)
	}
}

func (s *step) encodeSlice(dst []byte, slice *sliceHeader, depth int) []byte {
	if slice.data == nil {
		return append(dst, 0)
	}
	checkDepth(s.typ, depth)
	dst = binary.AppendUvarint(dst, uint64(slice.len)+1)
	switch elem := s.elem; {
	case elem.least == 0:
		dst = append(dst, make([]byte, slice.len)...)
	case elem.image:
		dst = append(dst, memory(slice.data, slice.len*elem.size)...)
	default:
		for i := range slice.len {
			dst = elem.encode(dst, unsafe.Add(slice.data, i*elem.size), depth+1)
		}
	}
	return dst
}

func checkDepth(t reflect.Type, depth int) {
	if depth >= maxDepth {
		panic(tooDeep(t))
	}
}

func tooDeep(t reflect.Type) error {
	return fmt.Errorf("%v %w: it contains itself, or lies more than %d slices and maps deep; link its parts by index or ID",
		t, ErrUnsavable, maxDepth)
}
