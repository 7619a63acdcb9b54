package codec

// check verifies that encoded is exactly one value.
func (l *layout) check(encoded []byte) error {
	r := reader{src: encoded}
	if err := l.skip(&r, 0, 0); err != nil {
		return err
	}
	return r.finish()
}

// skip verifies and passes over one value of the given type.
func (l *layout) skip(r *reader, index, depth int) error {
	if l.least[index] == 0 {
		return nil
	}
	switch t := &l.types[index]; t.Kind {
	case String:
		_, err := r.text()
		return err
	case Struct:
		for _, f := range t.Fields {
			if err := l.skip(r, f.Type, depth); err != nil {
				return err
			}
		}
		return nil
	case Array:
		return l.skipMany(r, t.Elem, t.Len, depth)
	case Slice:
		n, err := r.count(l.least[t.Elem], depth)
		if err != nil {
			return err
		}
		return l.skipMany(r, t.Elem, n, depth+1)
	case Map:
		return l.skipMap(r, t, depth)
	default:
		b, err := r.take(l.least[index])
		if err == nil && t.Kind == Bool && b[0] > 1 {
			return errBool
		}
		return err
	}
}

func (l *layout) skipMany(r *reader, index, count, depth int) error {
	for range count {
		if err := l.skip(r, index, depth); err != nil {
			return err
		}
	}
	return nil
}

func (l *layout) skipMap(r *reader, t *Type, depth int) error {
	n, err := r.count(l.least[t.Key]+l.least[t.Elem], depth)
	if err != nil {
		return err
	}
	var last span
	for range n {
		start := r.pos
		if err := l.skip(r, t.Key, depth+1); err != nil {
			return err
		}
		if err := l.skip(r, t.Elem, depth+1); err != nil {
			return err
		}
		if !r.ascends(last, start) {
			return errKeys
		}
		last = span{start, r.pos}
	}
	return nil
}

// cursor reads bytes that have passed check, so that nothing can fail.
type cursor struct {
	*layout
	reader
}

func (l *layout) over(checked []byte) *cursor {
	return &cursor{l, reader{src: checked}}
}

// next returns the bytes of the next value.
func (c *cursor) next(index int) []byte {
	start := c.pos
	_ = c.skip(&c.reader, index, 0)
	return c.src[start:c.pos]
}

// elements starts on an array, slice or map, and returns its length or nilCount.
func (c *cursor) elements(t *Type) int {
	if t.Kind == Array {
		return t.Len
	}
	least := c.least[t.Elem]
	if t.Kind == Map {
		least += c.least[t.Key]
	}
	n, _ := c.count(least, 0)
	return n
}
