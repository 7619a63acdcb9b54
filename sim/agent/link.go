package agent

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/host"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/observe/mapview"
	"github.com/warpbus/warpbus/sim/agent/internal/spatial"
	"github.com/warpbus/warpbus/sim/internal/runner"
)

// A link is a node's membership of the federation. Nodes keep their own cycles, so
// all that they send is untimed, on a topic for each receiver.
type link struct {
	host    *host.Host
	shown   *host.EngineView
	topics  []string
	arrived [][]byte
	// ungreeted counts the nodes that may not have met this one yet.
	ungreeted int
}

func join(ctx context.Context, n *runner.Node, nodes int) (*link, error) {
	l := &link{ungreeted: nodes - 1}
	for node := range nodes {
		l.topics = append(l.topics, "agents."+strconv.Itoa(node))
	}
	err := n.Join(ctx, runner.Membership{
		Role: roster.Publishes | roster.Receives,
		Subscribe: func(m *member.Member) error {
			_, err := m.Subscriptions.Add(l.topics[n.Index], nil)
			return err
		},
		Meet: func(m *member.Member) error { return l.meet(m, n.Index) },
	})
	l.host = n.Host
	return l, err
}

// meet makes sure that the other founders are the other nodes.
func (l *link) meet(m *member.Member, index int) error {
	for node, topic := range l.topics {
		if listening, err := m.Publisher.Listening(m.Publisher.To(topic, nil)); err != nil {
			return err
		} else if !listening && node != index {
			return fmt.Errorf("%w: node %d is not among the federation's first %d members", ErrMismatch, node, len(l.topics))
		}
	}
	return nil
}

// greet tells the other nodes, by an empty message, that this one has met them. A run with no
// cycle left sends nothing else, and a node that left at once would be taken for absent.
func (l *link) greet(ctx context.Context, index int) error {
	for node := range l.topics {
		if node != index {
			if err := l.send(ctx, node, nil); err != nil {
				return err
			}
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
	return l.host.Emit(ctx, func(m *member.Member) error { return m.Publisher.Send(m.Publisher.To(l.topics[to], nil), data) })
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
		if len(data) == 0 {
			l.ungreeted--
		} else {
			take(data)
		}
	}
	l.arrived = slices.Delete(l.arrived, 0, len(l.arrived))
	if errors.Is(err, member.ErrFinished) {
		return fmt.Errorf("%w: the other nodes have left before the end", membership.ErrPeerLost)
	}
	return err
}
