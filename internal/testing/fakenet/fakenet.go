// Package fakenet is the fault simulator's network. It joins members' real state
// machines in the caller's goroutine, on a clock of its own, and picks every
// interleaving and every fault from a seed.
package fakenet

import (
	"errors"
	"log/slog"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/membership"
)

const (
	// maxFrame is small, so that most batches span frames.
	maxFrame    = 200
	heartbeat   = 200 * time.Millisecond
	peerTimeout = 6 * time.Second
	// A partition heals well within the time-out, and leaves time to recover.
	longestPartition = time.Second
)

type frame struct {
	from, to *End
	due      time.Duration
	bytes    []byte
}

// Faults counts what the network has done.
type Faults struct{ Lost, Doubled, Delayed, Partitions, Crashes int }

// A Net always reorders frames. Its seed says whether it also loses, doubles and
// delays them, and cuts members off for a while, and whether even a few members have a hub.
type Net struct {
	Rand   *rand.Rand
	Faults Faults

	// Each is the chance in a hundred.
	loss, doubling, delay int
	partitions            bool
	eagerHub              bool

	maxFrame  int
	heartbeat time.Duration

	roster  roster.Roster
	ends    []*End
	flying  []frame
	delayed []frame
	now     time.Duration
}

// An End is a member with its links.
type End struct {
	roster.Identity
	Member *member.Member
	Mesh   *link.Mesh

	net           *Net
	cutUntil      time.Duration
	crashed       bool
	left, greeted bool
}

// New returns a network with no members. In a tolerant one they go on without a
// member that is lost.
func New(seed uint64, tolerant bool) *Net {
	n := &Net{Rand: rand.New(rand.NewPCG(seed, 2)), maxFrame: maxFrame, heartbeat: heartbeat}
	n.roster.Tolerant, n.roster.Started = tolerant, true
	chance := func() int { return []int{0, 0, 2, 15}[n.Rand.IntN(4)] }
	n.loss, n.doubling, n.delay, n.partitions = chance(), chance(), chance(), n.Rand.IntN(3) == 0
	n.eagerHub = n.Rand.IntN(2) == 0
	return n
}

// Add makes a member, with the next ID. Founders are added first.
func (n *Net) Add(cfg member.Config) *End {
	cfg.ID, cfg.MemoryLimit, cfg.Logger = uint32(len(n.ends)+1), 1<<30, slog.New(slog.DiscardHandler)
	cfg.EagerHub = n.eagerHub
	e := &End{Identity: cfg.Identity, net: n}
	if n.roster.Tolerant {
		cfg.Unacknowledged = func(peer uint32) int { return e.Mesh.Unconfirmed(peer) }
	}
	e.Member = member.New(cfg)
	e.Mesh = link.NewMesh(link.Config{
		Self: cfg.ID, MaxFrame: n.maxFrame, MaxBatch: record.MaxBatch, Heartbeat: n.heartbeat, Prompt: n.roster.Tolerant,
		Quiet: e.Member.Quiet, Deliver: e.Member.Receive, Transmit: e.transmit,
	})
	n.ends = append(n.ends, e)
	n.roster.Members = append(n.roster.Members, roster.Entry{ID: cfg.ID, Name: cfg.Name, Role: cfg.Role, Late: cfg.Late, Entered: true})
	return e
}

// CanGreet reports whether the member can read the roster, and no case is open there.
func (e *End) CanGreet() bool { return e.reachable() && e.net.roster.Settled() }

// Greet begins the member's start, with what the roster tells it.
func (e *End) Greet() error {
	var others []roster.Identity
	for _, o := range e.net.roster.Members {
		if o.ID != e.ID && (!o.Late || o.ID < e.ID) {
			others = append(others, o.Identity())
		}
	}
	e.greeted = true
	e.Member.Learn(&e.net.roster)
	return e.Member.Greet(others, 0)
}

// Left reports whether the member has taken itself off the roster.
func (e *End) Left() bool { return e.left }

// Roster is the federation's, for reading.
func (n *Net) Roster() *roster.Roster { return &n.roster }

// Crash stops the member for good. Some of its frames are still on their way.
func (e *End) Crash() {
	e.crashed = true
	e.net.Faults.Crashes++
	e.net.flying = slices.DeleteFunc(e.net.flying, func(f frame) bool { return f.from == e && e.net.Rand.IntN(2) == 0 })
}

// Crashed reports whether the member has crashed.
func (e *End) Crashed() bool { return e.crashed }

// Verdict returns where the survivors have agreed that a member's events end.
func (e *End) Verdict() (roster.Testimony, bool) {
	r := &e.net.roster
	return r.Evidence[e.ID], slices.ContainsFunc(r.Drops, func(d roster.Drop) bool { return d.ID == e.ID && d.Final })
}

func (e *End) reachable() bool { return !e.crashed && !e.left && e.net.now >= e.cutUntil }

