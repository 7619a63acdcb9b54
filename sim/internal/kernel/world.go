package kernel

// A World is the entities of one run. The nodes of a process share it, and each
// touches only its own.
type World struct {
	model    *Model
	seed     uint64
	entities []entity
	nodeOf   []uint16
	nodes    int
}

// EqualBlocks places entities on nodes in the order of their numbers.
func EqualBlocks(entities, nodes int) []uint16 {
	placement := make([]uint16, entities)
	for id := range placement {
		placement[id] = uint16(int64(id) * int64(nodes) / int64(entities))
	}
	return placement
}

// NewWorld resets a model for a run. placement gives each entity's node.
func NewWorld(model *Model, seed uint64, nodes int, placement []uint16) *World {
	for i := range model.Groups {
		model.Groups[i].Kind.Reset()
	}
	return &World{model: model, seed: seed, entities: make([]entity, len(placement)), nodeOf: placement, nodes: nodes}
}

// Model is the world's model.
func (w *World) Model() *Model { return w.model }

// Nodes is the number of nodes.
func (w *World) Nodes() int { return w.nodes }

// NodeOf is the node that an entity is placed on.
func (w *World) NodeOf(id uint32) int { return int(w.nodeOf[id]) }

// each yields a node's entities in order, with their groups' numbers.
func (w *World) each(node int) func(yield func(id uint32, group int) bool) {
	return func(yield func(uint32, int) bool) {
		for group := range w.model.Groups {
			g := &w.model.Groups[group]
			for id := g.First; id < g.First+g.Count; id++ {
				if int(w.nodeOf[id]) == node && !yield(uint32(id), group) {
					return
				}
			}
		}
	}
}

// identity hashes an entity's name. Random streams come from it, so adding an
// entity to a model leaves the others' streams alone.
func (g *Group) identity(id uint32) uint64 {
	i := int(id) - g.First
	if g.Names != nil {
		return hashBytes(1, []byte(g.Names[i]))
	}
	return mix(hashBytes(2, []byte(g.Name)), uint64(i))
}
