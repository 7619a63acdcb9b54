// Package kernel runs the entities of one node, in any synchronisation mode.
//
// A Node is a state machine: batches from other nodes and bounds on time go in,
// and batches and committed effects come out. It has no goroutine or wall clock,
// and reaches the disk only through a Store.
package kernel

import (
	"math"
	"sort"
	"strconv"

	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/sim/internal/measure"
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
	// Prefetch returns any byte of entity i's state, to bring that into the cache.
	Prefetch(i int) byte
}

// A Group is entities of one kind, numbered from First.
type Group struct {
	Name         string
	First, Count int
	// Names has a name for each entity. If nil, they are Name/0, Name/1 and so on.
	Names []string
	Kind  Kind
	State *codec.Schema
	// Sharing is set if Start could leave a state sharing storage with something else.
	Sharing bool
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
	Measures *measure.Plan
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