func (e *End) transmit(to uint32, _ link.Kind, bytes []byte) {
	n := e.net
	f := frame{from: e, to: n.ends[to-1], bytes: slices.Clone(bytes)}
	switch {
	case !e.reachable():
	case n.Rand.IntN(100) < n.loss:
		n.Faults.Lost++
	case n.Rand.IntN(100) < n.delay:
		n.Faults.Delayed++
		f.due = n.now + time.Duration(n.Rand.IntN(10))*link.Tick
		n.delayed = append(n.delayed, f)
	default:
		n.flying = append(n.flying, f)
	}
}

// Step has one member flush, or one frame arrive, or some time pass.
func (n *Net) Step() {
	switch e, choice := n.ends[n.Rand.IntN(len(n.ends))], n.Rand.IntN(8); {
	case choice < 2:
		if !e.crashed {
			e.Member.Flush(choice == 0, e.Mesh.Send)
		}
	case len(n.flying) > 0:
		n.deliver()
	case choice < 4:
		n.tick(e)
	}
}

func (n *Net) deliver() {
	i := n.Rand.IntN(len(n.flying))
	f := n.flying[i]
	if n.Rand.IntN(100) < n.doubling {
		n.Faults.Doubled++
	} else {
		n.flying[i] = n.flying[len(n.flying)-1]
		n.flying = n.flying[:len(n.flying)-1]
	}
	if e := f.to; e.reachable() {
		e.Mesh.Receive(slices.Clone(f.bytes))
		e.react()
		e.Mesh.Acknowledge()
	}
}

func (e *End) react() {
	e.Member.Progress()
	for _, id := range e.Member.Departed() {
		e.Mesh.Close(id)
	}
}

// tick lets time pass for all, and has one member look at the roster.
func (n *Net) tick(e *End) {
	n.now += link.Tick
	n.delayed = slices.DeleteFunc(n.delayed, func(f frame) bool {
		if f.due <= n.now {
			n.flying = append(n.flying, f)
		}
		return f.due <= n.now
	})
	healed := !slices.ContainsFunc(n.ends, func(o *End) bool { return n.now < o.cutUntil+2*longestPartition && o.cutUntil > 0 })
	if n.partitions && healed && n.Rand.IntN(50) == 0 {
		n.Faults.Partitions++
		e.cutUntil = n.now + time.Duration(n.Rand.Int64N(int64(longestPartition)))
	}
	for _, o := range n.ends {
		if !o.crashed && !o.left {
			o.Mesh.Tick(n.now)
		}
	}
	if !e.crashed && !e.left {
		e.watch()
	}
}

// watch does what a host does about silence, and about the roster.
func (e *End) watch() {
	for _, id := range e.Mesh.Silent(peerTimeout) {
		if e.Member.Err() == nil || e.Mesh.Queued(id) > 0 {
			_ = e.Member.Lose(id, "it is silent")
		}
	}
	r := &e.net.roster
	if r.Tolerant && e.reachable() && r.Has(e.ID) {
		for _, id := range e.Member.Accused() {
			r.Accuse(id)
		}
		r.Testify(roster.Entry{ID: e.ID}, e.Member)
		r.Pronounce(e.Member)
	}
	if e.reachable() {
		e.dropAbsent()
	}
	if e.react(); e.reachable() && e.Member.Err() != nil && e.drained() {
		r.Leave(e.ID, e.Member.Departure(errors.Is(e.Member.Err(), membership.ErrResigned)))
		e.left = true
	}
}

// dropAbsent gives up on the peers that the member waits for, to start or to leave, and that have left.
func (e *End) dropAbsent() {
	var awaited []uint32
	if e.Member.Err() != nil {
		for _, p := range e.Member.Peers() {
			if e.Mesh.Queued(p.ID) > 0 {
				awaited = append(awaited, p.ID)
			}
		}
	} else if e.greeted && !e.Member.Started() {
		awaited = e.Member.Unready()
	}
	r := &e.net.roster
	for _, id := range awaited {
		switch e.Member.Learn(r); {
		case r.Has(id):
		case r.Dropped(id):
			_ = e.Member.Lose(id, "it left before all that it sent had arrived")
		default:
			e.Member.Dismiss(id)
		}
	}
}

// drained reports whether a member that has resigned may leave.
func (e *End) drained() bool {
	e.Member.Flush(true, e.Mesh.Send)
	return !slices.ContainsFunc(e.Member.Peers(), func(p roster.Identity) bool { return e.Mesh.Queued(p.ID) > 0 })
}

// SayHowToReplay has a seed's test print, if it fails, the command that repeats it.
func SayHowToReplay(t *testing.T, pkg string, seed uint64) {
	t.Helper()
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("replay with: go test -tags invariants %s -seeds %d -run '^%s$'", pkg, seed+1, t.Name())
		}
	})
}
