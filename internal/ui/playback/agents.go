package playback

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/internal/observe/mapview"
)

var le = binary.LittleEndian

// agents is the script of agent models. Each step is logged with the agent as it left
// it, in the format of package agentrecord, so every cycle can be shown.
type agents struct{ *Player }

func hasAgents(run *store.Run) bool {
	fields := run.Message.Types[0].Fields
	for i, g := range run.Groups {
		// No field of a Go struct has a slash in its name.
		if len(fields) != 1+len(run.Groups) || fields[1+i].Name != g.Name+"/" || g.Count != 1 || g.State.Types[0].Kind != codec.Map {
			return false
		}
	}
	return len(run.Groups) > 0 && run.Lookahead > 0
}

// virtual reports whether a kind's agents have a state and no place.
func (a agents) virtual(kind uint32) bool {
	types := store.Behind(a.recording).Groups[kind].State.Types
	return len(types[types[0].Elem].Fields) == 1
}

func (a agents) newItem(kind uint32) *item {
	it := &item{topic: a.recording.Groups[kind].Name}
	if a.virtual(kind) {
		it.name = it.topic
	}
	return it
}

func agentName(it *item, id uint64) string {
	if it.name != "" {
		return it.name
	}
	return it.topic + "/" + strconv.FormatUint(id, 10)
}

func (a agents) origin(t Time) (Time, error) {
	c, err := a.checkpointAt(t)
	if err != nil {
		return 0, err
	}
	return c.Time, nil
}

func (a agents) load(origin Time) (things, error) {
	c, err := a.checkpointAt(origin)
	if err != nil {
		return nil, err
	}
	all := things{}
	return all, a.recording.States(c, func(kind uint32, state json.RawMessage) error {
		var table map[uint64]json.RawMessage
		err := json.Unmarshal(state, &table)
		for id, agent := range table {
			var place struct{ X, Y float64 }
			if err = json.Unmarshal(agent, &place); err != nil {
				break
			}
			it := a.newItem(kind)
			it.x, it.y, it.state = place.X, place.Y, agent
			all[mapview.Ref{Kind: mapview.Agent, Key: id}] = it
		}
		if err != nil {
			return store.Damaged(a.about.Dir, err)
		}
		return nil
	})
}

// parties returns the IDs of an event's sender and receiver, and what follows them.
func (a agents) parties(e *checkpoint.Event) (from, to uint64, rest []byte, ok bool) {
	kinds := uint32(len(a.recording.Groups))
	switch skipped := 2 + int(e.Receiver); {
	case e.Sender >= kinds || e.Receiver >= kinds:
	case e.Kind == checkpoint.Message && len(e.Data) >= 17:
		return le.Uint64(e.Data[9:]), le.Uint64(e.Data[1:]), e.Data[17:], true
	case e.Kind == checkpoint.Timer && len(e.Data) >= skipped+8:
		id := le.Uint64(e.Data[skipped:])
		return id, id, e.Data[skipped+8:], true
	}
	return 0, 0, nil, false
}

func (a agents) apply(all things, e *checkpoint.Event) {
	const deleted = "\x07deleted"
	_, id, agent, ok := a.parties(e)
	if !ok || e.Kind != checkpoint.Timer {
		return
	}
	ref, it := mapview.Ref{Kind: mapview.Agent, Key: id}, a.newItem(e.Receiver)
	if it.name == "" && len(agent) >= 16+len(deleted) {
		if string(agent[16:][:len(deleted)]) == deleted {
			delete(all, ref)
			return
		}
		it.x, it.y = math.Float64frombits(le.Uint64(agent)), math.Float64frombits(le.Uint64(agent[8:]))
	}
	it.step, all[ref] = slices.Clone(e.Data), it
}

// unwrap returns the one entry of a payload's one table.
func (a agents) unwrap(e *checkpoint.Event) json.RawMessage {
	payload := a.recording.Payload(e)
	var tables map[string]map[string]json.RawMessage
	if json.Unmarshal(payload, &tables) == nil {
		for _, table := range tables {
			for _, entry := range table {
				return entry
			}
		}
	}
	return payload
}

func (a agents) stateOf(it *item) string {
	if it.step == nil {
		return limitState(it.state)
	}
	return limitState(a.unwrap(&checkpoint.Event{Kind: checkpoint.Timer, Data: it.step}))
}

func (a agents) describe(e *checkpoint.Event, shown *Event) {
	data := a.unwrap(e)
	if from, to, _, ok := a.parties(e); ok {
		shown.From, shown.To = agentName(a.newItem(e.Sender), from), agentName(a.newItem(e.Receiver), to)
	}
	var letter struct{ Body json.RawMessage }
	if e.Kind == checkpoint.Timer {
		shown.Kind, shown.To = "step", ""
	} else if json.Unmarshal(data, &letter) == nil {
		data = letter.Body
	}
	shown.ID, shown.Depth, shown.Data = e.ID(), 0, string(data)
}

func (a agents) entity(ctx context.Context, name string, t Time) (*Entity, func(*checkpoint.Event) bool, error) {
	kind, id, err := a.parseName(name)
	if err != nil {
		return nil, nil, err
	}
	all, at, err := a.seek(ctx, t)
	if err != nil {
		return nil, nil, err
	}
	entity, virtual := &Entity{Name: name, StateAt: at, Note: "It is not alive at this moment, or has yet to take its first step."}, a.virtual(kind)
	it := all[mapview.Ref{Kind: mapview.Agent, Key: id}]
	for _, other := range all {
		if !virtual {
			break
		} else if other.name == name {
			it = other
		}
	}
	if it != nil && agentName(it, id) == name {
		entity.State, entity.Note, entity.Key = a.stateOf(it), "", id
	}
	return entity, func(e *checkpoint.Event) bool {
		from, to, _, _ := a.parties(e)
		return (e.Sender == kind && (virtual || from == id)) || (e.Receiver == kind && (virtual || to == id))
	}, nil
}

// parseName reads a kind, a slash and an ID, or the kind alone of a virtual agent.
func (a agents) parseName(name string) (kind uint32, id uint64, err error) {
	example := ""
	for i, g := range slices.Backward(a.recording.Groups) {
		if kind = uint32(i); a.virtual(kind) {
			if name == g.Name {
				return kind, 0, nil
			}
			continue
		}
		if digits, ok := strings.CutPrefix(name, g.Name+"/"); ok {
			if id, err := strconv.ParseUint(digits, 10, 64); err == nil {
				return kind, id, nil
			}
		}
		example = g.Name + "/1"
	}
	return 0, 0, fmt.Errorf("%w: there is no agent %q; a name is a kind and a number, such as %q", checkpoint.ErrNotRecorded, name, example)
}
