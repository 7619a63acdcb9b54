package cosim

import (
	"fmt"

	"github.com/warpbus/warpbus"
)

// input is an Input of any type.
type input interface{ take(*warpbus.Event) error }

// An Input holds the latest value that the federate's waits have returned on one topic,
// and not on those under it.
type Input[T any] struct {
	fed      *Federate
	value    T
	time     warpbus.Time
	received bool
}

// NewInput subscribes to a topic, everywhere. The input holds initial until a message
// comes. Its errors are those of Subscribe.
func NewInput[T any](f *Federate, topic string, initial T) (*Input[T], error) {
	if _, err := f.Subscribe(topic); err != nil {
		return nil, err
	}
	in := &Input[T]{fed: f, value: initial}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.inputs[topic] = append(f.inputs[topic], in)
	return in, nil
}

// Value is the latest value.
func (in *Input[T]) Value() T {
	in.fed.mu.Lock()
	defer in.fed.mu.Unlock()
	return in.value
}

// Time is that of the latest message, if one has come.
func (in *Input[T]) Time() (t warpbus.Time, received bool) {
	in.fed.mu.Lock()
	defer in.fed.mu.Unlock()
	return in.time, in.received
}

func (in *Input[T]) take(e *warpbus.Event) error {
	value, err := Decode[T](e.Data)
	if err != nil {
		return fmt.Errorf("on %q from %q at %v: %w", e.Topic, e.From, e.Time, err)
	}
	in.value, in.time, in.received = value, e.Time, true
	return nil
}
