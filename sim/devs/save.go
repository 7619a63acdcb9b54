package devs

import (
	"encoding/binary"

	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/sim"
)

// saved is the layout of a saved actor, up to the user's state. Save and Load follow
// it by hand, which spares the bag a new allocation at each rollback.
type saved struct {
	Last, Next sim.Time
	Phase      phase
	Bag        bag
}

const savedHead = 8 + 8 + 1

func savedSchema(state *codec.Schema) *codec.Schema {
	s := schemaOf[saved]()
	field := codec.Field{Name: "State", Type: s.Nest(state)}
	s.Types[0].Fields = append(s.Types[0].Fields, field)
	return s
}

func (g *group) Save(dst []byte, i int) []byte {
	a := &g.actors[i]
	dst = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(dst, uint64(a.last)), uint64(a.next))
	dst = binary.AppendUvarint(append(dst, byte(a.phase)), uint64(len(a.bag))+1)
	return g.save(append(dst, a.bag...), a.state)
}

func (g *group) Load(src []byte, i int) error {
	if len(src) < savedHead {
		return codec.ErrMalformed
	}
	count, width := binary.Uvarint(src[savedHead:])
	if width <= 0 || count-1 > uint64(len(src)-savedHead-width) {
		return codec.ErrMalformed
	}
	a, rest := &g.actors[i], src[savedHead+width:]
	a.last, a.next = sim.Time(binary.LittleEndian.Uint64(src)), sim.Time(binary.LittleEndian.Uint64(src[8:]))
	a.phase, a.bag = phase(src[savedHead-1]), append(a.bag[:0], rest[:count-1]...)
	return g.load(rest[count-1:], a.state)
}

// Reset also parts the slices and maps that initial states share.
func (g *group) Reset() {
	for i := range g.actors {
		_ = g.Load(g.initial[i], i) // Save wrote it
	}
}
