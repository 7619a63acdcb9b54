package publication

import (
	"errors"
	"testing"

	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/subscription"
	"github.com/warpbus/warpbus/internal/testing/testpeer"
	"github.com/warpbus/warpbus/timemgr"
)

func TestAPublicationGoesToThoseWhoseCoversHoldNow(t *testing.T) {
	table, time, peers := testpeer.Member(roster.Publishes|roster.Receives, "early", "late")
	b := New(table, time)
	for i, p := range peers {
		b.ScheduleCover(timemgr.At(timemgr.Time(5*i)), Change{From: p, Cover: subscription.Cover{CoverKey: subscription.CoverKey{Topic: "t"}, Exact: true}})
	}
	for _, now := range []timemgr.Time{4, 5} {
		time.Clock.Grant(timemgr.At(now))
		b.Advance()
		err := b.Publish(9, b.To("t.u", nil), nil, nil)
		if early, late := testpeer.Sent(peers[0]).Len() > 0, testpeer.Sent(peers[1]).Len() > 0; !early || late != (now == 5) || err != nil {
			t.Errorf("at %v, early got it: %v, and late: %v; error %v", now, early, late, err)
		}
	}
	peers[1].Stream.Event(record.Untimed).Bytes(make([]byte, 1<<20))
	if err := b.Publish(9, b.To("t", nil), nil, nil); !errors.Is(err, ErrFull) || b.Lacking() != peers[1] || !peers[0].Stream.Empty() {
		t.Errorf("with one receiver full: %v", err)
	}
}
