package kernel

import (
	"cmp"

	"github.com/warpbus/warpbus/internal/checkpoint/saved"
)

// A Stepper runs a whole world one event at a time, on the caller's goroutine.
type Stepper struct {
	*Node
	// trial runs the events, if each is to be run twice.
	trial *Node
}

// NewStepper returns a stepper for a world of one node. Start or Restore is called
// next, and then Begin.
func NewStepper(w *World, twice bool) *Stepper {
	s := &Stepper{Node: NewNode(w, Config{replay: true})}
	if twice {
		s.trial = NewNode(w, Config{Exports: true, trial: true})
	}
	return s
}

// Begin returns the outputs of the start, or its HandlerError.
func (s *Stepper) Begin() ([]*Effect, error) {
	s.begin()
	return s.outputs(s.drainEffects())
}

func (n *Node) drainEffects() (effects []*Effect) {
	for n.effects.pending.Len() > 0 {
		effects = append(effects, n.effects.pending.Pop().Value)
	}
	return effects
}

// outputs returns the texts and funcs among some effects, up to a failure.
func (s *Stepper) outputs(effects []*Effect) (outputs []*Effect, err error) {
	for _, e := range effects {
		if e.failure != nil {
			return outputs, e.failure
		}
		if e.Publication == nil {
			outputs = append(outputs, e)
		}
	}
	return outputs, s.err
}

// Peek returns the next event, which is valid until the next call, or false.
func (s *Stepper) Peek() (saved.Event, bool) {
	for e := s.queue.Peek(); e != nil; e = s.queue.Peek() {
		if !s.isStale(e) {
			return Saved(e), true
		}
		s.queue.Drop()
	}
	return saved.Event{}, false
}

// Step runs the event that Peek has found, and returns the number of its sends and
// its outputs. After an error, such as a HandlerError, no more can be run.
func (s *Stepper) Step() (sends uint64, outputs []*Effect, err error) {
	e := *s.queue.Peek()
	s.queue.Drop()
	entity := &s.entities[ReceiverOf(&e.Key)]
	before := entity.seq
	var effects []*Effect
	if s.trial == nil {
		effects = s.runOne(&e)
	} else {
		effects, err = s.runTwice(&e)
	}
	s.regions.forget(StampOf(&e.Key))
	s.purge()
	outputs, failure := s.outputs(effects)
	return entity.seq - before, outputs, cmp.Or(err, failure)
}

func (n *Node) runOne(e *Event) []*Effect {
	n.context.event = *e
	n.guard(n.handleFinal)
	return n.drainEffects()
}

// Sums returns the number of events so far, and the digest of a run that ends
// here. It brings Totals up to date.
func (s *Stepper) Sums() (events, digest uint64, err error) {
	s.guardSaving(func() { s.tally(true) })
	return s.stats.Events, s.stats.Digest, s.err
}

// State returns the state of an entity as JSON.
func (s *Stepper) State(id uint32) ([]byte, error) {
	var e saved.Entity
	if !s.guardSaving(func() { s.describe(&e, id) }) {
		return nil, s.err
	}
	return s.world.model.GroupOf(id).State.AppendJSON(nil, e.State)
}
