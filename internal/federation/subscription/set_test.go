package subscription

import (
	"slices"
	"testing"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/testing/testpeer"
	"github.com/warpbus/warpbus/timemgr"
)

func TestANewcomerGetsTheCoversThatHoldAndThoseToCome(t *testing.T) {
	table, time, peers := testpeer.Member(roster.Publishes|roster.Receives|roster.Moves, "old")
	s := New(table, time, ddm.Aggregation{Off: true})
	sub, err := s.Add("t", nil)
	for at := timemgr.Time(1); at <= 3 && err == nil; at++ {
		time.Clock.Grant(timemgr.At(at - 1))
		err = s.Move(sub, []ddm.Region{{ddm.At("x", float64(at))}})
		s.Advertise(time.Clock.Floor(), func(timemgr.Stamp, *Subscription) {})
	}
	newcomer := table.Add(roster.Identity{ID: 9, Name: "new", Role: roster.Publishes})
	s.WriteAll(newcomer)
	for p, want := range map[*membership.Peer][]float64{peers[0]: {1, 2, 3}, newcomer: {2, 3}} {
		var got []float64
		for r := testpeer.Sent(p); r.Len() > 0 && record.Type(r.Byte()) == record.Cover; {
			_, c := ReadCover(r)
			got = append(got, c.Region[0].Lo)
		}
		if !slices.Equal(got, want) || err != nil {
			t.Errorf("%s got %v and %v, want %v", p.Name, got, err, want)
		}
	}
}
