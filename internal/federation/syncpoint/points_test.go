package syncpoint

import (
	"errors"
	"testing"

	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/testing/testpeer"
	"github.com/warpbus/warpbus/timemgr"
)

func TestAPointIsPassedAtTheLatestArrival(t *testing.T) {
	table, time, peers := testpeer.Member(roster.Publishes, "a", "b")
	s := New(table, time)
	arrive := func(p *membership.Peer, label string, at timemgr.Time) {
		w := p.Stream.Control(record.Arrival)
		w.Text(label)
		w.Stamp(timemgr.At(at))
		r := testpeer.Sent(p)
		r.Byte()
		s.Receive(p, r)
	}
	arrive(peers[0], "one", 7)
	arrive(peers[0], "other", 8)
	for _, c := range []struct {
		label string
		at    timemgr.Time
		err   error
	}{{"one", 7, nil}, {"two", 8, ErrMismatch}} {
		if err := s.Arrive(c.label, nil, timemgr.At(0)); err != nil || s.Awaits(peers[0]) || !s.Awaits(peers[1]) {
			t.Fatalf("at %s it waits for the wrong peers: %v", c.label, err)
		}
		if !peers[1].Gone() {
			peers[1].Time.End(timemgr.At(3), timemgr.At(4))
			table.Remove(peers[1], membership.Resigned)
		}
		if at, complete, err := s.Step(false); at.Time != c.at || !complete || !errors.Is(err, c.err) {
			t.Errorf("%s: got %v, %v, %v", c.label, at, complete, err)
		}
		s.Pass()
	}
}
