package codec

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"
)

const absent = "absent"

// FirstDifference finds the first place at which two encoded values differ. The path reads like
// `queue[2].stock["bolts"]`; it is "." for the value as a whole, and empty only if the values are equal.
// Was and is give that place in a and in b, as JSON, or as the word absent.
func (s *Schema) FirstDifference(a, b []byte) (path, was, is string, err error) {
	l, err := s.measure()
	if err != nil {
		return "", "", "", err
	}
	if err := l.check(a); err != nil {
		return "", "", "", fmt.Errorf("first value: %w", err)
	}
	if err := l.check(b); err != nil {
		return "", "", "", fmt.Errorf("second value: %w", err)
	}
	if bytes.Equal(a, b) {
		return "", "", "", nil
	}
	var steps strings.Builder
	at := mismatch{a: side{bytes: a}, b: side{bytes: b}}
	for !at.a.absent && !at.b.absent {
		inner, found := l.narrow(at)
		if !found {
			break
		}
		steps.WriteString(inner.step)
		at = inner
	}
	was, is = l.show(at.index, at.a), l.show(at.index, at.b)
	if was == is { // such as two NaNs
		was, is = fmt.Sprintf("%s (bytes %x)", was, at.a.bytes), fmt.Sprintf("%s (bytes %x)", is, at.b.bytes)
	}
	return cmp.Or(strings.TrimPrefix(steps.String(), "."), "."), was, is, nil
}

// Contrast words the first difference between two values that a codec has written, as in
// `stock[0] as 1 and then as 2`. whole names the value itself.
func (s *Schema) Contrast(a, b []byte, whole string) string {
	path, was, is, err := s.FirstDifference(a, b)
	if err != nil {
		was, is = fmt.Sprintf("the bytes %x", a), fmt.Sprintf("%x", b)
	}
	if err != nil || path == "." {
		path = whole
	}
	return fmt.Sprintf("%s as %s and then as %s", path, was, is)
}

// mismatch is a part in which two values differ.
type mismatch struct {
	step  string // from the enclosing part
	index int
	a, b  side
}

type side struct {
	bytes  []byte
	absent bool
}

func (s side) equal(o side) bool { return s.absent == o.absent && bytes.Equal(s.bytes, o.bytes) }

func (l *layout) show(index int, s side) string {
	if s.absent {
		return absent
	}
	return string(l.over(s.bytes).render(nil, index))
}

// narrow finds the first differing part of m. Scalars have none, and nor has nil against empty.
func (l *layout) narrow(m mismatch) (mismatch, bool) {
	a, b := l.over(m.a.bytes), l.over(m.b.bytes)
	switch t := &l.types[m.index]; t.Kind {
	case Struct:
		for _, f := range t.Fields {
			if x, y := a.nextIf(true, f.Type), b.nextIf(true, f.Type); !x.equal(y) {
				name := appendQuoted(nil, []byte(f.Name))
				return mismatch{"." + string(name[1:len(name)-1]), f.Type, x, y}, true
			}
		}
	case Array, Slice:
		inA, inB := a.elements(t), b.elements(t)
		for i := range max(inA, inB) {
			if x, y := a.nextIf(i < inA, t.Elem), b.nextIf(i < inB, t.Elem); !x.equal(y) {
				return mismatch{fmt.Sprintf("[%d]", i), t.Elem, x, y}, true
			}
		}
	case Map:
		return l.narrowMap(t, a, b)
	default:
	}
	return mismatch{}, false
}

func (l *layout) narrowMap(t *Type, a, b *cursor) (mismatch, bool) {
	inA, inB := a.elements(t), b.elements(t)
	for i := range max(inA, inB) {
		key, other := a.nextIf(i < inA, t.Key), b.nextIf(i < inB, t.Key)
		x, y := a.nextIf(i < inA, t.Elem), b.nextIf(i < inB, t.Elem)
		// Entries are sorted, so the lesser of two keys is missing from the other map.
		switch order := bytes.Compare(key.bytes, other.bytes); {
		case key.absent || !other.absent && order > 0:
			key, x = other, side{absent: true}
		case order < 0:
			y = side{absent: true}
		}
		if !x.equal(y) {
			return mismatch{"[" + l.show(t.Key, key) + "]", t.Elem, x, y}, true
		}
	}
	return mismatch{}, false
}

func (c *cursor) nextIf(present bool, index int) side {
	if !present {
		return side{absent: true}
	}
	return side{bytes: c.next(index)}
}
