package partition

import "slices"

// The ways to improve a solution.
const (
	byCombining = iota
	byRegrouping
	byAnnealing
	moveKinds
)

// A search is one worker's round.
type search struct {
	*worker
	g          *graph
	capacity   []int64
	pool       []solution // best first
	roundSteps int64
}

func (s *search) run(round int, first bool) []solution {
	if round == 0 && s.scarce() {
		if first {
			s.add(s.fresh(s.g, s.capacity))
		}
		return s.pool
	}
	for limit := 1 + int64(round+1)*s.roundSteps; s.Before(limit) && s.pool[0].cost > 0; {
		if round < freshRounds && !s.scarce() {
			s.add(s.fresh(s.g, s.capacity))
		} else {
			s.improve(rounds - round)
		}
		if s.canAnneal() && round < freshRounds && s.Spent() > limit-s.roundSteps*3/4 {
			s.add(s.anneal(s.g, s.capacity, s.pool[0].nodeOf, limit-s.Spent()))
		}
	}
	return s.pool
}

func (s *search) add(found solution) { s.pool = fittest(append(s.pool, found), poolSize) }

// scarce reports whether the graph is so large that there is time to go through
// all its levels only once.
func (s *search) scarce() bool {
	return len(s.capacity) > 2 && s.roundSteps < multilevelSteps*int64(s.g.Size())
}

func (s *search) canAnneal() bool { return s.roundSteps >= annealSteps*int64(s.g.Size()) }

// improve works on one of the best few solutions, in the way that has had least time.
func (s *search) improve(choices int) {
	way := byCombining
	if len(s.capacity) > 2 && s.spentOn[byRegrouping] < s.spentOn[way] || s.scarce() {
		way = byRegrouping
	}
	if s.canAnneal() && s.spentOn[byAnnealing] < 4*s.spentOn[way] {
		way = byAnnealing
	}
	before := s.Spent()
	i := s.rand.IntN(min(choices*choices/2+1, len(s.pool)))
	if s.scarce() {
		i = 0
	}
	var child solution
	switch parent := s.pool[i].nodeOf; way {
	case byRegrouping:
		child = s.regroup(s.g, s.capacity, parent, min(s.roundSteps/4, 500*int64(s.g.Size())))
	case byAnnealing:
		child = s.anneal(s.g, s.capacity, parent, s.roundSteps*2/3)
	default:
		child = s.combine(s.g, s.capacity, parent, s.mate())
	}
	s.spentOn[way] += s.Spent() - before
	// A child takes its parent's place, so that one family cannot fill the pool.
	if !s.pool[i].less(child.score) {
		s.pool = slices.Delete(s.pool, i, i+1)
		s.add(child)
	}
}

func (s *search) mate() []int32 {
	if s.rand.IntN(3) > 0 {
		return pick(s.worker, s.pool).nodeOf
	}
	return s.fresh(s.g, s.capacity).nodeOf
}
