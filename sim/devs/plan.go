package devs

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/internal/kernel"
)

// firstBag is the room that each bag starts with, next to its neighbours'.
const firstBag = entryHead + 16

// planFunc is embedded to make a Model a [sim.Runnable] with no exported method.
type planFunc = kernel.PlanFunc

func (m *Model) compileOnce() (*kernel.Model, error) {
	if m.err == nil && m.plan == nil {
		m.err = m.compile()
	}
	return m.plan, m.err
}

func (m *Model) compile() error {
	if len(m.atomics) == 0 {
		return errors.New("it has no atomics")
	}
	m.number()
	if err := cmp.Or(m.checkDuplicates(), m.flatten()); err != nil {
		return err
	}
	maxDepth := uint32(min(cmp.Or(m.maxRounds, defaultMaxRounds+len(m.atomics)), mostRounds)) * depthsPerRound
	plan := &kernel.Model{Name: m.name, Lookahead: m.latency, MaxDepth: maxDepth + depthsPerRound, Message: publicationSchema(m.topics), Measures: &m.measures}

	actors, bags := make([]actor, len(m.atomics)), make([]byte, firstBag*len(m.atomics))
	for i, a := range m.atomics {
		actors[i] = actor{state: a.state, next: Passive, bag: bags[i*firstBag:][:0:firstBag]}
	}
	for _, p := range m.ports {
		if p.owner.state != nil {
			p.actor = &actors[p.owner.entity]
		}
	}
	for first, end := range m.runs {
		g := &group{atomicType: m.atomics[first].typ, model: m, atomics: m.atomics[first:end], actors: actors[first:end], maxDepth: maxDepth}
		if err := g.keepInitial(); err != nil {
			return err
		}
		g.addTo(plan, first)
	}
	// A total is reported even if no atomic has its type.
	for _, t := range m.totals {
		if m.atomicTypes[t.typ] == nil {
			plan.Totals = append(plan.Totals, kernel.Total{Name: t.name, Of: func(int) int64 { return 0 }})
		}
	}
	m.plan = plan
	return nil
}

// runs yields the bounds of each stretch of atomics that have one type.
func (m *Model) runs(yield func(first, end int) bool) {
	for first, end := 0, 0; first < len(m.atomics); first = end {
		for end < len(m.atomics) && m.atomics[end].typ == m.atomics[first].typ {
			end++
		}
		if !yield(first, end) {
			return
		}
	}
}

// number makes entities of the atomics in the order of adding, which keeps neighbours
// on one node. If their types alternate more often than the engine has groups, it
// sorts ever longer stretches by type.
func (m *Model) number() {
	for stretch := 2; stretch < 2*len(m.atomics); stretch *= 2 {
		groups := 0
		for range m.runs {
			groups++
		}
		if groups <= kernel.MaxGroups {
			break
		}
		for atomics := range slices.Chunk(m.atomics, stretch) {
			slices.SortStableFunc(atomics, func(a, b *component) int { return a.typ.number - b.typ.number })
		}
	}
	for i, a := range m.atomics {
		a.entity = uint32(i)
	}
}

func (g *group) keepInitial() (err error) {
	g.initial = make([][]byte, 0, len(g.actors))
	// The codec panics on a cyclic value.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the initial state of %v %w: %v", g.atomics[len(g.initial)], sim.ErrUnsavable, cause)
		}
	}()
	var state []byte
	for i := range g.actors {
		state = g.Save(state[:0], i)
		g.initial = append(g.initial, slices.Clone(state))
	}
	return nil
}

func (g *group) addTo(plan *kernel.Model, first int) {
	for _, t := range g.model.totals {
		if t.typ == g.pointer {
			plan.Totals = append(plan.Totals, kernel.Total{Name: t.name, Group: len(plan.Groups), Of: func(i int) int64 { return t.of(g.actors[i].state) }})
		}
	}
	paths := make([]string, len(g.atomics))
	for i, a := range g.atomics {
		paths[i] = a.path
	}
	plan.Groups = append(plan.Groups, kernel.Group{Name: g.pointer.Elem().Name(), First: first, Count: len(paths), Names: paths, Kind: g, State: g.schema})
}
