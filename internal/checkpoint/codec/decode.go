package codec

import (
	"reflect"
	"unsafe"
)

func (p *plan) decodeAll(src []byte, value unsafe.Pointer) error {
	if p.flat && len(src) == p.least {
		return p.decodeFlat(src, value)
	}
	r := reader{src: src}
	if err := p.decode(&r, value, 0); err != nil {
		return err
	}
	return r.finish()
}

// decodeFlat needs src to have the plan's size.
func (p *plan) decodeFlat(src []byte, value unsafe.Pointer) error {
	for i := range p.steps {
		s := &p.steps[i]
		if !validBools(src, s.bools) {
			return errBool
		}
		move(unsafe.Add(value, s.offset), unsafe.Pointer(&src[0]), s.size)
		src = src[s.size:]
	}
	return nil
}

func (p *plan) decode(r *reader, value unsafe.Pointer, depth int) error {
	for i := range p.steps {
		s := &p.steps[i]
		at := unsafe.Add(value, s.offset)
		var err error
		switch s.op {
		case opCopy:
			err = decodeImages(r, at, 1, s.size, s.bools)
		case opInt, opUint:
			err = s.decodeNumber(r, at)
		case opString:
			var text []byte
			text, err = r.text()
			*(*string)(at) = string(text)
		case opArray:
			err = s.elem.decodeMany(r, at, s.count, depth)
		case opSlice:
			err = s.decodeSlice(r, (*sliceHeader)(at), depth)
		case opMap:
			*(*unsafe.Pointer)(at), err = s.table.decode(r, depth)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *plan) decodeMany(r *reader, first unsafe.Pointer, count, depth int) error {
	if p.image {
		return decodeImages(r, first, count, p.size, p.bools)
	}
	for i := range count {
		if err := p.decode(r, unsafe.Add(first, i*p.size), depth); err != nil {
			return err
		}
	}
	return nil
}

func decodeImages(r *reader, first unsafe.Pointer, count, size int, bools []span) error {
	b, err := r.take(count * size)
	if err != nil {
		return err
	}
	if len(bools) > 0 {
		for i := range count {
			if !validBools(b[i*size:], bools) {
				return errBool
			}
		}
	}
	copy(memory(first, len(b)), b)
	return nil
}

func (s *step) decodeNumber(r *reader, at unsafe.Pointer) error {
	b, err := r.take(s.width)
	if err != nil {
		return err
	}
	n := littleUint(b)
	switch {
	case s.op == opInt:
		*(*int)(at) = int(n)
	case s.size == 2:
		*(*uint16)(at) = uint16(n)
	case s.size == 4:
		*(*uint32)(at) = uint32(n)
	default:
		*(*uint64)(at) = n
	}
	if s.loadNumber(at) != n {
		return errRange
	}
	return nil
}

func (s *step) decodeSlice(r *reader, slice *sliceHeader, depth int) error {
	n, err := r.count(s.elem.least, depth)
	if err != nil {
		return err
	}
	if n == nilCount {
		*slice = sliceHeader{}
		return nil
	}
	*slice = sliceHeader{data: s.allocate(n), len: n, cap: n}
	return s.elem.decodeMany(r, slice.data, n, depth+1)
}

// allocate makes room for n elements. Only memory that the collector must scan needs their type.
func (s *step) allocate(n int) unsafe.Pointer {
	if s.elem.pointers && n > 0 {
		return reflect.MakeSlice(s.typ, n, n).UnsafePointer()
	}
	return unsafe.Pointer(unsafe.SliceData(make([]uint64, (n*s.elem.size+7)/8)))
}
