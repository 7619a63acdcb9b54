package agent

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/federation/host"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/observe/mapview"
	"github.com/warpbus/warpbus/sim/agent/internal/spatial"
)

// A link is a node's membership of the federation. Nodes keep their own cycles, so
// all that they send is untimed, on a topic for each receiver.
type link struct {
	host    *host.Host
	shown   *host.Shown
	unwatch func()
	topics  []string
	arrived [][]byte
}

func join(ctx context.Context, o *Options, index int) (*link, error) {
	l, name := &link{}, "node-"+strconv.Itoa(index)
	for node := range o.Nodes {
		l.topics = append(l.topics, "agents."+strconv.Itoa(node))
	}
	var err error
	l.host, err = host.Join(ctx, host.Config{
		Bus:        client.Options{Server: o.Server, Credentials: o.Credentials, Logger: o.Logger},
		Federation: o.Federation, Expect: o.Nodes, PeerTimeout: o.PeerTimeout,
		Member: member.Config{Identity: member.Identity{Name: name, Role: member.Publishes | member.Receives}, Logger: o.Logger},
	})
	if err != nil {
		return nil, err
	}
	l.unwatch = o.watch.Add(l.host)
	err = l.host.Do(func(m *member.Member) error {
		_, err := m.Subscribe(l.topics[index], nil)
		return err
	})
	if err == nil {
		err = l.host.Start(ctx)
	}
	if err == nil {
		err = l.host.Do(func(m *member.Member) error { return l.meet(m, index) })
	}
	if err != nil {
		_ = l.leave(ctx, err)
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return l, nil
}

// meet makes sure that the other founders are the other nodes.
func (l *link) meet(m *member.Member, index int) error {
	for node, topic := range l.topics {
		if listening, err := m.Listening(m.To(topic, nil)); err != nil {
			return err
		} else if !listening && node != index {
			return fmt.Errorf("%w: node %d is not among the federation's first %d members", ErrMismatch, node, len(l.topics))
		}
	}
	return nil
}

// show puts the node on the map, in place of the topics that the nodes talk on.
func (l *link) show(n *spatial.Node) {
	l.shown = l.host.Show(func(mapview.Subject, time.Duration) mapview.Subject { return n.MapView() })
}

func (l *link) send(ctx context.Context, to int, data []byte) error {
	l.shown.Lend()
	defer l.shown.Reclaim()
	return l.host.Emit(ctx, func(m *member.Member) error { return m.Send(m.To(l.topics[to], nil), data) })
}

// receive hands over what has arrived, after waiting for something if asked to.
// Either way, what has been sent leaves now.
func (l *link) receive(ctx context.Context, wait bool, take func([]byte)) error {
	keep := func(events []member.Event) {
		for i := range events {
			l.arrived = append(l.arrived, events[i].Data)
		}
	}
	var err error
	if l.shown.Lend(); wait {
		err = l.host.Wait(ctx, func(m *member.Member) error { return m.Request(member.WaitUntimed, 0) }, keep)
	} else {
		err = l.host.Poll(keep)
	}
	l.shown.Reclaim()
	for _, data := range l.arrived {
		take(data)
	}
	l.arrived = slices.Delete(l.arrived, 0, len(l.arrived))
	if errors.Is(err, member.ErrFinished) {
		return fmt.Errorf("%w: the other nodes have left before the end", member.ErrPeerLost)
	}
	return err
}

// leave resigns, and tells the others if the node has gone wrong.
func (l *link) leave(ctx context.Context, cause error) error {
	defer l.unwatch()
	if cause != nil {
		l.host.Fail(cause)
		ctx = context.WithoutCancel(ctx)
	}
	return l.host.Resign(ctx, "")
}
