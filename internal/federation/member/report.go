package member

import (
	"cmp"
	"slices"

	"github.com/warpbus/warpbus/internal/observe/status"
	"github.com/warpbus/warpbus/timemgr"
)

// mostHeard bounds the peers whose times a report gives.
const mostHeard = 8

// String is the role's name in a status.
func (r Role) String() string {
	switch {
	case r.Has(Simulates):
		return "node"
	case r.Has(Observes):
		return "observer"
	case !r.Has(Publishes):
		return "listener"
	case !r.Has(Receives):
		return "publisher"
	}
	return "federate"
}

// Status is all that the member knows of its own state. It changes nothing.
func (m *Member) Status() status.Report {
	r := status.Report{
		Member: status.Member{
			Name: m.cfg.Name, Role: m.cfg.Role.String(), State: status.Running,
			Time: m.present().Time, Lookahead: m.clock.Lookahead(), LBTS: finite(m.lbts),
			Queues: status.Queues{Events: m.untimed.Len() + len(m.ready), Bytes: m.held},
			Counts: status.Counts{
				Published: m.stats.Published, Filtered: m.stats.Filtered, Copies: m.stats.Copies, CopiesSaved: m.stats.CopiesSaved,
				Delivered: m.stats.Delivered, NullMessages: m.stats.NullMessages,
			},
			FilteredShare: float64(m.stats.Filtered) / float64(max(1, m.stats.Published)),
			Links:         m.links(),
		},
		Promise: status.Promise{At: m.offer(), Conditional: m.conditional()},
	}
	for _, p := range m.senders {
		r.Queues.Events += p.inbox.Len()
	}
	if hub := m.circle.hub; hub == m.self {
		r.Laggards = m.laggards()
	} else if m.circle.formed {
		r.Hub = hub.ID
	}
	awaits := m.describeWait(&r)
	if r.WaitsFor != "" {
		r.State = status.Waiting
	}
	peers := slices.Clone(m.peers)
	slices.SortStableFunc(peers, func(a, b *peer) int { return a.bound.Compare(b.bound) })
	r.Heard = map[uint32]timemgr.Time{}
	for _, p := range peers {
		if awaits(p) {
			if r.Awaited = append(r.Awaited, p.ID); len(r.Heard) < mostHeard && p.heard {
				r.Heard[p.ID] = p.standing.now.Time
			}
		}
	}
	return r
}

// describeWait says what the member waits for, and returns a test of for whom.
func (m *Member) describeWait(r *status.Report) func(*peer) bool {
	promises := func(kind status.Wait, target timemgr.Stamp) func(*peer) bool {
		r.WaitsFor, r.Target, r.Until = kind, &target, finite(target)
		return func(p *peer) bool { return !target.Before(p.bound) && p.bound != timemgr.Never() }
	}
	switch kind := m.wait.kind; {
	case m.Err() != nil:
		r.State = status.Stopped
	case m.phase == joined:
		r.State, r.Promise.At = status.Joining, timemgr.Dawn()
	case m.phase != running && !m.greeted():
		r.WaitsFor = status.ForStart
		return func(p *peer) bool { return !p.ready && m.follows(p) }
	case m.phase != running:
		return promises(status.ForStart, m.clock.Now())
	case m.stall != Flowing:
		r.WaitsFor = status.ForRoom
		return func(p *peer) bool { return p == m.publisher.lacking }
	case kind == WaitTime:
		return promises(status.ForTime, m.wait.target)
	case kind == WaitEvent || kind == WaitStream:
		return promises(status.ForEvent, m.wait.target)
	case kind == WaitUntimed:
		r.WaitsFor = status.ForMessage
	case kind == waitSync:
		r.WaitsFor, r.Label = status.ForSync, m.point.label
		return m.point.awaits
	case kind == waitEngine && !m.node.next.Before(m.lbts) && m.lbts != timemgr.Never():
		return promises(status.ForNodes, m.node.next)
	case kind == waitEngine:
		r.WaitsFor = status.ForNodes
		return func(p *peer) bool { return p.Role.Has(Simulates) }
	}
	return func(*peer) bool { return false }
}

func finite(at timemgr.Stamp) *timemgr.Time {
	if at.Time == timemgr.Forever || at == timemgr.Dawn() {
		return nil
	}
	return &at.Time
}

func (m *Member) links() []status.Link {
	links := make([]status.Link, len(m.peers))
	for i, p := range m.peers {
		links[i] = status.Link{To: p.Name, Records: p.records, Bytes: p.written}
	}
	slices.SortStableFunc(links, func(a, b status.Link) int { return cmp.Compare(b.Bytes, a.Bytes) })
	return links[:min(len(links), status.MaxLinks)]
}

// PromiseOf returns a peer's name, and what it holds this member below.
func (m *Member) PromiseOf(id uint32) (name string, promise status.Promise, known bool) {
	p := m.byID[id]
	if p == nil {
		return "", promise, false
	}
	return p.Name, status.Promise{At: p.bound, Conditional: p.standing.conditional}, true
}
