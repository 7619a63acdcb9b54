// Package central is the central scheduler of window mode.
package central

import (
	"github.com/warpbus/warpbus/internal/timemgr/eventq"
	"github.com/warpbus/warpbus/timemgr"
)

// A Scheduler is the centre of window synchronisation. Every node reports its
// earliest event to one AVL tree. Once all have, the tree's minimum plus the
// lookahead is the green light: nothing can cause an event before it.
type Scheduler struct {
	lookahead timemgr.Time
	tree      eventq.Tree[int]
	earliest  []eventq.Key // each node's entry in the tree
	reported  []bool
	missing   int
}

// NewScheduler returns a scheduler that awaits a report from every node.
func NewScheduler(nodes int, lookahead timemgr.Time) *Scheduler {
	s := &Scheduler{lookahead: lookahead, earliest: make([]eventq.Key, nodes), reported: make([]bool, nodes), missing: nodes}
	for node := range nodes {
		s.earliest[node].Tie = uint64(node)
		s.tree.Insert(s.earliest[node], node)
	}
	return s
}

// Report takes the earliest stamp that a node holds, or has sent since its last
// report. With the last report of a window it returns the end of the next.
func (s *Scheduler) Report(node int, earliest timemgr.Stamp) (green timemgr.Stamp, ok bool) {
	if key := (eventq.Key{Time: int64(earliest.Time), Order: uint64(earliest.Depth), Tie: uint64(node)}); key != s.earliest[node] {
		s.tree.Delete(s.earliest[node])
		s.tree.Insert(key, node)
		s.earliest[node] = key
	}
	if !s.reported[node] {
		s.reported[node] = true
		s.missing--
	}
	if s.missing > 0 {
		return timemgr.Stamp{}, false
	}
	clear(s.reported)
	s.missing = len(s.reported)
	least, _, _ := s.tree.Min()
	return timemgr.Stamp{Time: timemgr.Time(least.Time), Depth: uint32(least.Order)}.Plus(s.lookahead), true
}
