package member

import (
	"cmp"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/observe/status"
	"github.com/warpbus/warpbus/timemgr"
)

// mostHeard bounds the peers whose times a report gives.
const mostHeard = 8

// Status is all that the member knows of its own state. It changes nothing.
func (m *Member) Status() status.Report {
	stats, own := m.Stats(), m.position()
	r := status.Report{
		Member: status.Member{
			Name: m.cfg.Name, Role: m.cfg.Role.String(), State: status.Running,
			Time: m.time.Present().Time, Lookahead: m.Lookahead(), LBTS: finite(m.time.LBTS()),
			Queues: status.Queues{Events: m.queue.Len(), Bytes: m.queue.Bytes()},
			Counts: status.Counts{
				Published: stats.Published, Filtered: stats.Filtered, Copies: stats.Copies, CopiesSaved: stats.CopiesSaved,
				Delivered: stats.Delivered, NullMessages: stats.NullMessages,
			},
			FilteredShare: float64(stats.Filtered) / float64(max(1, stats.Published)),
			Links:         m.links(),
		},
		Promise: status.Promise{At: own.Promise, Conditional: own.Conditional},
		Hub:     m.time.Hub(), Laggards: m.time.Laggards(),
	}
	awaits := m.describeWait(&r)
	if r.WaitsFor != "" {
		r.State = status.Waiting
	}
	peers := slices.Clone(m.members.Present())
	slices.SortStableFunc(peers, func(a, b *membership.Peer) int { return a.Time.Bound().Compare(b.Time.Bound()) })
	r.Heard = map[uint32]timemgr.Time{}
	for _, p := range peers {
		if last, heard := p.Time.Last(); awaits(p) {
			if r.Awaited = append(r.Awaited, p.ID); len(r.Heard) < mostHeard && heard {
				r.Heard[p.ID] = last.Now.Time
			}
		}
	}
	return r
}

// describeWait says what the member waits for, and returns a test of for whom.
func (m *Member) describeWait(r *status.Report) func(*membership.Peer) bool {
	promises := func(kind status.Wait, target timemgr.Stamp) func(*membership.Peer) bool {
		r.WaitsFor, r.Target, r.Until = kind, &target, finite(target)
		return func(p *membership.Peer) bool {
			return !target.Before(p.Time.Bound()) && p.Time.Bound() != timemgr.Never()
		}
	}
	switch kind := m.wait.kind; {
	case m.Err() != nil:
		r.State = status.Stopped
	case m.members.Phase() == membership.Joined:
		r.State, r.Promise.At = status.Joining, timemgr.Dawn()
	case m.members.Phase() != membership.Running && !m.greeted():
		r.WaitsFor = status.ForStart
		return func(p *membership.Peer) bool { return !p.Ready() && m.members.Follows(p) }
	case m.members.Phase() != membership.Running:
		return promises(status.ForStart, m.Now())
	case m.stall != Flowing:
		r.WaitsFor = status.ForRoom
		return func(p *membership.Peer) bool { return p == m.Publisher.Lacking() }
	case m.wait.held:
		r.WaitsFor = status.ForClock
	case kind == WaitTime:
		return promises(status.ForTime, m.wait.target)
	case kind == WaitEvent || kind == WaitStream:
		return promises(status.ForEvent, m.wait.target)
	case kind == WaitUntimed, kind == waitNone && m.listening:
		r.WaitsFor = status.ForMessage
	case kind == waitSync:
		r.WaitsFor, r.Label = status.ForSync, m.points.Label()
		return m.points.Awaits
	case kind == waitEngine && !m.Node.next.Before(m.time.LBTS()) && m.time.LBTS() != timemgr.Never():
		return promises(status.ForNodes, m.Node.next)
	case kind == waitEngine:
		r.WaitsFor = status.ForNodes
		return func(p *membership.Peer) bool { return p.Role.Has(roster.Simulates) }
	}
	return func(*membership.Peer) bool { return false }
}

func finite(at timemgr.Stamp) *timemgr.Time {
	if at.Time == timemgr.Forever || at == timemgr.Dawn() {
		return nil
	}
	return &at.Time
}

func (m *Member) links() []status.Link {
	links := make([]status.Link, len(m.members.Present()))
	for i, p := range m.members.Present() {
		links[i].To = p.Name
		_, links[i].Records = p.Stream.Counts()
		links[i].Bytes, _ = p.Stream.Flushed()
	}
	slices.SortStableFunc(links, func(a, b status.Link) int { return cmp.Compare(b.Bytes, a.Bytes) })
	return links[:min(len(links), status.MaxLinks)]
}

// PromiseOf returns a peer's name, and what it holds this member below.
func (m *Member) PromiseOf(id uint32) (name string, promise status.Promise, known bool) {
	p := m.members.ByID(id)
	if p == nil {
		return "", promise, false
	}
	last, _ := p.Time.Last()
	return p.Name, status.Promise{At: p.Time.Bound(), Conditional: last.Conditional}, true
}
