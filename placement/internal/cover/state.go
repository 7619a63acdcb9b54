package cover

import "github.com/warpbus/warpbus/placement/internal/hypergraph"

// A state is a partial cover that can be taken back.
//
// The paper replaces an event of d > limit entities with all its subsets of limit
// entities. Here a use of such an event buys limit vacancies, and which entities take
// them is decided as the search reaches each. That allows the same covers.
type state struct {
	g     *graph
	limit int32

	covered   []bool
	trail     []int32 // the covered entities, in order
	open      []int32 // each event's uncovered members
	vacancies []int32 // bought in each event, and not yet taken
	spare     int     // the sum of vacancies
	uses      int
	key       fingerprint // of covered and vacancies
	steps     int         // not yet reported to a meter
}

// A fingerprint is wide enough for a collision to be out of the question.
type fingerprint [2]uint64

func (f *fingerprint) toggle(item uint64) {
	f[0] ^= hypergraph.Mix(2 * item)
	f[1] ^= hypergraph.Mix(2*item + 1)
}

// A choice covers an entity by an event.
type choice struct{ event, entity int32 }

// A mark is what it takes to undo a choice.
type mark struct {
	event, vacancies int32
	trail, uses      int
}

func newState(g *graph, limit int) *state {
	s := &state{
		g: g, limit: int32(limit), covered: make([]bool, g.Entities()),
		open: make([]int32, g.Events()), vacancies: make([]int32, g.Events()),
	}
	for e := range s.open {
		s.open[e] = int32(len(g.Members(int32(e))))
	}
	return s
}

func (s *state) cover(v int32) {
	s.trail = append(s.trail, v)
	s.flip(v, -1)
}

func (s *state) flip(v, change int32) {
	s.covered[v] = change < 0
	s.key.toggle(uint64(v))
	for _, e := range s.g.EventsOf(v) {
		s.open[e] += change
	}
	s.steps += 4 + len(s.g.EventsOf(v))/2
}

func (s *state) setVacancies(e, vacancies int32) {
	for _, count := range [2]int32{s.vacancies[e], vacancies} {
		if count > 0 {
			s.key.toggle(uint64(count)<<32 | uint64(e))
		}
	}
	s.spare += int(vacancies - s.vacancies[e])
	s.vacancies[e] = vacancies
}

// apply puts the entity in the event, and all its other members if they fit.
func (s *state) apply(c choice) mark {
	m := mark{c.event, s.vacancies[c.event], len(s.trail), s.uses}
	vacancies := m.vacancies
	if vacancies == 0 {
		vacancies = s.limit
		s.uses++
	}
	if vacancies < s.open[c.event] {
		s.cover(c.entity)
		s.setVacancies(c.event, vacancies-1)
		return m
	}
	for _, v := range s.g.Members(c.event) {
		if !s.covered[v] {
			s.cover(v)
		}
	}
	s.steps += len(s.g.Members(c.event))
	s.setVacancies(c.event, 0)
	return m
}

func (s *state) undo(m mark) {
	for _, v := range s.trail[m.trail:] {
		s.flip(v, 1)
	}
	s.trail, s.uses = s.trail[:m.trail], m.uses
	s.setVacancies(m.event, m.vacancies)
}
