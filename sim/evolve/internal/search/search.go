// Package search decides which points of a model to evaluate.
//
// A Search is a state machine: it hands out tickets and takes their outcomes.
// The same calls in the same order give the same tickets, so a log of the calls
// is all that it takes to resume one. That holds on any processor, by the rules of
// package portable.
package search

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/warpbus/warpbus/internal/numeric/pareto"
)

// Version goes up with any change to the tickets that a search hands out. Older
// versions stay, so that their logs replay. In version 1 the network works alone.
const Version = 2

// A Method is a way of searching.
type Method uint8

// The methods.
const (
	Network Method = iota
	SPEA2
	Islands
)

// Config describes a search. The caller has checked it.
type Config struct {
	// Version is from 1 to the constant of that name.
	Version   int
	Variables []Variable
	// Score turns a model's outputs into costs and a violation.
	Score      func(outputs []float64) (cost []float64, violation float64)
	Method     Method
	Population int
	// Clusters lists variables by index. If it is empty, a survey finds
	// ClusterCount clusters, or as many as suit.
	Clusters     [][]int
	ClusterCount int
	// Repeats is how many evaluations are averaged for each point.
	Repeats int
	Seed    uint64
	// Ordered takes outcomes in the order of their tickets, with a fixed number
	// out, so that neither timing nor the number of workers matters.
	Ordered bool
}

// Limits say how far a search may go. They can change on the way.
type Limits struct {
	// Budget is the most tickets in all.
	Budget int `json:"budget"`
	// Window is how many tickets to keep out, unless the search is ordered.
	Window int `json:"window"`
	// UntilStagnant ends the search once its front stops advancing.
	UntilStagnant bool `json:"until_stagnant"`
}

// A Ticket asks for one evaluation.
type Ticket struct {
	ID   int       `json:"id"`
	X    []float64 `json:"x"`
	Seed uint64    `json:"seed"`
}

// Same reports whether two tickets ask for the same.
func (t Ticket) Same(u Ticket) bool {
	return t.ID == u.ID && t.Seed == u.Seed && slices.Equal(t.X, u.X)
}

// An Outcome answers a ticket, with finite outputs or the reason for having none.
type Outcome struct {
	Ticket
	Outputs []float64 `json:"outputs,omitempty"`
	Failure string    `json:"failure,omitempty"`
}

// An End is why a search has stopped handing out tickets.
type End uint8

// The ends.
const (
	Running End = iota
	Spent
	Stagnant
	Exhausted
)

// Counts sum up a search. Evaluations include the failures, and Skipped counts
// the points that were given up.
type Counts struct{ Evaluations, Failures, Skipped int }

const (
	// attempts is how often an evaluation may fail before its point is skipped.
	attempts = 2
	// maxEchoes is how many known points a method may propose in a row before the
	// search looks for a new one by itself.
	maxEchoes = 32
)

// A trial is a point that a method wants evaluated. done gets nil if it is skipped.
type trial struct {
	x    []float64
	done func(*pareto.Point)
}

type method interface {
	// propose returns false while the method must wait for answers.
	propose() (trial, bool)
}

// An entry is a point that has been asked for.
type entry struct {
	waiters []func(*pareto.Point)
	outputs [][]float64 // by repeat
	missing int
	skipped bool
	// point is the result. It lacks X, which would be most of a long search's memory.
	point *pareto.Point
}

type job struct {
	Ticket
	x       []float64 // the coordinates of Ticket.X
	entry   *entry
	repeat  int
	attempt int
	outcome *Outcome // while it waits for its turn
}

// A Search is not safe for concurrent use.
type Search struct {
	config     Config
	limits     Limits
	space      *space
	method     method
	network    *network // nil unless the method has one
	seeds      []uint64 // by repeat: the same for every point, so that noise favours none
	front      front
	stagnation stagnation

	jobs    map[int]*job
	fresh   []Ticket
	issued  int
	settled int
	counts  Counts
	end     End
}

// New returns a search, which begins with the first Limit.
func New(c Config) *Search {
	s := &Search{config: c, space: newSpace(c.Variables, c.Seed), jobs: map[int]*job{}}
	s.front.limit = max(1000, 4*c.Population)
	s.stagnation.stretch = max(5*c.Population, 25*len(c.Variables))
	// Seeds fit 31 bits, which every language's generator takes.
	first := rand.New(rand.NewPCG(c.Seed, 1)).Uint64N(1 << 30)
	for repeat := range c.Repeats {
		s.seeds = append(s.seeds, first+uint64(repeat))
	}
	switch {
	case c.Method == SPEA2 || len(s.space.free) == 0:
		s.method = &population{space: s.space, size: c.Population}
	case c.Method == Islands:
		s.method = newIslands(s.space, c.Population)
	case c.Version == 1:
		s.network = newNetwork(s.space, c)
		s.method = s.network
	default:
		s.network = newNetwork(s.space, c)
		s.method = newPortfolio(s.network)
	}
	return s
}

// Limit sets the limits.
func (s *Search) Limit(l Limits) {
	if s.config.Ordered {
		l.Window = max(16, s.config.Population/5) * s.config.Repeats
	}
	s.limits, s.end = l, Running
	s.fill()
}

// Take returns the tickets that have been issued since it was last called.
func (s *Search) Take() []Ticket {
	fresh := s.fresh
	s.fresh = nil
	return fresh
}

