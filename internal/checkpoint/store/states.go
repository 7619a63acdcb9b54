package store

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/checkpoint/saved"
)

// visitor is a sink that takes entities alone, if those.
type visitor struct{ entity func(*saved.Entity) }

func (v visitor) Entity(e *saved.Entity) {
	if v.entity != nil {
		v.entity(e)
	}
}

func (visitor) Pending(*saved.Event) {}

// each calls read until a block is used up.
func (s *source) each(k blockKey, read func(*wire.Reader)) error {
	block, err := s.get(k)
	if err != nil {
		return err
	}
	var r wire.Reader
	for r.Reset(block); r.Len() > 0; {
		read(&r)
	}
	if r.Err() != nil {
		return Damaged(s.dir, r.Err())
	}
	return nil
}

func (s *source) entities(mark, block int, visit func(*saved.Entity)) error {
	var e saved.Entity
	return s.each(blockKey{mark, entityBlocks, block}, func(r *wire.Reader) {
		if e.Read(r); r.Err() == nil {
			visit(&e)
		}
	})
}

func (t *Timeline) readPart(s *Stretch, node int, sink saved.Sink) error {
	i := slices.IndexFunc(s.parts, func(p part) bool { return p.Node == node })
	if i < 0 {
		return missing(t.Dir, s.Attempt, node)
	}
	p := s.parts[i]
	for block := range p.Entities {
		if err := p.entities(s.Mark, block, sink.Entity); err != nil {
			return err
		}
	}
	var e saved.Event
	for block := range p.Pending {
		err := p.each(blockKey{s.Mark, pendingBlocks, block}, func(in *wire.Reader) {
			if e.Read(in); in.Err() == nil {
				sink.Pending(&e)
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Source returns the whole of a checkpoint.
func (t *Timeline) Source(s *Stretch) saved.Source {
	return func(sink saved.Sink) error {
		for node := range s.attempt.Nodes {
			if err := t.readPart(s, node, sink); err != nil {
				return err
			}
		}
		return nil
	}
}

// FindEntity reads the one block of each node that could hold an entity.
func (t *Timeline) FindEntity(s *Stretch, id uint32) (*saved.Entity, error) {
	var found *saved.Entity
	for _, p := range s.parts {
		block, first := slices.BinarySearch(p.Entities, id)
		if !first {
			block--
		}
		if block < 0 {
			continue
		}
		err := p.entities(s.Mark, block, func(e *saved.Entity) {
			if e.ID == id {
				found = new(*e)
			}
		})
		if err != nil || found != nil {
			return found, err
		}
	}
	return nil, Damaged(t.Dir, fmt.Errorf("the checkpoint at %v lacks entity %d", s.Stamp(), id))
}

// AllEntities returns a checkpoint's entities, by number.
func (t *Timeline) AllEntities(s *Stretch) ([]saved.Entity, error) {
	var all []saved.Entity
	if err := t.Source(s)(visitor{func(e *saved.Entity) { all = append(all, *e) }}); err != nil {
		return nil, err
	}
	slices.SortFunc(all, func(a, b saved.Entity) int { return int(a.ID) - int(b.ID) })
	whole := len(all) == t.Entities()
	for id := range all {
		whole = whole && all[id].ID == uint32(id)
	}
	if !whole {
		return nil, Damaged(t.Dir, fmt.Errorf("the checkpoint at %v does not have every entity once", s.Stamp()))
	}
	return all, nil
}

// VerifyStates reads the whole of a checkpoint.
func (t *Timeline) VerifyStates(s *Stretch) error { return t.Source(s)(visitor{}) }

// A StateDifference is a field of an entity, and its value in each of two runs.
type StateDifference struct{ Entity, Field, A, B string }

// DiffStates compares a checkpoint, as A, with the entities of the same model at
// the same time. A state counts for more than a history of events.
func (t *Timeline) DiffStates(s *Stretch, other saved.Source) (*StateDifference, error) {
	mine, err := t.AllEntities(s)
	if err != nil {
		return nil, err
	}
	var first *StateDifference
	var firstRank uint64
	err = other(visitor{func(b *saved.Entity) {
		if !t.Has(b.ID) {
			return
		}
		a := &mine[b.ID]
		d, rank := t.diffState(a, b), uint64(b.ID)
		if d == nil && a.History != b.History {
			d, rank = &StateDifference{Field: "history of events", A: FormatDigest(a.History), B: FormatDigest(b.History)}, rank+1<<32
		}
		if d != nil && (first == nil || rank < firstRank) {
			d.Entity = t.EntityName(b.ID)
			first, firstRank = d, rank
		}
	}})
	return first, err
}

func (r *Run) diffState(a, b *saved.Entity) *StateDifference {
	if bytes.Equal(a.State, b.State) {
		return nil
	}
	path, x, y, err := r.GroupOf(a.ID).State.FirstDifference(a.State, b.State)
	if err != nil || path == "" {
		return &StateDifference{Field: "state", A: fmt.Sprintf("%x", a.State), B: fmt.Sprintf("%x", b.State)}
	}
	return &StateDifference{Field: Within("state", path), A: x, B: y}
}

// Within names what lies at a codec's path inside a field.
func Within(field, path string) string {
	if path == "." {
		return field
	} else if path[0] == '[' {
		return field + path
	}
	return field + "." + path
}

// FormatDigest writes a digest as runs report it.
func FormatDigest(digest uint64) string { return fmt.Sprintf("%016x", digest) }
