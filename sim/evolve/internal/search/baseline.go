package search

import "github.com/warpbus/warpbus/internal/numeric/pareto"

const (
	islandCount = 4
	// Every migrationGap generations an island sends its fittest to the next.
	migrationGap = 5
	migrants     = 2
)

// A population is plain generational SPEA2 on all the variables.
type population struct {
	*space
	size       int
	archive    []*pareto.Point // fittest first
	arrived    []*pareto.Point
	asked      int // of this generation
	answered   int
	generation int
	next       *population // the island that takes its migrants, or nil
}

func (p *population) propose() (trial, bool) {
	if p.asked == p.size {
		return trial{}, false
	}
	p.asked++
	if len(p.archive) == 0 {
		return trial{p.novel(p.random), p.receive}, true
	}
	return trial{p.novel(func() []float64 { return p.classicChild(p.archive) }), p.receive}, true
}

func (p *population) receive(point *pareto.Point) {
	p.admit(point)
	if p.answered++; p.answered < p.size {
		return
	}
	p.archive = pareto.Select(append(p.archive, p.arrived...), p.size)
	p.arrived, p.asked, p.answered = nil, 0, 0
	if p.generation++; p.next != nil && p.generation%migrationGap == 0 {
		for _, migrant := range p.archive[:min(migrants, len(p.archive))] {
			p.next.admit(migrant)
		}
	}
}

func (p *population) admit(point *pareto.Point) {
	if point != nil && !holds(p.archive, point) && !holds(p.arrived, point) {
		p.arrived = append(p.arrived, point)
	}
}

// islands is the classic island model: the population in equal parts, on a ring.
type islands struct {
	ring []*population
	turn int
}

func newIslands(s *space, size int) *islands {
	m := &islands{}
	for range islandCount {
		m.ring = append(m.ring, &population{space: s, size: max(2, size/islandCount)})
	}
	for i, island := range m.ring {
		island.next = m.ring[(i+1)%islandCount]
	}
	return m
}

func (m *islands) propose() (trial, bool) {
	for range m.ring {
		if t, ok := m.ring[m.turn].propose(); ok {
			return t, true
		}
		m.turn = (m.turn + 1) % islandCount
	}
	return trial{}, false
}
