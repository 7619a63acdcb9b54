package host

import (
	"context"
	"encoding/json"
	"log/slog"
	"slices"
	"time"

	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/observe/status"
	"github.com/warpbus/warpbus/internal/observe/watch"
	"github.com/warpbus/warpbus/timemgr"
)

const (
	// longWait is how long a member waits before it logs why. It says so again
	// whenever the wait has doubled.
	longWait = 3 * time.Second
	// mostAsked bounds the members that it asks then, since all may be waiting.
	mostAsked = 32
	// ratePeriod is the least time that a rate covers.
	ratePeriod = time.Second
)

// progress is all that changes when a member gets anywhere.
type progress struct {
	started                      bool
	time                         timemgr.Stamp
	published, delivered, events uint64
}

// A sample is the counts that have rates.
type sample struct {
	progress
	taken            time.Time
	bytes, rollbacks uint64
}

// A monitor follows the member from tick to tick, so that its calls need not read
// the wall clock.
type monitor struct {
	engine       *status.Engine // nil unless the member is a node
	pacing       bool
	older, newer sample
	last         progress
	moved, idle  time.Time // since when it has stood still, and has waited too
	complainAt   time.Duration
}

func newMonitor(s sample) monitor {
	return monitor{older: s, newer: s, last: s.progress, moved: s.taken, idle: s.taken, complainAt: longWait}
}

// SetEngine tells the host how its node stands.
func (h *Host) SetEngine(mode string, e status.Engine) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.monitor.engine == nil {
		h.monitor.engine = new(status.Engine)
	}
	e.Mode = mode
	*h.monitor.engine = e
}

func (h *Host) sample(now time.Time) sample {
	stats := h.member.Stats()
	s := sample{
		progress: progress{started: h.member.Ran(), time: h.member.Now(), published: stats.Published, delivered: stats.Delivered},
		taken:    now, bytes: h.mesh.Stats().BytesSent,
	}
	if e := h.monitor.engine; e != nil {
		s.time, s.events, s.rollbacks = timemgr.At(e.GVT), e.Events, e.Rollbacks
	}
	return s
}

func (h *Host) follow(now time.Time) {
	m, s := &h.monitor, h.sample(now)
	if s.started != m.newer.started {
		m.older, m.newer = s, s // its clock has jumped to the start
	} else if now.Sub(m.newer.taken) >= ratePeriod {
		m.older, m.newer = m.newer, s
	}
	moved := s.progress != m.last
	if moved {
		m.last, m.moved = s.progress, now
	}
	if moved || m.pacing || len(h.waiters) == 0 {
		m.idle, m.complainAt = now, longWait
	}
	if waited := now.Sub(m.idle); waited >= m.complainAt {
		m.complainAt = 2 * waited
		go h.complain(h.session.Broken(), waited)
	}
}

// Status is how the member stands, as far as it knows itself.
func (h *Host) Status() status.Member {
	r := h.report()
	answers := []status.Answer{{Name: r.Name, Report: &r}}
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, id := range r.Awaited {
		if name, promise, known := h.member.PromiseOf(id); known {
			answers = append(answers, status.Answer{ID: id, Name: name, Report: &status.Report{Promise: promise}})
		}
	}
	members := status.Assemble(status.Federation{Name: h.cfg.Federation}, answers).Members
	return members[slices.IndexFunc(members, func(m status.Member) bool { return m.Name == r.Name })]
}

func (h *Host) report() status.Report {
	h.mu.Lock()
	defer h.mu.Unlock()
	r, m, now := h.member.Status(), &h.monitor, time.Now()
	links := h.mesh.Stats()
	r.Counts.FramesSent, r.Counts.FramesResent, r.Counts.BytesSent = links.FramesSent, links.FramesResent, links.BytesSent
	peers := h.member.Peers()
	for _, p := range peers {
		r.Queues.UnacknowledgedBytes += h.mesh.Queued(p.ID)
	}
	s := h.sample(now)
	if r.Rates = s.ratesSince(&m.older); s.progress == m.last {
		r.StillSeconds = now.Sub(m.moved).Round(10 * time.Millisecond).Seconds()
	}
	switch {
	case h.presence.Founding() && r.State == status.Joining:
		r.State, r.WaitsFor = status.Waiting, status.ForFounders
	case m.pacing && r.State == status.Running:
		r.State, r.WaitsFor = status.Waiting, status.ForClock
	}
	if m.engine != nil {
		r.Role, r.Engine, r.Time = roster.Simulates.String(), new(*m.engine), m.engine.Time
		if r.WaitsFor == status.ForMessage { // as the nodes of an agent model do
			r.WaitsFor = status.ForNodes
			for _, p := range peers {
				r.Awaited = append(r.Awaited, p.ID)
			}
		}
	}
	return r
}

func (s *sample) ratesSince(old *sample) status.Rates {
	if s.started != old.started {
		return status.Rates{}
	}
	seconds := max(s.taken.Sub(old.taken), time.Millisecond).Seconds()
	rate := func(now, then uint64) float64 { return float64(now-min(now, then)) / seconds }
	rates := status.Rates{
		Published: rate(s.published, old.published), Delivered: rate(s.delivered, old.delivered), BytesSent: rate(s.bytes, old.bytes),
		Events: rate(s.events, old.events), Rollbacks: rate(s.rollbacks, old.rollbacks),
	}
	if s.time.Time != timemgr.Forever {
		rates.Speed = (s.time.Time.Seconds() - old.time.Time.Seconds()) / seconds
	}
	return rates
}

func (h *Host) answerStatus([]byte) []byte {
	answer, _ := json.Marshal(h.report()) // it has nothing that JSON lacks
	return answer
}

// complain logs who holds up whom. If the server cannot be reached, that has been
// logged already.
func (h *Host) complain(ctx context.Context, waited time.Duration) {
	logger, own := h.cfg.Member.Logger, h.report()
	if !logger.Enabled(ctx, slog.LevelWarn) || own.State != status.Waiting || own.WaitsFor == status.ForMessage {
		return
	}
	roll, err := h.session.Roster(ctx)
	if err != nil {
		return
	}
	asked := roll.Members
	if len(asked) > mostAsked {
		asked = h.suspectsOfDelay(ctx, &own, asked)
	}
	replies, err := h.session.Poll(ctx, watch.Poll(asked))
	if err != nil || h.report().StillSeconds < longWait.Seconds() {
		return
	}
	if f := watch.Assemble(h.cfg.Federation, &roll, watch.Answers(asked, replies)); f.Troubled() {
		logger.Warn(f.Summary, "federation", f.Name, "member", own.Name, "waited", waited.Round(time.Second))
	}
}

// suspectsOfDelay narrows a large roster to this member and those likeliest to hold
// it up. A hub knows them better than a member that has only merged promises.
func (h *Host) suspectsOfDelay(ctx context.Context, own *status.Report, all []roster.Entry) []roster.Entry {
	pick := func(ids ...uint32) []roster.Entry {
		return slices.DeleteFunc(slices.Clone(all), func(e roster.Entry) bool { return !slices.Contains(ids, e.ID) })
	}
	ids := []uint32{h.session.Self().ID, own.Hub}
	if hub := pick(own.Hub); len(hub) > 0 {
		if replies, err := h.session.Poll(ctx, watch.Poll(hub)); err == nil {
			if report := watch.Answers(hub, replies)[0].Report; report != nil {
				ids = append(ids, report.Laggards...)
			}
		}
	}
	ids = append(ids, own.Awaited...)
	return pick(ids[:min(len(ids), mostAsked)]...)
}
