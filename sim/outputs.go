package sim

import (
	"fmt"
	"io"
	"runtime/debug"
	"sync"
	"time"

	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/timemgr"
)

const progressEvery = 100 * time.Millisecond

// outputs merges the committed output of a process's nodes into the order of a
// sequential run.
type outputs struct {
	options *engine
	mute    bool

	mu        sync.Mutex
	queues    [][]*kernel.Effect
	committed []timemgr.Stamp
	reported  time.Time
	err       error
}

func newOutputs(nodes int, o *engine, mute bool) *outputs {
	s := &outputs{options: o, mute: mute, queues: make([][]*kernel.Effect, nodes), committed: make([]timemgr.Stamp, nodes)}
	for i := range s.committed {
		s.committed[i] = timemgr.Dawn()
	}
	return s
}

// add takes a node's latest effects, and runs those before which no node can
// have any more.
func (s *outputs) add(slot int, effects []*kernel.Effect, committed timemgr.Stamp, now time.Time) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range effects {
		if e.Publication == nil && !s.mute {
			s.queues[slot] = append(s.queues[slot], e)
		}
	}
	s.committed[slot] = committed
	for _, c := range s.committed {
		committed = timemgr.Min(committed, c)
	}
	s.release(func(e *kernel.Effect) bool { return e.At().Before(committed) })
	if s.options.Progress != nil && now.Sub(s.reported) >= progressEvery {
		s.reported = now
		s.options.Progress(max(0, min(committed.Time, s.options.End)))
	}
	return s.err
}

// finish runs the rest, up to a failure.
func (s *outputs) finish(failure *kernel.HandlerError) error {
	s.release(func(e *kernel.Effect) bool { return failure == nil || e.Precedes(failure) })
	return s.err
}

func (s *outputs) release(due func(*kernel.Effect) bool) {
	for s.err == nil {
		var first *[]*kernel.Effect
		for i := range s.queues {
			if q := &s.queues[i]; len(*q) > 0 && (first == nil || (*q)[0].Compare((*first)[0]) < 0) {
				first = q
			}
		}
		if first == nil || !due((*first)[0]) {
			return
		}
		e := (*first)[0]
		(*first)[0], *first = nil, (*first)[1:]
		s.perform(e)
	}
}

func (s *outputs) perform(e *kernel.Effect) {
	defer func() {
		if cause := recover(); cause != nil {
			s.err = fmt.Errorf("%w in the output of time %v: %v\n\n%s", ErrPanic, e.At(), cause, debug.Stack())
		}
	}()
	if e.Output != nil {
		e.Output()
	} else if _, err := io.WriteString(s.options.Output, e.Text); err != nil {
		s.err = fmt.Errorf("writing the model's output: %w", err)
	}
}
