// Package fakenet joins members' state machines by a network that runs in the
// caller's goroutine, and picks every interleaving and every fault from a seed.
package fakenet

import (
	"log/slog"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/warpbus/warpbus/internal/link"
	"github.com/warpbus/warpbus/internal/member"
)

// maxFrame is small, so that most batches span frames.
const maxFrame = 200

type frame struct {
	to    uint32
	bytes []byte
}

// A Net reorders frames, and for half of all seeds loses and doubles them too.
type Net struct {
	Rand *rand.Rand

	faulty bool
	ends   []*End
	flying []frame
	now    time.Duration
}

// An End is a member with its links.
type End struct {
	member.Identity
	Member *member.Member
	Mesh   *link.Mesh
	net    *Net
}

// New returns a network with no members.
func New(seed uint64) *Net {
	rng := rand.New(rand.NewPCG(seed, 2))
	return &Net{Rand: rng, faulty: rng.IntN(2) == 0}
}

// Add makes a member, with the next ID. Late ones are added last.
func (n *Net) Add(cfg member.Config) *End {
	cfg.ID, cfg.MemoryLimit, cfg.Logger = uint32(len(n.ends)+1), 1<<30, slog.New(slog.DiscardHandler)
	e := &End{Identity: cfg.Identity, Member: member.New(cfg), net: n}
	e.Mesh = link.NewMesh(link.Config{
		Self: cfg.ID, MaxFrame: maxFrame, MaxBatch: member.MaxBatch, Heartbeat: time.Hour, Deliver: e.Member.Receive,
		Transmit: func(to uint32, _ link.Kind, b []byte) { n.flying = append(n.flying, frame{to, slices.Clone(b)}) },
	})
	n.ends = append(n.ends, e)
	return e
}

// Greet begins the member's start, with what the roster would tell it.
func (e *End) Greet() error {
	var others []member.Identity
	for _, o := range e.net.ends {
		if o != e && (!o.Late || o.ID < e.ID) {
			others = append(others, o.Identity)
		}
	}
	return e.Member.Greet(others, 0)
}

// Step has one member flush, or one frame arrive, or some time pass.
func (n *Net) Step() {
	switch e, choice := n.ends[n.Rand.IntN(len(n.ends))], n.Rand.IntN(8); {
	case choice < 2:
		e.Member.Flush(choice == 0, e.Mesh.Send)
	case len(n.flying) > 0:
		n.deliver()
	default:
		n.now += link.Tick
		e.Mesh.Tick(n.now)
	}
}

func (n *Net) deliver() {
	i, fate := n.Rand.IntN(len(n.flying)), n.Rand.IntN(20)
	f := n.flying[i]
	if doubled := n.faulty && fate == 0; !doubled {
		n.flying[i] = n.flying[len(n.flying)-1]
		n.flying = n.flying[:len(n.flying)-1]
	}
	if lost := n.faulty && fate == 1; lost {
		return
	}
	e := n.ends[f.to-1]
	e.Mesh.Receive(slices.Clone(f.bytes))
	e.Member.Progress()
	for _, id := range e.Member.Departed() {
		e.Mesh.Close(id)
	}
	e.Mesh.Acknowledge()
}
