package checkpoint

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/saved"
	"github.com/warpbus/warpbus/internal/wire"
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
		return damaged(s.dir, r.Err())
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

func (r *Recording) readPart(s *stretch, node int, sink saved.Sink) error {
	i := slices.IndexFunc(s.parts, func(p part) bool { return p.Node == node })
	if i < 0 {
		return missing(r.dir, s.Attempt, node)
	}
	p := s.parts[i]
	for block := range p.Entities {
		if err := p.entities(s.Mark, block, sink.Entity); err != nil {
			return err
		}
	}
	var e saved.Event
	for block := range p.Pending {
		err := p.each(blockKey{s.Mark, pendingBlocks, block}, func(r *wire.Reader) {
			if e.Read(r); r.Err() == nil {
				sink.Pending(&e)
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Source returns the whole of a checkpoint, for package sim.
func (r *Recording) Source(c *Checkpoint) saved.Source {
	return func(sink saved.Sink) error {
		for node := range c.stretch.attempt.Nodes {
			if err := r.readPart(c.stretch, node, sink); err != nil {
				return err
			}
		}
		return nil
	}
}

// findEntity reads the one block of each node that could hold an entity.
func (r *Recording) findEntity(s *stretch, id uint32) (*saved.Entity, error) {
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
	return nil, damaged(r.dir, fmt.Errorf("the checkpoint at %v lacks entity %d", s.stamp(), id))
}

// State returns the state of an entity at a checkpoint, as JSON. For a federate,
// which is its own entity 0, it returns the bytes that it saved.
func (r *Recording) State(c *Checkpoint, entity uint32) ([]byte, error) {
	if r.Federate != "" && entity == 0 {
		save, err := r.readSave(c)
		return save.State, err
	}
	if !r.has(entity) {
		return nil, fmt.Errorf("%w: there is no entity %d", ErrNotRecorded, entity)
	}
	e, err := r.findEntity(c.stretch, entity)
	if err != nil {
		return nil, err
	}
	return r.render(e)
}

func (r *Recording) render(e *saved.Entity) (json.RawMessage, error) {
	state, err := r.groupOf(e.ID).State.AppendJSON(nil, e.State)
	if err != nil {
		return nil, damaged(r.dir, err)
	}
	return state, nil
}

// allEntities returns a checkpoint's entities, by number.
func (r *Recording) allEntities(c *Checkpoint) ([]saved.Entity, error) {
	var all []saved.Entity
	if err := r.Source(c)(visitor{func(e *saved.Entity) { all = append(all, *e) }}); err != nil {
		return nil, err
	}
	slices.SortFunc(all, func(a, b saved.Entity) int { return int(a.ID) - int(b.ID) })
	whole := len(all) == r.Entities()
	for id := range all {
		whole = whole && all[id].ID == uint32(id)
	}
	if !whole {
		return nil, damaged(r.dir, fmt.Errorf("the checkpoint at %v does not have every entity once", c.stretch.stamp()))
	}
	return all, nil
}

// States calls visit with the state of each of a model's entities at a checkpoint,
// as JSON and in order, until it returns an error.
func (r *Recording) States(c *Checkpoint, visit func(entity uint32, state json.RawMessage) error) error {
	all, err := r.allEntities(c)
	for i := 0; i < len(all) && err == nil; i++ {
		var state json.RawMessage
		if state, err = r.render(&all[i]); err == nil {
			err = visit(all[i].ID, state)
		}
	}
	return err
}
