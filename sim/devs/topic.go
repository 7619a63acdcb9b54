package devs

import (
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/sim"
)

// A Topic joins atomics' ports by region, across all levels of a model. What an output
// sends reaches the inputs of the other atomics whose regions it meets, once each, in
// the same round and bags as if they were coupled.
type Topic[T any] struct{ topic *topic }

type topic struct {
	model  *Model
	name   string
	number int
	value  *valueType
	schema *codec.Schema
}

// A subscription is where an atomic takes a topic, and in which regions at first.
type subscription struct {
	topic   *topic
	port    *port
	regions []ddm.Region
}

// AddTopic adds a topic, to which other federates can subscribe too.
func AddTopic[T any](m *Model, name string) *Topic[T] {
	m.change()
	m.refuse(names.CheckTopic(name))
	for _, other := range m.topics {
		if names.Under(name, other.name) || names.Under(other.name, name) {
			m.refuse(fmt.Errorf("%w: the topics %q and %q are the same, or one lies under the other", ErrDuplicateName, other.name, name))
		}
	}
	t := &topic{model: m, name: name, number: len(m.topics)}
	var err error
	if t.value, err = valueTypeOf[T](m); err != nil {
		m.refuse(fmt.Errorf("the topic %q: %w", name, err))
	} else {
		t.schema = t.value.codec.(*codec.Codec[T]).Schema()
	}
	m.topics = append(m.topics, t)
	return &Topic[T]{t}
}

// From publishes all that an atomic's output sends.
func (t *Topic[T]) From(out Out[T]) { t.topic.attach(out.port) }

// To subscribes an atomic's input, in the regions or else everywhere, until it calls
// [In.Subscribe]. An atomic can take a topic on one input only.
func (t *Topic[T]) To(in In[T], regions ...ddm.Region) {
	if !t.topic.attach(in.port) {
		return
	}
	m, a := t.topic.model, in.port.owner
	if other := a.portFor(t.topic.number); other != nil {
		m.refuse(fmt.Errorf("%w: the topic %q leads to both %v and %v", ErrDuplicateCoupling, t.topic.name, other, in.port))
	}
	for _, r := range regions {
		if err := r.Validate(); err != nil {
			m.refuse(fmt.Errorf("the topic %q and %v: %w", t.topic.name, in.port, err))
		}
	}
	a.subscriptions = append(a.subscriptions, subscription{t.topic, in.port, topicmatch.Clone(regions)})
}

func (t *topic) attach(p *port) bool {
	t.model.change()
	switch {
	case p == nil || p.owner.model != t.model || p.owner.state == nil:
		t.model.refuse(fmt.Errorf("the topic %q and %v: %w: a topic joins only ports of its model's atomics", t.name, p, ErrWrongLevel))
		return false
	case slices.Contains(p.topics, t):
		t.model.refuse(fmt.Errorf("%w: the topic %q and %v", ErrDuplicateCoupling, t.name, p))
		return false
	}
	p.topics, p.hasTopics = append(p.topics, t), true
	return true
}

func (c *component) portFor(topic int) *port {
	for _, h := range c.subscriptions {
		if h.topic.number == topic {
			return h.port
		}
	}
	return nil
}

// The engine knows one type of publication. Here it is a struct with a slice for each
// topic, all nil but the one that holds the value.
const (
	nilSlice   = 0
	sliceOfOne = 2
)

func publicationSchema(topics []*topic) *codec.Schema {
	s := schemaOf[struct{}]()
	for _, t := range topics {
		elem := s.Nest(t.schema)
		s.Types[0].Fields = append(s.Types[0].Fields, codec.Field{Name: t.name, Type: len(s.Types)})
		s.Types = append(s.Types, codec.Type{Kind: codec.Slice, Elem: elem})
	}
	return s
}

func (t *topic) wrap(dst, encoded []byte) []byte {
	for _, other := range t.model.topics {
		switch {
		case other != t:
			dst = append(dst, nilSlice)
		case t.value.empty:
			dst = append(dst, sliceOfOne, 0) // an element takes at least a byte
		default:
			dst = append(append(dst, sliceOfOne), encoded...)
		}
	}
	return dst
}

// unwrap returns the input that a publication is for, and its value.
func (c *component) unwrap(publication []byte) (port uint32, encoded []byte, err error) {
	topics, number := len(c.model.topics), slices.Index(publication, sliceOfOne)
	p := c.portFor(number)
	switch {
	case p == nil || len(publication) <= topics:
		return 0, nil, fmt.Errorf("%w: a publication on an unknown topic has arrived", sim.ErrMismatch)
	case p.value.empty:
		return p.number, nil, nil
	}
	return p.number, publication[number+1:][:len(publication)-topics], nil
}
