package placefile

import (
	"context"
	"maps"
	"slices"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/placement"
)

// maxPairs bounds the memory that measuring a run can take.
const maxPairs = 1 << 25

// OpenRecording measures a recorded run. Each two entities that exchanged messages
// make an event, whose rate is their number, so traffic is the run's count of
// cross-node events. With byLoad, an entity weighs one more than the events that it
// handled. Faults of the recording wrap the errors of package checkpoint.
func OpenRecording(ctx context.Context, dir string, byLoad bool) (*Input, error) {
	r, err := checkpoint.Open(dir)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	from := source{file: dir}
	switch {
	case r.Federate != "":
		return nil, from.errorf("this is the recording of one federate, %q; only a model has entities to place", r.Federate)
	case !r.Summary().Logged:
		return nil, from.errorf("the run was recorded without its events, so its traffic is unknown; record it again with them")
	case r.Entities() > placement.MaxEntities:
		return nil, from.errorf("the model has %d entities; the limit is %d", r.Entities(), placement.MaxEntities)
	}
	in := newNamedInput(dir)
	in.Entities = r.Entities()
	for v := range in.Entities {
		name := r.EntityName(uint32(v))
		in.entityNames, in.entityByName[key(name)] = append(in.entityNames, name), v
	}
	messages, handled, err := measure(ctx, r, from)
	if err != nil {
		return nil, err
	}
	for _, pair := range slices.Sorted(maps.Keys(messages)) {
		in.Events = append(in.Events, placement.Event{Entities: []int{int(pair >> 32), int(uint32(pair))}, Rate: float64(messages[pair])})
	}
	in.paired = true
	if byLoad {
		for v, events := range handled {
			in.setWeight(v, 1+events, from)
		}
	}
	return in, nil
}

// measure counts the messages between each two entities, with the lower in the
// key's high half, and the events of each entity.
func measure(ctx context.Context, r *checkpoint.Recording, from source) (messages map[uint64]int64, handled []int64, err error) {
	messages, handled = map[uint64]int64{}, make([]int64, r.Entities())
	entities := uint32(len(handled))
	for e, err := range r.Events(checkpoint.Filter{}) {
		switch {
		case err != nil:
			return nil, nil, err
		case ctx.Err() != nil:
			return nil, nil, ctx.Err()
		case len(messages) > maxPairs:
			return nil, nil, from.errorf("more than %d pairs of entities exchange messages; record a shorter run", maxPairs)
		case e.Receiver >= entities:
			continue
		}
		handled[e.Receiver]++
		if e.Sender < entities && e.Sender != e.Receiver {
			messages[uint64(min(e.Sender, e.Receiver))<<32|uint64(max(e.Sender, e.Receiver))]++
		}
	}
	return messages, handled, nil
}
