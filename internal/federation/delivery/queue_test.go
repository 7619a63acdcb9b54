package delivery

import (
	"testing"

	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/timemgr"
)

func newQueue(senders ...string) (*Queue[struct{}], []Inbox) {
	q, inboxes := NewQueue[struct{}](new(Inbox), roster.Identity{Role: roster.Receives}), make([]Inbox, len(senders))
	for i, name := range senders {
		q.Open(&inboxes[i], roster.Identity{ID: uint32(i + 1), Name: name, Role: roster.Publishes})
	}
	return q, inboxes
}

func TestEventsComeByStampSenderAndSequence(t *testing.T) {
	q, in := newQueue("b", "a")
	q.Hold(&in[0], timemgr.At(1), 2, Item{Topic: "3"}, 0)
	q.Hold(&in[0], timemgr.At(1), 1, Item{Topic: "2"}, 0)
	q.Hold(&in[1], timemgr.At(2), 1, Item{Topic: "retracted"}, 0)
	q.Hold(&in[1], timemgr.At(2), 2, Item{Topic: "4"}, 0)
	q.Hold(&in[1], timemgr.At(1), 3, Item{Topic: "1"}, 0)
	q.Hold(&in[1], timemgr.At(2), 1, Item{Retraction: true}, 0)
	for q.Next() != timemgr.Never() {
		q.Drain(q.Next())
	}
	got := ""
	for _, e := range q.Take() {
		got += e.Topic
	}
	if got != "1234" || q.Bytes() != 0 {
		t.Errorf("got %s, with %d bytes left", got, q.Bytes())
	}
}

func TestWhatIsHeldCountsAgainstCreditUnlessMoreIsNeeded(t *testing.T) {
	q, in := newQueue("a")
	in[0].Grant(1000)
	q.Hold(&in[0], timemgr.At(1), 1, Item{}, 500-record.Overhead)
	if slow, needed := in[0].Credit(1500, false), in[0].Credit(1500, true); slow != 0 || needed != 500 {
		t.Errorf("the credit is %d, or %d if needed", slow, needed)
	}
	if q.Drain(timemgr.At(1)); in[0].Credit(1500, false) != 500 {
		t.Error("delivery frees no credit")
	}
}
