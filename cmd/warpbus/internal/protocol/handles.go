package protocol

import (
	"errors"
	"fmt"
	"maps"
	"sync"

	"github.com/warpbus/warpbus"
)

// handles number the things of one kind that a program can refer to, from 1.
type handles[T any] struct {
	what string
	// gone is the error for one that has been forgotten.
	gone error
	live map[int64]T
	last int64
}

func newHandles[T any](what string, gone error) handles[T] {
	return handles[T]{what: what, gone: gone, live: map[int64]T{}}
}

func (h *handles[T]) number(item T) int64 {
	h.last++
	h.live[h.last] = item
	return h.last
}

// add writes the new number in an answer.
func (h *handles[T]) add(item T, a *answer) { a.whole(h.what, h.number(item)) }

func (h *handles[T]) with(number int64, call func(T) error) error {
	item, live := h.live[number]
	switch {
	case live:
		return call(item)
	case 0 < number && number <= h.last:
		return h.gone
	}
	return fmt.Errorf("%w: there is no %s %d", errBadRequest, h.what, number)
}

// drop forgets an item if call succeeds. As in Go, dropping it again does nothing.
func (h *handles[T]) drop(number int64, call func(T) error) error {
	err := h.with(number, call)
	if errors.Is(err, h.gone) {
		return nil
	}
	if err == nil {
		delete(h.live, number)
	}
	return err
}

type ticket struct {
	*warpbus.Ticket
	time warpbus.Time
}

// tickets are forgotten once the clock has passed them, as programs never give them back.
type tickets struct {
	handles[ticket]
	kept int
}

func (t *tickets) prune(now warpbus.Time) {
	const worthwhile = 1024
	if len(t.live) >= 2*t.kept+worthwhile {
		maps.DeleteFunc(t.live, func(_ int64, each ticket) bool { return each.time < now })
		t.kept = len(t.live)
	}
}

// owned are the federate's objects. A wait adds to them, and it may run beside other requests.
type owned struct {
	mu      sync.Mutex
	objects map[warpbus.ObjectID]*warpbus.Object
}

func (o *owned) add(object *warpbus.Object) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.objects[object.ID()] = object
}

func (o *owned) with(id warpbus.ObjectID, call func(*warpbus.Object) error) error {
	o.mu.Lock()
	object := o.objects[id]
	o.mu.Unlock()
	if object == nil {
		return fmt.Errorf("%w: this federate has no object %q from %q", warpbus.ErrNotOwner, id.Name, id.Origin)
	}
	return call(object)
}

// release forgets an object if call succeeds.
func (o *owned) release(id warpbus.ObjectID, call func(*warpbus.Object) error) error {
	err := o.with(id, call)
	if err == nil {
		o.mu.Lock()
		defer o.mu.Unlock()
		delete(o.objects, id)
	}
	return err
}
