package member

import (
	"log/slog"
	"slices"
	"testing"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/timemgr"
)

// A script has a hub and two spokes, a and b, whose link from a to b can be held up.
type script struct {
	*testing.T
	hub, a, b *Member
	holding   bool
	held      [][]byte
}

func newScript(t *testing.T) *script {
	t.Helper()
	s := &script{T: t}
	var ids []roster.Identity
	for i, name := range []string{"hub", "a", "b"} {
		ids = append(ids, roster.Identity{ID: uint32(i + 1), Name: name, Role: roster.Publishes | roster.Receives | roster.Moves})
	}
	for i, m := range []**Member{&s.hub, &s.a, &s.b} {
		*m = New(Config{Identity: ids[i], Lookahead: 1, MemoryLimit: 1 << 20, EagerHub: true, Logger: slog.New(slog.DiscardHandler)})
		_, err := (*m).Subscriptions.Add(ids[i].Name, nil)
		s.must(err)
		s.must((*m).Greet(slices.Delete(slices.Clone(ids), i, i+1), 0))
	}
	if s.settle(); !s.b.Quiet(s.a.cfg.ID) {
		t.Fatal("there is no star")
	}
	return s
}

func (s *script) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *script) settle() {
	members := []*Member{s.hub, s.a, s.b}
	for busy := true; busy; {
		busy = false
		for _, from := range members {
			from.Progress()
			from.Flush(true, func(to uint32, _ link.Kind, batch []byte) []byte {
				if busy = true; s.holding && from == s.a && members[to-1] == s.b {
					s.held = append(s.held, batch)
				} else {
					members[to-1].Receive(from.cfg.ID, batch)
				}
				return nil
			})
		}
	}
}

// delayEvent has a send b an event for time 1, which stays on its way.
func (s *script) delayEvent() {
	s.holding = true
	s.must(s.a.Publisher.Publish(1, s.a.Publisher.To("b", nil), nil, nil))
	s.settle()
}

func (s *script) release() {
	for _, batch := range s.held {
		s.b.Receive(s.a.cfg.ID, batch)
	}
	s.holding = false
	s.settle()
}

func (s *script) advance(t timemgr.Time, members ...*Member) {
	for _, m := range members {
		s.must(m.Request(WaitTime, t))
	}
	s.settle()
}

func (s *script) expectEventAtB() {
	s.Helper()
	if s.b.Done() {
		s.Fatal("b was granted a time past an event on its way")
	}
	s.release()
	if events, err := s.b.Finish(); len(events) != 1 || err != nil {
		s.Fatalf("b got %v, %v", events, err)
	}
}

func TestMergedPromiseWaitsForAnEventOnItsWay(t *testing.T) {
	s := newScript(t)
	s.delayEvent()
	s.advance(5, s.hub, s.a, s.b)
	if !s.a.Done() || !s.hub.Done() {
		t.Error("the others wait for a link that is not theirs")
	}
	s.expectEventAtB()
}

func TestMergeWithoutASpokeThatHasResignedSaysNothingOfIt(t *testing.T) {
	s := newScript(t)
	s.delayEvent()
	s.must(s.a.Resign(""))
	s.advance(5, s.hub, s.b)
	s.expectEventAtB()
}

func TestMergedRoundWaitsForAnEventOnItsWay(t *testing.T) {
	s := newScript(t)
	s.delayEvent()
	s.hub.time.Mark(s.hub.Floor())
	if s.settle(); s.a.time.Rounds.Last().Round != 1 || s.b.time.Rounds.Last().Round != 0 {
		t.Fatalf("a has ended round %d, and b round %d", s.a.time.Rounds.Last().Round, s.b.time.Rounds.Last().Round)
	}
	if s.release(); s.b.time.Rounds.Last().Round != 1 {
		t.Error("b has not ended the round")
	}
}

func TestSpokesGoOnWithoutTheirHub(t *testing.T) {
	s := newScript(t)
	s.advance(5, s.a, s.b)
	s.must(s.hub.Resign(""))
	if s.settle(); !s.a.Done() || !s.b.Done() || s.b.time.Hub() != s.a.cfg.ID {
		t.Errorf("a is done: %v, b: %v, and b's hub is %+v", s.a.Done(), s.b.Done(), s.b.time.Hub())
	}
}
