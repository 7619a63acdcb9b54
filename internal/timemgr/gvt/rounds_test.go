package gvt

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/warpbus/warpbus/timemgr"
)

// A letter is an event, a marker or a farewell on an ordered link.
type letter struct {
	event    timemgr.Stamp
	marker   *Marker
	farewell bool
}

type roundMember struct {
	rounds *Rounds
	events []timemgr.Stamp
	gone   bool
}

func (m *roundMember) quiet() timemgr.Stamp {
	return slices.MinFunc(append(slices.Clone(m.events), timemgr.Never()), timemgr.Stamp.Compare)
}

// A roundWorld passes events about at random. It sees all links at once, which
// no member can, and so knows the true bound.
type roundWorld struct {
	*rand.Rand
	members []*roundMember
	links   map[[2]int][]letter
}

func newRoundWorld(seed uint64) *roundWorld {
	w := &roundWorld{Rand: rand.New(rand.NewPCG(seed, 0)), links: map[[2]int][]letter{}}
	size := 2 + w.IntN(4)
	for i := range size {
		m := &roundMember{rounds: NewRounds(), events: []timemgr.Stamp{timemgr.At(timemgr.Time(w.IntN(1000)))}}
		for j := range size {
			if j != i {
				m.rounds.Add(uint32(j))
			}
		}
		w.members = append(w.members, m)
	}
	return w
}

func (w *roundWorld) post(from, to int, l letter) {
	if from != to {
		w.links[[2]int{from, to}] = append(w.links[[2]int{from, to}], l)
	}
}

func (w *roundWorld) tellAll(from int, l letter) {
	for to := range w.members {
		w.post(from, to, l)
	}
}

func (w *roundWorld) mark(i int) {
	if m := w.members[i]; m.rounds.Idle() {
		w.tellAll(i, letter{marker: new(m.rounds.Mark(m.quiet()))})
	}
}

func (w *roundWorld) handleEvent(from, to int) {
	if m := w.members[from]; len(m.events) > 0 && from != to {
		slices.SortFunc(m.events, timemgr.Stamp.Compare)
		at := m.events[0].Plus(timemgr.Time(w.IntN(50)))
		m.events = m.events[1:]
		m.rounds.Sent(at)
		w.post(from, to, letter{event: at})
	}
}

func (w *roundWorld) deliver(from, to int) {
	link, m := w.links[[2]int{from, to}], w.members[to]
	if len(link) == 0 {
		return
	}
	switch l := link[0]; {
	case l.farewell:
		m.rounds.Remove(uint32(from))
	case l.marker != nil:
		m.rounds.Receive(uint32(from), *l.marker)
	default:
		m.events = append(m.events, l.event)
	}
	w.links[[2]int{from, to}] = link[1:]
}

// earliest is the least stamp that is in hand or on its way to a member.
func (w *roundWorld) earliest() timemgr.Stamp {
	least := timemgr.Never()
	for to, m := range w.members {
		if m.gone {
			continue
		}
		least = timemgr.Min(least, m.quiet())
		for from := range w.members {
			for _, l := range w.links[[2]int{from, to}] {
				if l.marker == nil && !l.farewell {
					least = timemgr.Min(least, l.event)
				}
			}
		}
	}
	return least
}

func (w *roundWorld) present(yield func(int, *roundMember) bool) {
	for i, m := range w.members {
		if !m.gone && !yield(i, m) {
			return
		}
	}
}

func (w *roundWorld) step() {
	i, other := w.IntN(len(w.members)), w.IntN(len(w.members))
	switch m, dice := w.members[i], w.IntN(200); {
	case m.gone:
	case dice == 0 && i > 0:
		m.gone = true
		w.tellAll(i, letter{farewell: true})
	case dice == 1:
		m.rounds.Renew()
	case dice < 30:
		w.handleEvent(i, other)
	case dice < 70:
		w.mark(i)
	default:
		w.deliver(other, i)
	}
}

// answer carries all letters, and has members mark only when they are called.
func (w *roundWorld) answer() {
	for busy := true; busy; {
		busy = false
		for to, m := range w.present {
			for from := range w.members {
				busy = busy || len(w.links[[2]int{from, to}]) > 0
				w.deliver(from, to)
			}
			if m.rounds.Called() {
				w.mark(to)
				busy = true
			}
		}
	}
}

func TestRoundsAgreeWithBruteForce(t *testing.T) {
	bounded := 0
	for seed := range uint64(500) {
		w := newRoundWorld(seed)
		for step := range 600 {
			w.step()
			earliest := w.earliest()
			for i, m := range w.present {
				if earliest.Before(m.rounds.Bound()) {
					t.Fatalf("seed %d, step %d: member %d has bound %v, with an event at %v", seed, step, i, m.rounds.Bound(), earliest)
				}
				if m.rounds.Bound() != timemgr.Dawn() {
					bounded++
				}
			}
		}
		// Once events rest, rounds that one member calls find the exact bound.
		for range 3 {
			w.answer()
			w.mark(0)
		}
		w.answer()
		for i, m := range w.present {
			if !m.rounds.Idle() || m.rounds.Bound() != w.earliest() {
				t.Fatalf("seed %d: member %d ends with bound %v, want %v", seed, i, m.rounds.Bound(), w.earliest())
			}
		}
	}
	if bounded == 0 {
		t.Error("no round ended while events were moving")
	}
}

// Peer 2 sends peer 1 an early event and leaves. Peer 1 marks before it arrives.
func TestRoundThatALeaverDidNotMarkIsVoid(t *testing.T) {
	r := NewRounds()
	r.Add(1)
	r.Add(2)
	r.Mark(timemgr.At(100))
	r.Receive(1, Marker{Round: 1, Least: timemgr.At(100)})
	if r.Remove(2); !r.Idle() || r.Bound() != timemgr.Dawn() {
		t.Errorf("idle is %v, and the bound %v", r.Idle(), r.Bound())
	}
}

func TestNewcomerResetsTheBound(t *testing.T) {
	r := NewRounds()
	if r.Mark(timemgr.At(100)); r.Bound() != timemgr.At(100) {
		t.Fatalf("a lone member's bound is %v", r.Bound())
	}
	r.Add(1)
	r.Renew()
	for round, want := range []timemgr.Stamp{timemgr.Dawn(), timemgr.At(7)} {
		m := r.Mark(timemgr.At(100))
		if r.Receive(1, Marker{m.Epoch, m.Round, timemgr.At(7)}); r.Bound() != want {
			t.Errorf("after round %d the bound is %v, want %v", round+1, r.Bound(), want)
		}
	}
}
