package devs

import (
	"fmt"
	"iter"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/sim/internal/kernel"
)

// An In is an input port for values of type T, which like a state is a plain value.
// As a field of an atomic it needs no setting up.
type In[T any] struct {
	_    [0]*T // forbids conversion to a port of another type
	port *port `sim:"-"`
}

// An Out is an output port. See [In].
type Out[T any] struct {
	_    [0]*T
	port *port `sim:"-"`
}

// A Port is an [In] or an [Out].
type Port[T any] interface{ carrying(*T) *port }

// A port has only what most events read, so that a large model stays in the cache.
type port struct {
	*wiring
	actor                *actor
	firstRoute, endRoute uint32 // of an atomic's output, in Model.routes
	number               uint32 // of an atomic's input, from 1
	raw, hasTopics       bool
}

type wiring struct {
	owner   *component
	name    string
	value   *valueType
	coupled []*port
	topics  []*topic
	// reach counts the paths from here to atomics' inputs, once counted is set.
	reach   int
	counted bool
	isInput bool
}

func (p In[T]) carrying(*T) *port  { return p.port }
func (p Out[T]) carrying(*T) *port { return p.port }

func (p *In[T]) bind(owner *component, name string)  { p.port = newPort[T](owner, name, true) }
func (p *Out[T]) bind(owner *component, name string) { p.port = newPort[T](owner, name, false) }

// AddIn gives a coupled model an input port.
func AddIn[T any](to Parent, name string) In[T] {
	return In[T]{port: addPort[T](to.self(), name, true)}
}

// AddOut gives a coupled model an output port.
func AddOut[T any](to Parent, name string) Out[T] {
	return Out[T]{port: addPort[T](to.self(), name, false)}
}

func addPort[T any](owner *component, name string, isInput bool) *port {
	owner.claim(scopedName{owner, name, true})
	return newPort[T](owner, name, isInput)
}

func newPort[T any](owner *component, name string, isInput bool) *port {
	m := owner.model
	p := m.portSlab.place(port{wiring: &wiring{owner: owner, name: name, isInput: isInput}})
	m.ports = append(m.ports, p)
	var err error
	if p.value, err = valueTypeOf[T](m); err != nil {
		m.refuse(fmt.Errorf("%v: %w", p, err))
	} else {
		p.raw = p.value.raw
	}
	if !isInput {
		owner.outputs = append(owner.outputs, p)
	} else if owner.inputs++; owner.inputs > kernel.MaxPort {
		m.refuse(fmt.Errorf("%v has more than %d inputs", owner, kernel.MaxPort))
	} else {
		p.number = owner.inputs
	}
	return p
}

func (p *port) String() string {
	switch {
	case p == nil:
		return "a port that belongs to no model (use the state that Add returns)"
	case p.isInput:
		return fmt.Sprintf("input %q of %v", p.name, p.owner)
	}
	return fmt.Sprintf("output %q of %v", p.name, p.owner)
}

// All yields the port's bag, which is empty except in External and Confluent. Values
// come in the order in which their senders were added, and then of their sending.
func (p In[T]) All(c *Context) iter.Seq[T] {
	return func(yield func(T) bool) {
		for rest := c.bagOf(p.port); len(rest) > 0; {
			var number uint32
			var encoded []byte
			if number, encoded, rest = rest.next(); number == p.port.number && !yield(decode[T](c, p.port, encoded)) {
				return
			}
		}
	}
}

// Len is the number of values in the port's bag.
func (p In[T]) Len(c *Context) int { return c.bagOf(p.port).count(p.port.number) }

// Send sends a copy of a value to all that the port is coupled to, and publishes it
// on the port's topics, in the regions or else everywhere. Only Output may send.
func (p Out[T]) Send(c *Context, value T, regions ...ddm.Region) {
	c.checkOwn(p.port)
	if p.port.raw {
		c.send(p.port, codec.Image(&value), regions)
	} else {
		c.send(p.port, encode(c, p.port.value, value), regions)
	}
}

// Subscribe replaces the regions in which the port hears its topics. No region means
// everywhere. A change in Start holds from the start. Any other holds for what is sent
// after the model's latency or, without one, from the round after next.
func (p In[T]) Subscribe(c *Context, regions ...ddm.Region) {
	for _, t := range c.topicsOf(p.port) {
		c.engine.Subscribe(t.name, regions)
	}
}

// Unsubscribe makes the port deaf to its topics until it subscribes again.
func (p In[T]) Unsubscribe(c *Context) {
	for _, t := range c.topicsOf(p.port) {
		c.engine.Unsubscribe(t.name)
	}
}
