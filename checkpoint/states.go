package checkpoint

import (
	"encoding/json"
	"fmt"

	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
)

// State returns the state of an entity at a checkpoint, as JSON. For a federate,
// which is its own entity 0, it returns the bytes that it saved.
func (r *Recording) State(c *Checkpoint, entity uint32) ([]byte, error) {
	if r.Federate != "" && entity == 0 {
		save, err := r.timeline().ReadSave(c.stretch)
		return save.State, err
	}
	if !r.stored.Has(entity) {
		return nil, fmt.Errorf("%w: there is no entity %d", ErrNotRecorded, entity)
	}
	e, err := r.timeline().FindEntity(c.stretch, entity)
	if err != nil {
		return nil, err
	}
	return r.render(e)
}

func (r *Recording) render(e *saved.Entity) (json.RawMessage, error) {
	state, err := r.stored.GroupOf(e.ID).State.AppendJSON(nil, e.State)
	if err != nil {
		return nil, store.Damaged(r.timeline().Dir, err)
	}
	return state, nil
}

// States calls visit with the state of each of a model's entities at a checkpoint,
// as JSON and in order, until it returns an error.
func (r *Recording) States(c *Checkpoint, visit func(entity uint32, state json.RawMessage) error) error {
	all, err := r.timeline().AllEntities(c.stretch)
	for i := 0; i < len(all) && err == nil; i++ {
		var state json.RawMessage
		if state, err = r.render(&all[i]); err == nil {
			err = visit(all[i].ID, state)
		}
	}
	return err
}