// Awaits reports whether the ticket is out, and has no outcome yet.
func (s *Search) Awaits(t Ticket) bool {
	j := s.jobs[t.ID]
	return j != nil && j.outcome == nil && j.Same(t)
}

// Finish takes the outcome of a ticket that the search awaits.
func (s *Search) Finish(o Outcome) {
	j := s.jobs[o.ID]
	j.outcome = &o
	if s.counts.Evaluations++; o.Failure != "" {
		s.counts.Failures++
	}
	if !s.config.Ordered {
		s.settle(j)
		return
	}
	for j = s.jobs[s.settled]; j != nil && j.outcome != nil; j = s.jobs[s.settled] {
		s.settle(j)
	}
}

// End is Running until the search is over and no ticket is out.
func (s *Search) End() End {
	if len(s.jobs) > 0 {
		return Running
	}
	return s.end
}

// Counts returns the counts so far.
func (s *Search) Counts() Counts { return s.counts }

// Front returns up to a population of the best points, spread evenly and sorted
// by cost. They violate the constraints only if all points have.
func (s *Search) Front() []*pareto.Point {
	points := slices.Clone(s.front.points)
	slices.SortFunc(points, func(a, b *pareto.Point) int { return slices.Compare(a.Cost, b.Cost) })
	points = pareto.Truncate(points, s.config.Population)
	for i, p := range points {
		points[i] = &pareto.Point{X: s.space.values(p.X), Cost: p.Cost, Violation: p.Violation, Outputs: p.Outputs}
	}
	return points
}

// Clusters returns the network's clusters, once it has them.
func (s *Search) Clusters() [][]int {
	if s.network != nil {
		return s.network.clusters
	}
	return nil
}

// Awaited returns the tickets that are out, oldest first, in place of Take.
func (s *Search) Awaited() []Ticket {
	s.fresh = nil
	var tickets []Ticket
	for _, j := range slices.SortedFunc(maps.Values(s.jobs), func(a, b *job) int { return cmp.Compare(a.ID, b.ID) }) {
		if j.outcome == nil {
			tickets = append(tickets, j.Ticket)
		}
	}
	return tickets
}

func (s *Search) fill() {
	for echoes := 0; s.end == Running && len(s.jobs) < s.limits.Window; {
		switch {
		case s.limits.Budget-s.issued < s.config.Repeats:
			s.end = Spent
		case s.limits.UntilStagnant && s.stagnation.stagnant():
			s.end = Stagnant
		case echoes == maxEchoes:
			if x := s.space.unseen(); x != nil {
				s.start(trial{x, func(*pareto.Point) {}})
			} else {
				s.end = Exhausted
			}
			echoes = 0
		default:
			t, ok := s.method.propose()
			if !ok {
				return
			}
			if echoes++; s.start(t) {
				echoes = 0
			}
		}
	}
}

// start issues a trial's tickets, unless its point has been asked for before.
func (s *Search) start(t trial) (isNew bool) {
	k := s.space.key(t.x)
	e := s.space.seen[k]
	switch {
	case e == nil:
		e = &entry{waiters: []func(*pareto.Point){t.done}, outputs: make([][]float64, len(s.seeds)), missing: len(s.seeds)}
		s.space.seen[k] = e
		for repeat, seed := range s.seeds {
			s.issue(job{Ticket: Ticket{X: s.space.values(t.x), Seed: seed}, x: t.x, entry: e, repeat: repeat})
		}
		return true
	case e.missing > 0:
		e.waiters = append(e.waiters, t.done)
	default:
		t.done(e.result(t.x))
	}
	return false
}

func (s *Search) issue(j job) {
	j.ID, j.outcome = s.issued, nil
	j.attempt++
	s.issued++
	s.jobs[j.ID] = &j
	s.fresh = append(s.fresh, j.Ticket)
}

func (s *Search) settle(j *job) {
	defer s.fill()
	delete(s.jobs, j.ID)
	s.settled++
	e := j.entry
	if j.outcome.Failure != "" {
		if j.attempt < attempts && !e.skipped && s.end != Spent && s.issued < s.limits.Budget {
			s.issue(*j)
			return
		}
		// The mean of the repeats that happened to work would be biased.
		e.skipped = true
	}
	e.outputs[j.repeat] = j.outcome.Outputs
	if e.missing--; e.missing > 0 {
		return
	}
	if e.skipped {
		s.counts.Skipped++
	} else {
		e.point = &pareto.Point{Outputs: mean(e.outputs)}
		e.point.Cost, e.point.Violation = s.config.Score(e.point.Outputs)
	}
	p := e.result(j.x)
	if p != nil {
		s.front.offer(p)
	}
	if s.limits.UntilStagnant {
		s.stagnation.step(s.front.points)
	}
	for _, done := range e.waiters {
		done(p)
	}
	e.waiters, e.outputs = nil, nil
}

func (e *entry) result(x []float64) *pareto.Point {
	if e.point == nil {
		return nil
	}
	p := *e.point
	p.X = x
	return &p
}

// mean is exact where the rows agree.
func mean(rows [][]float64) []float64 {
	result := slices.Clone(rows[0])
	for i, row := range rows[1:] {
		for k, v := range row {
			result[k] += v/float64(i+2) - result[k]/float64(i+2)
		}
	}
	return result
}
