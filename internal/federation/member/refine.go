package member

import (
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

// forgetVersions drops the regions that no publication can be matched to any
// more. A newcomer never starts before this member's own time.
func (m *Member) forgetVersions() {
	h := &m.interests.history
	if h.expired.Len() == 0 {
		return
	}
	oldest := m.clock.Now()
	for _, p := range m.peers {
		if p.Role.Has(Publishes) {
			oldest = timemgr.Min(oldest, p.standing.now)
		}
	}
	for h.expired.Len() > 0 && !oldest.Before(h.expired.Next()) {
		h.matcher.Drop(h.expired.Pop().Value)
	}
}

// refine reads a record's time of sending and regions, and reports whether they
// met an exact region.
func (m *Member) refine(topic string, r *wire.Reader) bool {
	sent := r.Stamp()
	m.publisher.received = r.Regions(m.publisher.received)
	regions, wanted := m.interests.history.matcher, false
	if regions == nil || r.Err() != nil {
		r.Fail()
		return false
	}
	route, err := regions.Route(topic)
	if err != nil {
		r.Fail()
		return false
	}
	regions.Query(route, m.publisher.received, func(s *span) bool {
		wanted = !sent.Before(s.from) && sent.Before(s.until)
		return !wanted
	})
	if !wanted {
		m.stats.Refined++
	}
	return wanted
}
