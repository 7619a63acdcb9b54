package sim

import (
	"context"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/federation/host"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/sim/internal/node"
	"github.com/warpbus/warpbus/sim/internal/runner"
	"github.com/warpbus/warpbus/timemgr"
)

// A federation is a node's membership.
type federation struct {
	host  *host.Host
	shown *host.EngineView
	*node.Coupling

	// resumed is the time that the run went on from, and early the batches that
	// came while that was being agreed.
	resumed Time
	early   []member.EngineBatch
}

func (d *driver) join(ctx context.Context) (*federation, error) {
	c := node.New(d.world, d.local.Index, d.Mode == Window)
	err := d.local.Join(ctx, runner.Membership{
		Role: c.Role(), Lookahead: d.world.Model().Lookahead, Tolerant: d.OnPeerLoss == Continue,
		Subscribe: c.Subscribe, Meet: func(m *member.Member) error { return c.Meet(m, runner.NodeName) },
	})
	return &federation{host: d.local.Host, Coupling: c}, err
}

func (f *federation) traffic() (nullMessages, bytesSent uint64) {
	f.host.Inspect(func(m *member.Member, s link.Stats) { nullMessages, bytesSent = m.Stats().NullMessages, s.BytesSent })
	return nullMessages, bytesSent
}

// exchange sends what a turn has made, and takes in what has arrived, after
// waiting for something if the node can do nothing more.
func (f *federation) exchange(ctx context.Context, n *kernel.Node, effects []*kernel.Effect, steps int) error {
	f.Queue(effects)
	f.shown.Lend()
	news, err := f.host.Exchange(ctx, func(m *member.Member) (bool, error) { return f.Give(m, n, steps) })
	f.shown.Reclaim()
	if err == nil {
		err = f.sift(&news)
	}
	if err != nil {
		return err
	}
	return f.Take(n, news)
}

// offerTag begins the first batch between resuming nodes, and none of the kernel's.
const offerTag = 0xFF

var errOneResumes = fmt.Errorf("%w: only some of the processes have --resume", ErrMismatch)

func isOffer(b member.EngineBatch) bool { return len(b.Bytes) > 0 && b.Bytes[0] == offerTag }

// swapOffers tells the other nodes what this process has in its folder, and
// returns what they have. What they send after that is kept for the kernel.
func (f *federation) swapOffers(ctx context.Context, index, nodes int, offer []byte) ([][]byte, error) {
	var offers [][]byte
	heard := map[uint32]bool{}
	for sent := false; len(offers) < nodes-1; sent = true {
		news, err := f.host.Exchange(ctx, func(m *member.Member) (bool, error) {
			for node := range nodes {
				if peer, _ := m.Lookup(runner.NodeName(node)); !sent && node != index {
					m.Node.SendBatch(link.Control, member.EngineBatch{Peer: peer.ID, Least: timemgr.Never(), Bytes: append([]byte{offerTag}, offer...)})
				}
			}
			return true, nil
		})
		if err != nil {
			return nil, err
		}
		for _, b := range news.Batches {
			switch {
			case heard[b.Peer]:
				f.early = append(f.early, b)
			case !isOffer(b):
				return nil, errOneResumes
			default:
				heard[b.Peer], offers = true, append(offers, b.Bytes[1:])
			}
		}
		if len(news.Departed) > 0 {
			return nil, fmt.Errorf("%w: a node has left before the run could be resumed; see its own error", membership.ErrPeerLost)
		}
	}
	return offers, nil
}

// catchUp gives the node what came in with the offers. It must not wait for more:
// the others may have sent all that they can.
func (f *federation) catchUp(ctx context.Context, n *kernel.Node) error {
	news, err := f.host.Exchange(ctx, func(m *member.Member) (bool, error) {
		_, err := f.Give(m, n, 0)
		return false, err
	})
	if err == nil {
		err = f.sift(&news)
	}
	if err != nil {
		return err
	}
	return f.Take(n, news)
}

// sift prepares news for the kernel of a node that may have been resumed. Other
// federates start again, and what they send for before the checkpoint is in it.
func (f *federation) sift(news *member.EngineNews) error {
	if slices.ContainsFunc(news.Batches, isOffer) {
		return errOneResumes
	}
	if len(f.early) > 0 {
		news.Batches, f.early = append(f.early, news.Batches...), nil
	}
	if f.resumed > 0 {
		news.Events = slices.DeleteFunc(news.Events, func(e member.Event) bool { return e.At.Time < f.resumed })
	}
	return nil
}
