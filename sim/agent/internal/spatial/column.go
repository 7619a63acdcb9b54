package spatial

import "slices"

const (
	none = -1
	// arenaSize keeps the states of a column close together in memory.
	arenaSize = 8 << 10
)

// A slot holds an agent, or is free if its phase is Deleted.
type slot struct {
	Agent
	next, previous int32 // in its cell
	ready          bool
}

// A rowIndex is the spatial index of one kind in one column: a list for each row.
type rowIndex struct {
	rows  axis
	heads []int32
	count int
}

// A column is a strip of the plane, as it is at the start of one cycle. An agent
// that takes no step is never touched.
type column struct {
	model *Model
	index int
	cycle int64
	// owned is false for a copy of another node's, which has no inboxes and no alarms.
	owned  bool
	queued bool

	slots   []slot
	free    []int32
	byID    map[ID]int32
	indexes []rowIndex
	arena   []byte

	ready     []int32 // the slots that step in this cycle
	undecided []int32 // those of them that wait for its contests
	alarms    map[int64][]int32
	armed     int // entries in alarms, some of them stale
	inboxes   map[int32][]Message
}

func newColumn(m *Model, index int, cycle int64, owned bool) *column {
	return &column{
		model: m, index: index, cycle: cycle, owned: owned, indexes: make([]rowIndex, len(m.Kinds)),
		byID: map[ID]int32{}, alarms: map[int64][]int32{}, inboxes: map[int32][]Message{},
	}
}

// put adds, changes or removes an agent.
func (c *column) put(a *Agent) {
	i, known := c.byID[a.ID]
	if known && (a.Phase == Deleted || c.slots[i].Kind != a.Kind) {
		c.remove(i)
		known = false
	}
	if a.Phase == Deleted {
		return
	}
	h := &c.indexes[a.Kind]
	if !known {
		i = c.vacancy()
		c.byID[a.ID] = i
		if h.count++; h.count > 2*len(h.heads) {
			c.refine(h)
		}
	}
	s := &c.slots[i]
	moved := !known || h.rows.cell(s.At.Y) != h.rows.cell(a.At.Y)
	if moved && known {
		c.unlink(i)
	}
	if cap(s.State) < len(a.State) {
		s.State = c.room(len(a.State))
	}
	s.Ref, s.Phase, s.Wake, s.State = a.Ref, a.Phase, a.Wake, append(s.State[:0], a.State...)
	if moved {
		c.link(i)
	}
	c.schedule(i)
}

func (c *column) vacancy() int32 {
	if n := len(c.free); n > 0 {
		i := c.free[n-1]
		c.free = c.free[:n-1]
		return i
	}
	c.slots = append(c.slots, slot{Agent: Agent{Phase: Deleted}})
	return int32(len(c.slots) - 1)
}

func (c *column) room(size int) []byte {
	if size > arenaSize/32 {
		return nil // append will allocate, with room to grow
	}
	if len(c.arena) < size {
		c.arena = make([]byte, min(arenaSize, size*len(c.slots)))
	}
	room := c.arena[:0:size]
	c.arena = c.arena[size:]
	return room
}

func (c *column) remove(i int32) {
	s := &c.slots[i]
	c.unlink(i)
	c.indexes[s.Kind].count--
	delete(c.byID, s.ID)
	s.Phase = Deleted
	c.free = append(c.free, i)
}

func (c *column) link(i int32) {
	s := &c.slots[i]
	h := &c.indexes[s.Kind]
	head := &h.heads[h.rows.cell(s.At.Y)]
	if s.next, s.previous = *head, none; *head != none {
		c.slots[*head].previous = i
	}
	*head = i
}

func (c *column) unlink(i int32) {
	s := &c.slots[i]
	if s.next != none {
		c.slots[s.next].previous = s.previous
	}
	if s.previous != none {
		c.slots[s.previous].next = s.next
	} else {
		h := &c.indexes[s.Kind]
		h.heads[h.rows.cell(s.At.Y)] = s.next
	}
}

