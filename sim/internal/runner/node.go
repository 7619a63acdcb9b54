package runner

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/host"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/timemgr"
)

// A Node is one of an attempt's, in whichever engine.
type Node struct {
	attempt *Attempt
	// Slot is its place in the process, and Index in the run.
	Slot, Index int
	Host        *host.Host // nil for a node that is alone

	// The engine sets these as the node ends. Announce tells other federates of the
	// failure, lest they take what they have for all.
	Failure  error
	Announce bool
	Wall     time.Duration
}

// NodeName is a node's name in the federation.
func NodeName(index int) string { return "node-" + strconv.Itoa(index) }

// A Membership is what an engine's node is to the federation.
type Membership struct {
	Role      roster.Role
	Lookahead timemgr.Time
	Tolerant  bool
	// Subscribe is called before the federation starts, and Meet after.
	Subscribe, Meet func(*member.Member) error
}

// Join joins the federation, and waits for its start. Execute sees to leaving.
func (n *Node) Join(ctx context.Context, m Membership) (err error) {
	o, name := &n.attempt.Options, NodeName(n.Index)
	n.Host, err = host.Join(ctx, host.Config{
		Bus:        client.Options{Server: o.Server, Credentials: o.Credentials, Logger: o.Logger},
		Federation: o.Federation, Expect: o.Expect, PeerTimeout: o.PeerTimeout, Tolerant: m.Tolerant,
		Member: member.Config{Identity: roster.Identity{Name: name, Role: m.Role}, Lookahead: m.Lookahead, Logger: o.Logger},
	})
	if err != nil {
		return err
	}
	o.Watch.add(n.Host)
	if err = n.Host.Do(m.Subscribe); err == nil {
		err = n.Host.Start(ctx)
	}
	if err == nil {
		err = n.Host.Do(m.Meet)
	}
	if err != nil {
		_ = n.leave(ctx, err)
		n.Host = nil
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// leave resigns, and tells the others if the node has gone wrong.
func (n *Node) leave(ctx context.Context, cause error) error {
	if n.Host == nil {
		return nil
	}
	defer n.attempt.Watch.remove(n.Host)
	if cause == nil && n.Announce {
		_ = n.Host.Do(func(m *member.Member) error { m.Node.Conclude(); return nil })
		cause = n.Failure
	}
	if cause == nil {
		return n.Host.Resign(ctx, "")
	}
	n.Host.Fail(cause)
	_ = n.Host.Resign(context.WithoutCancel(ctx), "") // it can only repeat the cause
	return nil
}
