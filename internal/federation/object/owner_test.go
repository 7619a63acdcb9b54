package object

import (
	"testing"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/publication"
	"github.com/warpbus/warpbus/internal/federation/subscription"
	"github.com/warpbus/warpbus/internal/testing/testpeer"
	"github.com/warpbus/warpbus/timemgr"
)

func TestAChangeWaitsForTheRegionsOfItsStamp(t *testing.T) {
	table, time, peers := testpeer.Member(roster.Publishes|roster.Receives|roster.Moves, "radar")
	radar, publisher := peers[0], publication.New(table, time)
	queue := delivery.NewQueue[Info](&table.Self.Inbox, table.Self.Identity)
	owner, scope := New(table, time, publisher, queue, 1<<20)
	if _, err := owner.Register(2, "t", "jet", map[string][]byte{"a": {1}}, nil); err != nil {
		t.Fatal(err)
	}
	time.Clock.Grant(timemgr.At(5))
	radar.Time.End(timemgr.At(1), timemgr.At(2))
	if owner.Settle(); owner.Next() != timemgr.At(2) || owner.Settled() != timemgr.At(2) {
		t.Fatalf("the owner has settled up to %v", owner.Settled())
	}
	owner.ScheduleCover(timemgr.At(2), publication.Change{From: radar, Cover: subscription.Cover{CoverKey: subscription.CoverKey{Topic: "t"}}})
	radar.Time.End(timemgr.At(2), timemgr.At(3))
	owner.Settle()

	// What it sent makes the object enter a scope.
	subscriptions := subscription.New(table, time, ddm.Aggregation{})
	sub, _ := subscriptions.Add("t", nil)
	scope.Follow(timemgr.At(0), sub)
	r := testpeer.Sent(radar)
	_, at, _ := r.Byte(), r.Stamp(), r.Seq()
	scope.Begin(at)
	scope.ReadUpdate(table.Self, r).Deliver(at)
	if events := queue.Take(); len(events) != 1 || events[0].Kind != delivery.Entered || at != timemgr.At(2) || events[0].Object.ID != (ID{"self", "jet"}) {
		t.Errorf("got %+v", events)
	}
}
