package codec

import (
	"bytes"
	"encoding/binary"
	"reflect"
	"slices"
	"sync"
	"unsafe"
)

// mapPlan encodes one map type. Go offers no way into a map of unknown type but package reflect,
// so that walks and fills the map, while keys and values follow their compiled plans.
type mapPlan struct {
	typ       reflect.Type
	key, elem *plan
	scratch   sync.Pool
}

// mapScratch is the heap variables through which one map passes, so that the caller's value need not escape.
type mapScratch struct {
	table, key, elem       reflect.Value
	tableAt, keyAt, elemAt unsafe.Pointer
	entries                []span
	unsorted               []byte
}

func variable(t reflect.Type) (reflect.Value, unsafe.Pointer) {
	v := reflect.New(t)
	return v.Elem(), v.UnsafePointer()
}

func (m *mapPlan) borrow() *mapScratch {
	if w, ok := m.scratch.Get().(*mapScratch); ok {
		return w
	}
	w := new(mapScratch)
	w.table, w.tableAt = variable(m.typ)
	w.key, w.keyAt = variable(m.typ.Key())
	w.elem, w.elemAt = variable(m.typ.Elem())
	return w
}

func (m *mapPlan) release(w *mapScratch) {
	w.table.SetZero()
	w.key.SetZero()
	w.elem.SetZero()
	w.entries = w.entries[:0]
	m.scratch.Put(w)
}

func (m *mapPlan) encode(dst []byte, table unsafe.Pointer, depth int) []byte {
	if table == nil {
		return append(dst, 0)
	}
	checkDepth(m.typ, depth)
	w := m.borrow()
	defer m.release(w)
	*(*unsafe.Pointer)(w.tableAt) = table
	dst = binary.AppendUvarint(dst, uint64(w.table.Len())+1)
	if m.key.least+m.elem.least == 0 {
		return append(dst, make([]byte, w.table.Len())...)
	}
	base := len(dst)
	for entry := w.table.MapRange(); entry.Next(); {
		w.key.SetIterKey(entry)
		w.elem.SetIterValue(entry)
		start := len(dst)
		dst = m.key.encode(dst, w.keyAt, depth+1)
		dst = m.elem.encode(dst, w.elemAt, depth+1)
		w.entries = append(w.entries, span{start - base, len(dst) - base})
	}
	w.sort(dst[base:])
	return dst
}

// sort orders whole entries. No key's encoding is a prefix of another's, so values only break ties between NaN keys.
func (w *mapScratch) sort(encoded []byte) {
	if len(w.entries) < 2 {
		return
	}
	w.unsorted = append(w.unsorted[:0], encoded...)
	slices.SortFunc(w.entries, func(a, b span) int {
		return bytes.Compare(w.unsorted[a.start:a.end], w.unsorted[b.start:b.end])
	})
	for _, e := range w.entries {
		encoded = encoded[copy(encoded, w.unsorted[e.start:e.end]):]
	}
}

func (m *mapPlan) decode(r *reader, depth int) (unsafe.Pointer, error) {
	n, err := r.count(m.key.least+m.elem.least, depth)
	if err != nil || n == nilCount {
		return nil, err
	}
	w := m.borrow()
	defer m.release(w)
	table := reflect.MakeMapWithSize(m.typ, n)
	var last span
	for i := range n {
		start := r.pos
		if err := m.key.decode(r, w.keyAt, depth+1); err != nil {
			return nil, err
		}
		if err := m.elem.decode(r, w.elemAt, depth+1); err != nil {
			return nil, err
		}
		table.SetMapIndex(w.key, w.elem)
		if !r.ascends(last, start) || table.Len() != i+1 {
			return nil, errKeys
		}
		last = span{start, r.pos}
	}
	return table.UnsafePointer(), nil
}
