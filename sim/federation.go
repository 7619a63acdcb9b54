package sim

import (
	"context"
	"fmt"
	"strconv"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/federation/host"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/sim/internal/node"
)

// A federation is a node's membership.
type federation struct {
	host    *host.Host
	shown   *host.Shown
	unwatch func()
	*node.Coupling

	// resumed is the time that the run went on from, and early the batches that
	// came while that was being agreed.
	resumed Time
	early   []member.EngineBatch
}

func nodeName(index int) string { return "node-" + strconv.Itoa(index) }

func join(ctx context.Context, r *run, index int) (*federation, error) {
	o := &r.options
	c := node.New(r.world, index, o.Mode == Window)
	h, err := host.Join(ctx, host.Config{
		Bus:        client.Options{Server: o.Server, Credentials: o.Credentials, Logger: o.Logger},
		Federation: o.Federation, Expect: o.Expect, PeerTimeout: o.PeerTimeout, Tolerant: o.OnPeerLoss == Continue,
		Member: member.Config{
			Identity:  member.Identity{Name: nodeName(index), Role: c.Role()},
			Lookahead: r.world.Model().Lookahead, Logger: o.Logger,
		},
	})
	if err != nil {
		return nil, err
	}
	f := &federation{host: h, unwatch: o.watch.Add(h), Coupling: c}
	if err = h.Do(c.Subscribe); err == nil {
		err = h.Start(ctx)
	}
	if err == nil {
		err = h.Do(func(m *member.Member) error { return c.Meet(m, nodeName) })
	}
	if err != nil {
		_ = f.leave(ctx, nil, err)
		return nil, fmt.Errorf("%s: %w", nodeName(index), err)
	}
	return f, nil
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

// leave resigns. Other federates are told if the run has gone wrong, lest they
// take what they have for all.
func (f *federation) leave(ctx context.Context, n *kernel.Node, err error) error {
	defer f.unwatch()
	if err == nil {
		if _, failure := n.Result(); failure != nil {
			_ = f.host.Do(func(m *member.Member) error { m.Conclude(); return nil })
			err = failure
		}
	}
	if err == nil {
		return f.host.Resign(ctx, "")
	}
	f.host.Fail(err)
	_ = f.host.Resign(context.WithoutCancel(ctx), "") // it can only repeat err
	return nil
}
