// Package kernel runs the entities of one node, in any synchronisation mode.
//
// A Node is a state machine: batches from other nodes and bounds on time go in,
// and batches and committed effects come out. It has no goroutine or wall clock,
// and reaches the disk only through a Store.
package kernel

import (
	"math"
	"math/rand/v2"
	"sort"
	"strconv"

	"github.com/warpbus/warpbus/internal/codec"
	"github.com/warpbus/warpbus/timemgr"
)

const (
	// Outside is the sender of what comes from other federates.
	Outside = math.MaxUint32
	// MaxEntities keeps entity numbers clear of Outside.
	MaxEntities = math.MaxInt32
	// MaxGroups fits a group's number into an entity's record.
	MaxGroups = math.MaxUint16
	// MaxNodes leaves room in a federation for other members.
	MaxNodes = 1024
)

// A Kind holds the states of a group of entities, and runs their code. Calls
// for different entities may come from different goroutines.
type Kind interface {
	// Reset makes room for fresh states, before a run.
	Reset()
	// Start sets up entity i at time zero.
	Start(c *Context, i int)
	// Handle gives entity i a message, which it must not keep.
	Handle(c *Context, i int, message []byte)
	// Save appends the state of entity i, and Load restores it.
	Save(dst []byte, i int) []byte
	Load(src []byte, i int) error
}

// A Group is entities of one kind, numbered from First.
type Group struct {
	Name         string
	First, Count int
	// Names has a name for each entity. If nil, they are Name/0, Name/1 and so on.
	Names []string
	Kind  Kind
	State *codec.Schema
}

// An Import hands what other federates publish on a topic to an entity.
type Import struct {
	Topic  string
	To     uint32
	Decode func(from string, data []byte) (message []byte, err error)
}

// A Total is a figure that is summed over the final states of a group. Totals
// of one name are added together.
type Total struct {
	Name  string
	Group int
	Of    func(i int) int64
}

// A Model is all that a node needs to know of the user's.
type Model struct {
	Name      string
	Lookahead timemgr.Time
	// MaxDepth ends a run whose events go on without time passing.
	MaxDepth uint32
	Groups   []Group
	Message  *codec.Schema
	Imports  []Import
	Totals   []Total
}

// Entities is the number of entities.
func (m *Model) Entities() int {
	if len(m.Groups) == 0 {
		return 0
	}
	last := &m.Groups[len(m.Groups)-1]
	return last.First + last.Count
}

// GroupOf returns the group of an entity that exists.
func (m *Model) GroupOf(id uint32) *Group {
	return &m.Groups[sort.Search(len(m.Groups), func(i int) bool { return m.Groups[i].First+m.Groups[i].Count > int(id) })]
}

// EntityName names an entity, or any other number.
func (m *Model) EntityName(id uint32) string {
	if id == Outside {
		return "outside"
	}
	if int64(id) >= int64(m.Entities()) {
		return "entity " + strconv.FormatUint(uint64(id), 10)
	}
	g := m.GroupOf(id)
	if g.Names != nil {
		return g.Names[int(id)-g.First]
	}
	return g.Name + "/" + strconv.Itoa(int(id)-g.First)
}

// An entity is the kernel's own part of an entity's state. It fills one cache
// line.
type entity struct {
	random rand.PCG
	seq    uint64 // of the last thing that it sent
	hash   uint64 // of the events that it has handled
	timer  uint64 // seq of the pending timer 0, or 0
	timers *[]timer

	last   position // its latest event in the history, or none
	group  uint16
	credit uint8 // so many more events may go without saving the state
	failed bool  // an event that is not yet committed has panicked
}

type timer struct {
	id  uint32
	seq uint64
}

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
