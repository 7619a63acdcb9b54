package lease

import (
	"context"
	"encoding/json"
	"log/slog"
	"slices"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
)

// farewellTime is how long a coordinator that has finished waits for workers to hear of it.
const farewellTime = 6 * Heartbeat

// A Call is a report, and the way to answer it.
type Call[T, O any] struct {
	Report[O]
	answer func(Order[T])
}

// Listen passes on the calls of workers that have the same problem, until closed is.
func Listen[T, O any](ctx context.Context, service *client.Service, problem string, calls chan<- Call[T, O], closed <-chan struct{}) error {
	return service.Serve(ctx, func(question []byte, answer func([]byte)) {
		in := Call[T, O]{answer: func(o Order[T]) {
			if data, err := json.Marshal(o); err == nil {
				answer(data)
			}
		}}
		if json.Unmarshal(question, &in.Report) != nil || in.Version != Version || in.Problem != problem {
			in.answer(Order[T]{Mismatch: true})
			return
		}
		select {
		case calls <- in:
		case <-closed:
		}
	})
}

// A Remote is a worker in another process.
type Remote[T any] struct {
	heard  time.Time
	ticket *T             // leased to it
	answer func(Order[T]) // set while it waits for a ticket
}

// Leases joins a coordinator's remote workers to its tickets.
type Leases[T, O any] struct {
	Remotes map[string]*Remote[T]
	Idle    *[]*Remote[T]

	// Awaits reports whether a ticket has no outcome yet. Next takes one from the queue,
	// and Return puts one back at its head.
	Awaits func(T) bool
	Next   func() (T, bool)
	Return func(T)
}

// Hear answers a call, or keeps it for Lend. Its outcome must have been taken in, and is
// welcome even from a worker that was given up, or that an earlier coordinator sent out.
func (l Leases[T, O]) Hear(in Call[T, O]) {
	w := l.Remotes[in.Worker]
	if w == nil {
		if len(l.Remotes) >= MaxWorkers {
			return // it asks again
		}
		w = &Remote[T]{}
		l.Remotes[in.Worker] = w
	}
	if w.heard = time.Now(); w.ticket != nil && !l.Awaits(*w.ticket) {
		w.ticket = nil
	}
	switch {
	case in.Leaving:
		in.answer(Order[T]{})
		l.dismiss(in.Worker)
	case in.Busy:
		in.answer(Order[T]{})
	case w.ticket != nil: // the order that had it was lost
		in.answer(Order[T]{Ticket: w.ticket})
	default:
		if w.answer == nil {
			*l.Idle = append(*l.Idle, w)
		}
		w.answer = in.answer
	}
}

// Lend gives tickets to the workers that wait.
func (l Leases[T, O]) Lend() {
	for len(*l.Idle) > 0 {
		t, ok := l.Next()
		if !ok {
			return
		}
		w := (*l.Idle)[0]
		*l.Idle = (*l.Idle)[1:]
		w.answer(Order[T]{Ticket: &t})
		w.ticket, w.answer = &t, nil
	}
}

func (l Leases[T, O]) dismiss(name string) {
	w := l.Remotes[name]
	delete(l.Remotes, name)
	*l.Idle = slices.DeleteFunc(*l.Idle, func(other *Remote[T]) bool { return other == w })
	if w.ticket != nil {
		l.Return(*w.ticket)
	}
}

// Patrol is called at each heartbeat. It has idle workers ask again, which shows that they
// live, and gives up those that have been silent for a limit, if that is positive.
func (l Leases[T, O]) Patrol(limit time.Duration, logger *slog.Logger) (lost int) {
	l.release(Order[T]{})
	for name, w := range l.Remotes {
		if limit > 0 && time.Since(w.heard) > limit+Heartbeat {
			logger.Warn("lost a worker; its work goes to another", "worker", name)
			l.dismiss(name)
			lost++
		}
	}
	return lost
}

func (l Leases[T, O]) release(o Order[T]) {
	for _, w := range *l.Idle {
		w.answer(o)
		w.answer = nil
	}
	*l.Idle = nil
}

// Farewell tells the workers that all is over, and waits for them to leave.
func (l Leases[T, O]) Farewell(ctx context.Context, calls <-chan Call[T, O]) {
	l.release(Order[T]{Over: true})
	for late := time.After(farewellTime); len(l.Remotes) > 0; {
		select {
		case in := <-calls:
			if in.answer(Order[T]{Over: true}); in.Leaving {
				delete(l.Remotes, in.Worker)
			}
		case <-late:
			return
		case <-ctx.Done():
			return
		}
	}
}
