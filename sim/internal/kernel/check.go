package kernel

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/sim/internal/measure"
	"github.com/warpbus/warpbus/timemgr"
)

// ErrNotRepeatable means that a handler did two things with one state and message.
var ErrNotRepeatable = errors.New("not repeatable")

// An outcome is all that came of running an event, or of starting.
type outcome struct {
	entities []saved.Entity
	sent     []Event
	effects  []*Effect
	observed []measure.Observation
}

// gather takes all that a trial node has sent.
func (n *Node) gather(o *outcome) {
	for e := n.queue.Peek(); e != nil; e = n.queue.Peek() {
		o.sent = append(o.sent, *e)
		n.queue.Drop()
	}
	for _, c := range n.regions.changes {
		o.sent = append(o.sent, c.event)
	}
	n.regions.changes, o.observed, n.observed = nil, n.observed, nil
}

func (n *Node) try(e *Event) (o outcome) {
	o.effects, o.entities = n.runOne(e), make([]saved.Entity, 1)
	n.describe(&o.entities[0], ReceiverOf(&e.Key))
	n.gather(&o)
	return o
}

// runTwice runs an event on the trial node, restores the entity and runs it again.
// If the two agree, it sends what the second sent.
func (s *Stepper) runTwice(e *Event) ([]*Effect, error) {
	id, at := ReceiverOf(&e.Key), StampOf(&e.Key)
	var first, second outcome
	var err error
	s.guardSaving(func() {
		var before saved.Entity
		s.describe(&before, id)
		first = s.trial.try(e)
		if err = s.install(&before); err == nil {
			second = s.trial.try(e)
		}
	})
	if err = cmp.Or(err, s.err, s.trial.err); err != nil {
		return nil, err
	}
	if _, what := s.world.model.contrast(&first, &second); what != "" {
		return nil, s.notRepeatable(id, e, what)
	}
	s.stats.Events++
	for i := range second.sent {
		if sent := &second.sent[i]; KindOf(sent) == Change {
			s.broadcastChange(sent)
		} else {
			s.queue.Push(sent)
		}
	}
	for _, effect := range second.effects {
		if p := effect.Publication; p != nil {
			published := s.revive(&saved.Event{At: p.At, Sender: id, Seq: p.Seq, Data: p.Message})
			s.fanOut(&published, at, p.Topic, p.Regions)
		}
	}
	return second.effects, nil
}

func (n *Node) notRepeatable(id uint32, e *Event, what string) *HandlerError {
	return &HandlerError{Entity: n.world.model.EntityName(id), At: StampOf(&e.Key), key: e.Key, Err: fmt.Errorf(
		"%w: run twice from one state, %s; does it use a global, the wall clock or the order of a map?", ErrNotRepeatable, what)}
}

// CheckStart starts a model twice, and returns a HandlerError if the two differ.
func CheckStart(model *Model, seed uint64) error {
	var outcomes [2]outcome
	var n *Node
	for i := range outcomes {
		o := &outcomes[i]
		n = NewNode(NewWorld(model, seed, 1, make([]uint16, model.Entities())), Config{Exports: true, trial: true})
		n.Start()
		o.effects, o.entities = n.drainEffects(), n.Entities()
		if n.gather(o); n.err != nil {
			return n.err
		}
	}
	if id, what := model.contrast(&outcomes[0], &outcomes[1]); what != "" {
		return n.notRepeatable(id, &Event{}, what)
	}
	return nil
}

// Entities describes all the entities of a node that is alone.
func (n *Node) Entities() []saved.Entity {
	all := make([]saved.Entity, len(n.entities))
	n.guardSaving(func() {
		for id := range all {
			n.describe(&all[id], uint32(id))
		}
	})
	return all
}

// Compare returns a HandlerError unless the entities are as another run, which restored
// no states, has left them at the same time.
func (s *Stepper) Compare(other []saved.Entity, at timemgr.Time) error {
	own, model := s.Entities(), s.world.model
	id, what := model.contrast(&outcome{entities: other}, &outcome{entities: own})
	for i := 0; i < len(own) && what == ""; i++ {
		if own[i].History != other[i].History {
			id, what = own[i].ID, "it had other events"
		}
	}
	if what == "" || s.err != nil {
		return s.err
	}
	return &HandlerError{Entity: model.EntityName(id), At: timemgr.At(at), Err: fmt.Errorf(
		"%w: in two whole runs, %s; do two slices or maps share storage, or does a run change a global?", ErrNotRepeatable, what)}
}

// contrast says how two outcomes differ and for which entity, or returns "".
func (m *Model) contrast(a, b *outcome) (id uint32, what string) {
	for i := range a.entities {
		if x, y := &a.entities[i], &b.entities[i]; !bytes.Equal(x.State, y.State) {
			return x.ID, "it left " + m.GroupOf(x.ID).State.Contrast(x.State, y.State, "the state")
		}
	}
	if x, y := firstUnlike(a.sent, b.sent, sameEvent); x != nil || y != nil {
		return SenderOf(&cmp.Or(x, y).Key), fmt.Sprintf("it sent %s and then %s", m.describeSent(x), m.describeSent(y))
	}
	if x, y := firstUnlike(a.effects, b.effects, func(x, y **Effect) bool { return m.describeEffect(x) == m.describeEffect(y) }); x != nil || y != nil {
		return ReceiverOf(&(*cmp.Or(x, y)).cause), fmt.Sprintf("it had %s and then %s", m.describeEffect(x), m.describeEffect(y))
	}
	for i := range a.entities {
		if x, y := &a.entities[i], &b.entities[i]; !bytes.Equal(x.Random, y.Random) || !slices.Equal(x.Timers, y.Timers) {
			return x.ID, "it drew more random numbers, or cancelled other timers, in one run than in the other"
		}
	}
	if x, y := firstUnlike(a.observed, b.observed, func(x, y *measure.Observation) bool { return *x == *y }); x != nil || y != nil {
		return a.entities[0].ID, fmt.Sprintf("it gave %v and then %v", x, y)
	}
	return 0, ""
}

// firstUnlike returns the first items in which two lists differ, with nil past the
// end of either.
func firstUnlike[T any](a, b []T, same func(x, y *T) bool) (x, y *T) {
	for len(a) > 0 && len(b) > 0 && same(&a[0], &b[0]) {
		a, b = a[1:], b[1:]
	}
	if len(a) > 0 {
		x = &a[0]
	}
	if len(b) > 0 {
		y = &b[0]
	}
	return x, y
}

func (m *Model) describeMessage(message []byte) []byte {
	text, err := m.Message.AppendJSON(nil, message)
	if err != nil {
		return fmt.Appendf(nil, "the bytes %x", message)
	}
	return text
}

func (m *Model) describeSent(e *Event) string {
	switch {
	case e == nil:
		return "nothing"
	case KindOf(e) == Change:
		return fmt.Sprintf("the change of subscription %q", Payload(e))
	}
	return fmt.Sprintf("%s to %q for %v", m.describeMessage(Payload(e)), m.EntityName(ReceiverOf(&e.Key)), StampOf(&e.Key))
}

func (m *Model) describeEffect(effect **Effect) string {
	if effect == nil {
		return "no output"
	}
	switch e := *effect; {
	case e.failure != nil:
		return fmt.Sprintf("the failure %q", e.failure.Err)
	case e.Publication != nil:
		p := e.Publication
		return fmt.Sprintf("the publication %s on %q in %v for %v", m.describeMessage(p.Message), p.Topic, p.Regions, p.At)
	case e.Output != nil:
		return "an output"
	default:
		return fmt.Sprintf("the text %q", e.Text)
	}
}
