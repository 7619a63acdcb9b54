package modeltest

import (
	"math/rand/v2"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/timemgr"
)

// A spec is one federate of a random federation.
type spec struct {
	name        string
	role        roster.Role
	lookahead   timemgr.Time
	start       timemgr.Time
	aggregation ddm.Aggregation
	heir        string
	late        bool
	// returns is set for one that joins once an earlier member of its name has left, and
	// returned for that earlier one.
	returns, returned bool
	// streams is set for a listener that reads all its events as they become certain, and
	// outside for one of those that has no part in saves.
	streams, outside bool
}

// key tells the members of one name apart, and orders them as their events are.
func (s *spec) key() string {
	if s.returns {
		return s.name + "\x00"
	}
	return s.name
}

// A plot is what becomes of a federation, beside its members' ordinary calls.
type plot int

const (
	plain plot = iota
	// In these, members join late: whenever they can, at stated times, or under a name that was used.
	lateJoins
	statedJoins
	returning
	// In these, all await the late members, which then take part like founders.
	awaitedJoins
	savesWithObjects
	savesWithoutObjects
	// In these, the victim goes.
	crashes
	abortsAndOthersGoOn
	aborts
	deserts
	numPlots
)

type federation struct {
	seed  uint64
	plot  plot
	specs []spec
	// grain stretches time, so that some federations are mostly idle.
	grain timemgr.Time
	// Each of these lets the programs make more kinds of call.
	objects, syncs, finishes, ends, untimed bool
	// In a tolerant federation, the members go on if the victim crashes.
	tolerant bool
	victim   string
	// with names the members of synchronisation points, unless those are the founders.
	with []string
}

func (f *federation) saves() bool  { return f.plot == savesWithObjects || f.plot == savesWithoutObjects }
func (f *federation) awaits() bool { return f.plot == awaitedJoins || f.saves() }

const everything = roster.Publishes | roster.Receives | roster.Moves

func randomAggregation(rng *rand.Rand) ddm.Aggregation {
	return []ddm.Aggregation{{}, {Off: true}, {Segments: 2, Lambda: 4}, {Segments: 1, Lambda: 100}}[rng.IntN(4)]
}

func (f *federation) randomLookahead(rng *rand.Rand) timemgr.Time {
	return []timemgr.Time{0, 0, 1, f.grain, 3 * f.grain}[rng.IntN(5)]
}

func randomFederation(seed uint64, plot plot) federation {
	rng := rand.New(rand.NewPCG(seed, 1))
	f := federation{
		seed: seed, plot: plot, grain: []timemgr.Time{1, 1, 1e12}[rng.IntN(3)], objects: rng.IntN(3) > 0 && plot != savesWithoutObjects,
		syncs: rng.IntN(4) == 0, finishes: rng.IntN(2) == 0, ends: rng.IntN(6) == 0, untimed: rng.IntN(4) == 0, tolerant: rng.IntN(4) == 0,
	}
	roles := []roster.Role{
		everything, everything, everything, roster.Publishes | roster.Receives,
		roster.Publishes, roster.Receives | roster.Moves, roster.Receives,
	}
	letters := rng.Perm(26)
	size := 2 + rng.IntN(5)
	if rng.IntN(32) == 0 { // enough for a hub after some have left
		size += 6
	}
	for i := range size {
		s := spec{
			name: string(rune('a' + letters[i])), role: roles[rng.IntN(len(roles))],
			lookahead: f.randomLookahead(rng), aggregation: randomAggregation(rng),
		}
		if i > 0 && rng.IntN(8) == 0 && !f.awaits() {
			s.start = timemgr.Time(1+rng.IntN(10)) * f.grain
		}
		if i > 0 && rng.IntN(2) == 0 {
			s.heir = f.specs[0].name
		}
		s.streams = !s.role.Regulates() && rng.IntN(2) == 0
		f.specs = append(f.specs, s)
	}
	f.cast(rng)
	if f.ends && slices.ContainsFunc(f.specs, func(s spec) bool { return !s.role.Has(roster.Receives) }) {
		f.syncs, f.ends = f.syncs && f.saves(), !f.saves() // one that only publishes may run past the end before it hears of it
	}
	return f
}

// cast gives members their parts in the plot.
func (f *federation) cast(rng *rand.Rand) {
	founders := len(f.specs)
	switch f.plot {
	case lateJoins, statedJoins, awaitedJoins:
		founders = max(1, founders-1-rng.IntN(3))
	case savesWithObjects, savesWithoutObjects:
		founders, f.syncs = max(1, founders-rng.IntN(3)), true
	case returning:
		old := &f.specs[1+rng.IntN(founders-1)]
		again := *old
		old.returned, again.returns = true, true
		f.specs = append(f.specs, again)
	case crashes, abortsAndOthersGoOn, aborts, deserts:
		f.victim, f.tolerant = f.specs[rng.IntN(founders)].name, f.plot <= abortsAndOthersGoOn || (f.plot == deserts && f.tolerant)
		if f.plot <= abortsAndOthersGoOn { // these depend on when the others hear of the loss
			f.syncs, f.finishes, f.ends = false, false, false
		}
	case plain, numPlots:
	}
	start := timemgr.Time(0)
	for i := founders; i < len(f.specs); i++ {
		s := &f.specs[i]
		start += timemgr.Time(1+rng.IntN(8)) * f.grain
		if s.late, s.start = true, start; f.plot == lateJoins || (f.plot == returning && rng.IntN(2) == 0) {
			s.start = 0
		} else if f.plot == returning {
			s.start *= 6
		}
	}
	if !f.awaits() {
		return
	}
	f.ends = f.ends && founders == len(f.specs)
	for i := range f.specs {
		s := &f.specs[i]
		if s.outside = s.streams && !s.late; !s.outside {
			s.streams, f.with = false, append(f.with, s.name)
		}
	}
}
