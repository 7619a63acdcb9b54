// Package node couples the kernel of a node to its member of the federation.
// Like both, it is a state machine, so whole runs can be tested on a fake network.
package node

import (
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/timemgr"
)

// A Coupling passes batches, bounds and publications between the two.
type Coupling struct {
	world     *kernel.World
	index     int
	scheduled bool
	imports   []kernel.Import

	ids     []uint32 // each node's ID in the roster
	indexOf map[uint32]int
	gone    []int // nodes that have resigned, and whose batches have all been taken

	exports  []*kernel.Effect
	lastHead timemgr.Stamp
}

// New returns the coupling of a world's node. scheduled is for window mode.
func New(w *kernel.World, index int, scheduled bool) *Coupling {
	c := &Coupling{world: w, index: index, scheduled: scheduled, indexOf: map[uint32]int{}}
	for _, in := range w.Model().Imports {
		if w.NodeOf(in.To) == index {
			c.imports = append(c.imports, in)
		}
	}
	return c
}

// Role is what the node says of itself at joining.
func (c *Coupling) Role() roster.Role {
	role := roster.Simulates | roster.Publishes
	if len(c.imports) > 0 {
		role |= roster.Receives
	}
	if c.scheduled {
		role |= roster.Scheduled
	}
	return role
}

// Subscribe asks for the topics that the node's entities import.
func (c *Coupling) Subscribe(m *member.Member) error {
	for _, in := range c.imports {
		if _, err := m.Subscriptions.Add(in.Topic, nil); err != nil {
			return err
		}
	}
	return nil
}

// Meet finds the other nodes among the members, once time has started.
func (c *Coupling) Meet(m *member.Member, nameOf func(index int) string) error {
	c.ids = make([]uint32, c.world.Nodes())
	for index := range c.ids {
		id, found := m.Lookup(nameOf(index))
		if !found || id.Late || !id.Role.Has(roster.Simulates) {
			return fmt.Errorf("%w: the federation has started without %s; do all count the same nodes and federates?", kernel.ErrMismatch, nameOf(index))
		}
		c.ids[index], c.indexOf[id.ID] = id.ID, index
	}
	return nil
}

// Queue takes the committed effects of a turn, for the publications among them.
func (c *Coupling) Queue(effects []*kernel.Effect) {
	for _, e := range effects {
		if e.Publication != nil {
			c.exports = append(c.exports, e)
		}
	}
}

// Exported reports whether every committed publication has been sent.
func (c *Coupling) Exported() bool { return len(c.exports) == 0 }

// Give hands the member what the node has to send and where it stands, after a
// turn of so many steps, and reports whether the node must now wait for news. It
// is called again after publication.ErrFull.
func (c *Coupling) Give(m *member.Member, n *kernel.Node, steps int) (idle bool, err error) {
	n.Flush(func(b kernel.Batch) {
		m.Node.SendBatch(b.Kind, member.EngineBatch{Peer: c.ids[b.Node], Least: b.Least, Bytes: b.Bytes})
	})
	err = c.export(m)
	report := member.EngineReport{Head: n.Head(), Unexported: n.Uncommitted(), Green: n.Green()}
	if len(c.exports) > 0 {
		report.Unexported = c.exports[0].At()
	}
	// Promises that rise without letting anything run are only creeping.
	report.Held = (steps == 0 && report.Head == c.lastHead) || n.Speculating()
	c.lastHead = report.Head
	m.Node.Report(report)
	return !n.CanRun() && (!n.AtBarrier() || !c.Exported()), err
}

func (c *Coupling) export(m *member.Member) error {
	model := c.world.Model()
	for len(c.exports) > 0 {
		e := c.exports[0]
		p := e.Publication
		sent, err := m.Node.Export(&member.Export{
			Sent: e.At(), At: p.At, To: m.Publisher.To(p.Topic, p.Regions),
			Render: func() (string, []byte) {
				data, _ := model.Message.AppendJSON(nil, p.Message) // the model's own codec wrote it
				return model.EntityName(p.Sender), data
			},
		})
		if !sent {
			return err
		}
		c.exports[0], c.exports = nil, c.exports[1:]
	}
	return nil
}

// Take hands the node what has arrived.
func (c *Coupling) Take(n *kernel.Node, news member.EngineNews) error {
	for _, b := range news.Batches {
		index, known := c.indexOf[b.Peer]
		if !known {
			return fmt.Errorf("%w: the federation has more nodes than this process was told of", kernel.ErrMismatch)
		}
		n.Receive(kernel.Batch{Node: index, Least: b.Least, Bytes: b.Bytes})
	}
	for i := range news.Events {
		if err := c.inject(n, &news.Events[i]); err != nil {
			return err
		}
	}
	for _, id := range news.Departed {
		if index, isNode := c.indexOf[id]; isNode {
			c.gone = append(c.gone, index)
		}
	}
	if i := slices.IndexFunc(c.gone, n.Awaits); i >= 0 && n.Err() == nil {
		return fmt.Errorf("%w: node %d has left before the end", membership.ErrPeerLost, c.gone[i])
	}
	n.SetBounds(news.LBTS, news.Gate)
	return n.Err()
}

func (c *Coupling) inject(n *kernel.Node, e *member.Event) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v", kernel.ErrPanic, cause)
		}
		if err != nil {
			err = fmt.Errorf("importing what %q published on %q for time %v: %w", e.From, e.Topic, e.At, err)
		}
	}()
	for _, in := range c.imports {
		if e.Kind != delivery.Message || !names.Under(e.Topic, in.Topic) {
			continue
		}
		message, err := in.Decode(e.From, e.Data)
		if err != nil {
			return err
		}
		if err := n.Inject(e.At, in.To, message); err != nil {
			return err
		}
	}
	return nil
}