// refine doubles a rowIndex's rows, which keeps one or two agents to a row.
func (c *column) refine(h *rowIndex) {
	old := h.heads
	h.heads = slices.Repeat([]int32{none}, max(1, 2*len(old)))
	h.rows = newAxis(c.model.Height, len(h.heads), c.model.Wrap)
	for _, i := range old {
		for i != none {
			next := c.slots[i].next
			c.link(i)
			i = next
		}
	}
}

// A Neighbor is an agent in sight.
type Neighbor struct {
	*Agent
	// Offset is the shortest way to it.
	Offset Point
}

// look appends the agents of a kind within a radius of an agent, but not itself.
func (c *column) look(found []Neighbor, from *Ref, kind uint16, radius float64) []Neighbor {
	h, plane := &c.indexes[kind], &c.model.Plane
	if h.count == 0 {
		return found
	}
	rows := h.rows.covering(from.At.Y, radius+plane.slack())
	for row := range rows.count {
		for i := h.heads[h.rows.at(rows, row)]; i != none; {
			s := &c.slots[i]
			if offset := plane.Offset(from.At, s.At); offset.square() <= radius*radius && s.ID != from.ID {
				found = append(found, Neighbor{&s.Agent, offset})
			}
			i = s.next
		}
	}
	return found
}

// schedule arranges an agent's next step.
func (c *column) schedule(i int32) {
	switch s := &c.slots[i]; {
	case !c.owned || s.Wake == Forever:
	case s.Wake <= c.cycle:
		c.rouse(i)
	default:
		c.alarms[s.Wake] = append(c.alarms[s.Wake], i)
		c.armed++
	}
}

func (c *column) rouse(i int32) {
	if s := &c.slots[i]; !s.ready {
		s.ready, c.ready = true, append(c.ready, i)
	}
}

// ring wakes the agents whose time has come.
func (c *column) ring() {
	if c.armed == 0 {
		return
	}
	for _, i := range c.alarms[c.cycle] {
		if s := &c.slots[i]; s.Phase != Deleted && s.Wake == c.cycle {
			c.rouse(i)
		}
	}
	c.armed -= len(c.alarms[c.cycle])
	delete(c.alarms, c.cycle)
	// Waits that a message ended leave stale entries, which must not pile up.
	if c.armed > 4*len(c.slots) {
		clear(c.alarms)
		c.armed = 0
		for _, i := range c.byID {
			c.schedule(i)
		}
	}
}

// deliver puts a message in its receiver's inbox, if that is here. It returns the
// receiver if its inbox is full.
func (c *column) deliver(l Message) (overflowed *Agent) {
	i, here := c.byID[l.To.ID]
	if !here {
		return nil
	}
	s, m := &c.slots[i], c.model
	// Whether an old address finds the agent must not depend on the columns.
	near := s.Kind == l.To.Kind && m.within(m.Offset(l.To.At, s.At), m.stride(s.Kind)+m.slack())
	switch {
	case m.Kinds[s.Kind].Step == nil || (!near && !l.Anywhere):
		return nil
	case len(c.inboxes[i]) >= MaxMessages:
		return &s.Agent
	}
	l.To, l.Anywhere, l.Data = s.Ref, true, slices.Clone(l.Data)
	c.inboxes[i] = append(c.inboxes[i], l)
	if s.Phase != Suspended {
		c.rouse(i)
	}
	return nil
}

// pack appends all that is in the column to a delta.
func (c *column) pack(p *Delta) {
	for i := range c.slots {
		if s := &c.slots[i]; s.Phase != Deleted {
			p.Agents = s.Append(p.Agents)
			for _, l := range c.inboxes[int32(i)] {
				p.Messages = l.Append(p.Messages)
			}
		}
	}
}

// unpack fills a new column from what pack made.
func (c *column) unpack(p *Delta) {
	for a := range p.EachAgent {
		c.put(&a)
	}
	if c.owned {
		for l := range p.EachMessage {
			c.deliver(l)
		}
	}
}
