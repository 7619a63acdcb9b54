package subscription

import (
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/internal/timemgr/stampq"
	"github.com/warpbus/warpbus/timemgr"
)

// A span is the stamps during which a region held: from, up to but not until.
type span struct{ from, until timemgr.Stamp }

type version = topicmatch.Sub[span, struct{}]

// history is this member's exact regions, as far back as any publisher's clock.
// It is kept only once an aggregated cover has been advertised.
type history struct {
	matcher *topicmatch.Matcher[span, struct{}]
	expired stampq.Queue[version]
	sent    []ddm.Region // of the message in hand
}

func (h *history) begin(all []*Subscription, at timemgr.Stamp) {
	if h.matcher != nil {
		return
	}
	h.matcher = topicmatch.New[span, struct{}]()
	for _, sub := range all {
		h.record(sub, at)
	}
}

func (h *history) record(sub *Subscription, at timemgr.Stamp) {
	if h.matcher == nil {
		return
	}
	for _, v := range sub.versions {
		v.Tag().until = at
		h.expired.Push(at, 0, v)
	}
	sub.versions = sub.versions[:0]
	for _, r := range sub.regions {
		sub.versions = append(sub.versions, h.matcher.Subscribe(sub.interest.topic, r, span{at, timemgr.Never()}))
	}
}

// Prune drops the regions that no publication can be matched to any
// more. A newcomer never starts before this member's own time.
func (s *Set) Prune() {
	h := &s.history
	if h.expired.Len() == 0 {
		return
	}
	oldest := s.time.Clock.Now()
	for _, p := range s.members.Present() {
		if last, _ := p.Time.Last(); p.Role.Has(roster.Publishes) {
			oldest = timemgr.Min(oldest, last.Now)
		}
	}
	for h.expired.Len() > 0 && !oldest.Before(h.expired.Next()) {
		h.matcher.Drop(h.expired.Pop().Value)
	}
}

// Refine reads a record's time of sending and regions, and reports whether they
// met an exact region.
func (s *Set) Refine(topic string, r *wire.Reader) bool {
	sent := r.Stamp()
	s.history.sent = r.Regions(s.history.sent)
	regions, wanted := s.history.matcher, false
	if regions == nil || r.Err() != nil {
		r.Fail()
		return false
	}
	route, err := regions.Route(topic)
	if err != nil {
		r.Fail()
		return false
	}
	regions.Query(route, s.history.sent, func(v *span) bool {
		wanted = !sent.Before(v.from) && sent.Before(v.until)
		return !wanted
	})
	if !wanted {
		s.Refined++
	}
	return wanted
}
