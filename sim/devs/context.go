package devs

import (
	"fmt"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/internal/kernel"
)

// A Context is what an atomic's method can know and do. It is valid only during the
// call. As with a [sim.Context], a panic or a broken rule ends the run only if it is
// committed.
type Context struct {
	engine *kernel.Context
	routes []kernel.Address
	actor  *actor
	// sending is set during Output, and reading while there is input.
	sending, reading bool

	encoded, publication []byte
	spares               []any // by the number of a valueType
}

// Now is the time of the call.
func (c *Context) Now() sim.Time { return c.engine.Now().Time }

// Elapsed is the time since the atomic's last transition.
func (c *Context) Elapsed() sim.Time { return c.Now() - c.actor.last }

// Remaining is what is left of the time advance: zero at a time-out, and [Passive]
// if the atomic is.
func (c *Context) Remaining() sim.Time {
	if c.actor.next == Passive {
		return Passive
	}
	return c.actor.next - c.Now()
}

// Name is the atomic's path, such as "north/depot/shop".
func (c *Context) Name() string { return c.engine.Model().EntityName(c.engine.Self()) }

// Rand is the atomic's own random stream. It comes from the seed and the atomic's
// path, and rolls back with the state.
func (c *Context) Rand() sim.Rand { return sim.Rand{Rand: c.engine.Rand()} }

// OnCommit runs output exactly once, when the call can no longer be undone. The state
// will have moved on by then, so output must capture copies.
func (c *Context) OnCommit(output func()) { c.engine.OnCommit(output) }

// Printf formats now, and writes to [sim.Options.Output] when the call is committed.
func (c *Context) Printf(format string, args ...any) { c.engine.Printf(format, args...) }

// Fail ends the call, and the run with a [sim.HandlerError] if the call is committed.
func (c *Context) Fail(err error) { c.engine.Fail(err) }

func (c *Context) checkOwn(p *port) {
	if p == nil || p.actor != c.actor {
		c.misuse("it used %v, which is not its own", p)
	}
}

func (c *Context) misuse(format string, p *port) {
	c.Fail(fmt.Errorf("%w: %s", ErrPortMisuse, fmt.Sprintf(format, p)))
}

func (c *Context) bagOf(p *port) bag {
	if c.checkOwn(p); !c.reading {
		return nil
	}
	return c.actor.bag
}

func (c *Context) topicsOf(p *port) []*topic {
	if c.checkOwn(p); len(p.topics) == 0 {
		c.misuse("no topic leads to %v; see Topic.To", p)
	}
	return p.topics
}

func (c *Context) send(p *port, encoded []byte, regions []ddm.Region) {
	if !c.sending {
		c.misuse("it sent on %v, and only Output may send", p)
	}
	c.engine.SendToPorts(c.routes[p.firstRoute:p.endRoute], encoded)
	if !p.hasTopics {
		return
	}
	for _, t := range p.topics {
		c.publication = t.wrap(c.publication[:0], encoded)
		c.engine.Publish(t.name, t.model.latency, c.publication, regions)
	}
}
