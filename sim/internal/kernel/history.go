package kernel

import (
	"fmt"

	"github.com/warpbus/warpbus/sim/internal/measure"
)

const (
	chunkBits    = 9
	chunkRecords = 1 << chunkBits
	chunkBytes   = 256 << 10
	maxSpare     = 16
)

// A position is a chunk's number, then a record's index in it. 0 is none.
type position uint64

// A record is a speculative event, with what it takes to undo it.
type record struct {
	event Event
	prev  position // the entity's event before
	// state is where in the chunk the entity's state before the event is saved.
	// Without one, the state is found by coasting from an earlier record, which
	// is always in the same chunk.
	stateFrom, stateTo       uint32
	sentFrom, sentTo         uint32
	effectFrom, effectTo     uint32
	observedFrom, observedTo uint32
	seqBefore, seqAfter      uint64

	handled bool // it was no stale timer's
	skipped bool // its entity had failed
	undone  bool
}

// A chunk is a run of records that is spilled and dropped as one.
type chunk struct {
	id       uint64
	records  []record
	sent     []Event
	effects  []*Effect
	observed []measure.Observation
	replaced []sending // timers
	held     int       // bytes of all but the states
	states   []byte
	size     int // of states, wherever they are
	sealed   bool
	spilled  bool
}

// A history is a node's speculative events, in the order in which they ran.
type history struct {
	budget int
	store  Store

	chunks []*chunk
	lastID uint64
	spare  []*chunk
	// oldest indexes the first record of chunks[0] that is not yet collected.
	oldest   int
	records  int
	inMemory int // bytes of states in sealed chunks
	saved    int // the same, with those on disk
	held     int // bytes of all chunks but for their states
	kept     int // chunks before this index have been spilled

	loaded   []byte
	loadedID uint64
}

// at returns a record and its chunk, or nil once the chunk has been collected.
func (h *history) at(p position) (*record, *chunk) {
	id := uint64(p >> chunkBits)
	if len(h.chunks) == 0 || id < h.chunks[0].id {
		return nil, nil
	}
	c := h.chunks[id-h.chunks[0].id]
	return &c.records[p%chunkRecords], c
}

// open returns a chunk with room for a record.
func (h *history) open() (*chunk, error) {
	if n := len(h.chunks); n > 0 {
		c := h.chunks[n-1]
		if !c.sealed && len(c.records) < chunkRecords && len(c.states) < chunkBytes {
			return c, nil
		}
		if err := h.seal(c); err != nil {
			return nil, err
		}
	}
	c := &chunk{}
	if n := len(h.spare); n > 0 {
		c, h.spare = h.spare[n-1], h.spare[:n-1]
	}
	h.lastID++
	c.id = h.lastID
	h.chunks = append(h.chunks, c)
	return c, nil
}

// seal closes a chunk, and moves the oldest states to disk while those in memory
// exceed what is left of the budget.
func (h *history) seal(c *chunk) error {
	if c.sealed {
		return nil
	}
	c.sealed, c.size = true, len(c.states)
	h.inMemory += c.size
	h.saved += c.size
	for ; h.inMemory > max(0, h.budget-h.held); h.kept++ {
		old := h.chunks[h.kept]
		if err := h.store.Put(old.id, old.states); err != nil {
			return fmt.Errorf("saving states for rollback: %w", err)
		}
		h.inMemory -= old.size
		old.states, old.spilled = nil, true
	}
	return nil
}

// state returns what a record has saved.
func (h *history) state(r *record, c *chunk) (state []byte, fromDisk bool, err error) {
	if h.budget == 0 {
		if err := h.seal(c); err != nil {
			return nil, false, err
		}
	}
	if !c.spilled {
		return c.states[r.stateFrom:r.stateTo], false, nil
	}
	if h.loadedID != c.id {
		h.loadedID = 0
		if h.loaded, err = h.store.Get(c.id, h.loaded[:0]); err == nil && len(h.loaded) != c.size {
			err = errDamaged
		}
		if err != nil {
			return nil, true, fmt.Errorf("reading states for a rollback: %w", err)
		}
		h.loadedID = c.id
	}
	return h.loaded[r.stateFrom:r.stateTo], true, nil
}

// drop frees the oldest chunk, which is sealed.
func (h *history) drop() error {
	c := h.chunks[0]
	h.chunks[0] = nil
	h.chunks, h.oldest, h.kept = h.chunks[1:], 0, max(0, h.kept-1)
	h.records -= len(c.records)
	h.saved -= c.size
	h.held -= c.held
	spilled, id := c.spilled, c.id
	if !spilled {
		h.inMemory -= c.size
	}
	if len(h.spare) < maxSpare && cap(c.states) <= 4*chunkBytes && c.held <= 4*chunkBytes {
		clear(c.records) // these would keep payloads alive
		clear(c.sent)
		clear(c.effects)
		*c = chunk{records: c.records[:0], sent: c.sent[:0], effects: c.effects[:0], observed: c.observed[:0], replaced: c.replaced[:0], states: c.states[:0]}
		h.spare = append(h.spare, c)
	}
	if spilled {
		return h.store.DropBelow(id + 1)
	}
	return nil
}
