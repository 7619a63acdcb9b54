package ddm

import (
	"math"
	"slices"
	"sort"
)

// bound is one entry of a boundary table. The slot breaks ties, so that every entry has one place.
type bound struct {
	key key
	id  slot
}

func (b bound) before(o bound) bool { return b.key < o.key || (b.key == o.key && b.id < o.id) }

// below returns a bound that sorts just before every entry with key k.
func below(k key) bound { return bound{k, -1} }

const blockLen = 64

// cursor is a remembered place in a table: block*blockLen + index. It is only a hint, checked at each use, so changing
// a table never has to find the cursors into it.
type cursor uint32

func cursorAt(block int32, i int) cursor { return cursor(block)*blockLen + cursor(i) }

// block describes one run of a table. It has fewer than blockLen entries, all in [low, high). A free block is zero.
type block struct {
	low, high  bound
	len        int
	prev, next int32
}

func (b *block) owns(e bound) bool { return !e.before(b.low) && e.before(b.high) }

// table is a sorted list of bounds, cut into blocks so that an insertion shifts few of them.
type table struct {
	len     int
	blocks  []block
	entries [][blockLen]bound // by block
	order   []int32           // the blocks in use, ascending
	free    []int32
}

// seek returns the place of the first entry not before e, within the block that owns e.
func (t *table) seek(hint cursor, e bound) (int32, int) {
	b, i := int32(hint/blockLen), int(hint%blockLen)
	switch {
	case int(b) >= len(t.blocks):
		b, i = t.order[t.rank(e)], blockLen/3
	case t.blocks[b].owns(e):
	case t.blocks[t.blocks[b].next].owns(e):
		b, i = t.blocks[b].next, 0
	case t.blocks[t.blocks[b].prev].owns(e):
		b, i = t.blocks[b].prev, blockLen
	default:
		b, i = t.order[t.rank(e)], blockLen/3
	}
	entries := t.entries[b][:t.blocks[b].len]
	i = min(i, len(entries))
	for i > 0 && !entries[i-1].before(e) {
		i--
	}
	for i < len(entries) && entries[i].before(e) {
		i++
	}
	return b, i
}

// rank returns the place in order of the block that owns e.
func (t *table) rank(e bound) int {
	return sort.Search(len(t.order), func(i int) bool { return e.before(t.blocks[t.order[i]].high) })
}

// walk moves a cursor from one key to another, and appends the owners of the entries that it passes: those from the
// lesser key up to, but not including, the greater. It gives up once there are more than limit.
func (t *table) walk(at *cursor, from, to key, passed []slot, limit int) []slot {
	if t.len == 0 {
		return passed
	}
	b, i := t.seek(*at, below(from))
	for {
		head := &t.blocks[b]
		entries := t.entries[b][:head.len]
		for ; i < len(entries) && entries[i].key < to; i++ {
			passed = append(passed, entries[i].id)
		}
		for ; i > 0 && entries[i-1].key >= to; i-- {
			passed = append(passed, entries[i-1].id)
		}
		switch {
		case head.owns(below(to)) || len(passed) > limit:
			*at = cursorAt(b, i)
			return passed
		case below(to).before(head.low):
			b, i = head.prev, t.blocks[head.prev].len
		default:
			b, i = head.next, 0
		}
	}
}

func (t *table) insert(at *cursor, e bound) {
	if t.blocks == nil {
		t.order = append(t.order, t.newBlock())
		t.blocks[0] = block{low: below(math.MinInt64), high: below(math.MaxInt64)}
	}
	b, i := t.seek(*at, e)
	head, entries := &t.blocks[b], &t.entries[b]
	copy(entries[i+1:], entries[i:head.len])
	entries[i] = e
	*at = cursorAt(b, i)
	t.len++
	if head.len++; head.len == blockLen {
		t.split(b)
	}
}

func (t *table) remove(at cursor, e bound) { t.removeAt(t.seek(at, e)) }

func (t *table) removeAt(b int32, i int) {
	head, entries := &t.blocks[b], &t.entries[b]
	copy(entries[i:], entries[i+1:head.len])
	t.len--
	if head.len--; head.len >= blockLen/4 {
		return
	}
	const roomy = blockLen * 3 / 4
	switch {
	case b != t.order[len(t.order)-1] && head.len+t.blocks[head.next].len <= roomy:
		t.mergeWithNext(b)
	case b != t.order[0] && head.len+t.blocks[head.prev].len <= roomy:
		t.mergeWithNext(head.prev)
	}
}

// shift gives an entry a new key, sliding it past its neighbours.
func (t *table) shift(at *cursor, e bound, to key) {
	b, i := t.seek(*at, e)
	e.key = to
	if !t.blocks[b].owns(e) {
		t.removeAt(b, i)
		*at = cursorAt(b, i)
		t.insert(at, e)
		return
	}
	entries := t.entries[b][:t.blocks[b].len]
	for ; i > 0 && e.before(entries[i-1]); i-- {
		entries[i] = entries[i-1]
	}
	for ; i+1 < len(entries) && entries[i+1].before(e); i++ {
		entries[i] = entries[i+1]
	}
	entries[i] = e
	*at = cursorAt(b, i)
}

func (t *table) newBlock() int32 {
	if b, ok := pop(&t.free); ok {
		return b
	}
	t.blocks = append(t.blocks, block{})
	t.entries = append(t.entries, [blockLen]bound{})
	return int32(len(t.blocks) - 1)
}

func (t *table) split(b int32) {
	const half = blockLen / 2
	upper := t.newBlock()
	head, middle := &t.blocks[b], t.entries[b][half]
	t.order = slices.Insert(t.order, t.rank(middle)+1, upper)
	copy(t.entries[upper][:], t.entries[b][half:])
	t.blocks[upper] = block{low: middle, high: head.high, len: half, prev: b, next: head.next}
	t.blocks[head.next].prev = upper
	head.high, head.len, head.next = middle, half, upper
}

func (t *table) mergeWithNext(b int32) {
	head := &t.blocks[b]
	gone := head.next
	upper := t.blocks[gone]
	rank := t.rank(upper.low)
	t.order = slices.Delete(t.order, rank, rank+1)
	copy(t.entries[b][head.len:], t.entries[gone][:upper.len])
	head.high, head.len, head.next = upper.high, head.len+upper.len, upper.next
	t.blocks[upper.next].prev = b
	t.blocks[gone] = block{}
	t.free = append(t.free, gone)
}
