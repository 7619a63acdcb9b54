// Package protocol lets another program drive a federate by JSON lines, as
// docs/protocol.md describes.
package protocol

import (
	"context"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/warpbus/warpbus"
)

const (
	// Version changes only if a client of the one before would break.
	Version = 1
	// DefaultMaxLine is the default of Options.MaxLine.
	DefaultMaxLine = 16 << 20
	// maxAsync bounds the requests that run beside later ones.
	maxAsync = 64
	// maxKept bounds the storage that is kept from one answer for the next.
	maxKept = 4 << 20
)

// Options say how a program wants to be served.
type Options struct {
	// Version is the one that the program speaks.
	Version int
	// Federation and Name are the federate's.
	Federation, Name string
	// MaxLine is the most bytes in a request.
	MaxLine int
	// Exact keeps payloads that are JSON as text, and QuoteTimes writes times as strings.
	Exact, QuoteTimes bool
	// Gone, if closed, says that the program has stopped reading.
	Gone <-chan struct{}
}

type session struct {
	*federate
	options Options
	input   *input
	fail    context.CancelCauseFunc

	async     chan *request
	workers   int32
	busy      atomic.Int32
	working   sync.WaitGroup
	advancing atomic.Bool
	buffers   sync.Pool

	mu  sync.Mutex
	out io.Writer
	// stopped says that the last line told of an error that stops the federate.
	stopped bool
}

// Serve joins, greets the program, and carries out its requests. It returns nil once the
// federate has resigned; in any other end the federate has failed. A goroutine may stay
// behind, reading in.
func Serve(parent context.Context, in io.Reader, out io.Writer, o Options, join func(context.Context) (*warpbus.Federate, error)) error {
	ctx, fail := context.WithCancelCause(context.WithoutCancel(parent))
	defer fail(nil)
	s := &session{options: o, input: newInput(), fail: fail, async: make(chan *request), out: out}
	go s.input.read(ctx, newLineReader(in, o.MaxLine), fail)
	go func() {
		select {
		case <-parent.Done():
			fail(errInterrupted)
		case <-o.Gone:
			fail(errInputEnded)
		case <-ctx.Done():
		}
	}()
	if err := s.greet(ctx, join); err != nil {
		return err
	}
	err := s.serve(ctx)
	if err != nil {
		s.fed.Abort(err)
	}
	fail(nil)
	close(s.async)
	s.working.Wait()
	return err
}

func (s *session) greet(ctx context.Context, join func(context.Context) (*warpbus.Federate, error)) (err error) {
	var fed *warpbus.Federate
	switch o := s.options; {
	case o.Version != Version:
		err = fmt.Errorf("%w: the program speaks version %d, and this warpbus version %d", ErrVersion, o.Version, Version)
	case o.MaxLine < 1:
		err = fmt.Errorf("%w: --max-line must be positive", warpbus.ErrConfig)
	default:
		fed, err = join(ctx)
	}
	a := s.newAnswer()
	a.whole("protocol", Version)
	if err != nil {
		if ctx.Err() != nil {
			err = context.Cause(ctx)
		}
		a.failure(err)
	} else {
		s.federate = newFederate(fed, s.options.Name)
		a.text("federation", s.options.Federation)
		a.text("name", s.options.Name)
		if label, state, ok := fed.Restored(); ok {
			a.object("restored", func() {
				a.text("label", label)
				a.payload(state)
			})
		}
	}
	s.write(a, false, false)
	return err
}

func (s *session) serve(ctx context.Context) error {
	for {
		var r *request
		select {
		case r = <-s.input.queue:
		case <-ctx.Done():
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if r == nil {
			return errInputEnded
		}
		s.input.take(r)
		if r.async && r.err == nil {
			if s.startAsync(ctx, r) {
				continue
			}
			r.err = fmt.Errorf("%w: %d requests are waiting already", warpbus.ErrState, maxAsync)
		}
		switch err := s.carryOut(ctx, r); r.op {
		case resign:
			return err
		case abort:
			return r.reason()
		}
		r.recycle()
	}
}

// startAsync reports whether a worker has taken the request. Workers stay, since a new
// goroutine would have to grow its stack at every time step.
func (s *session) startAsync(ctx context.Context, r *request) bool {
	if s.busy.Add(1) > maxAsync {
		s.busy.Add(-1)
		return false
	}
	if s.busy.Load() > s.workers {
		s.workers++
		s.working.Go(func() {
			for r := range s.async {
				_ = s.carryOut(ctx, r) // the answer has the error
				s.busy.Add(-1)
			}
		})
	}
	s.async <- r
	return true
}

// carryOut makes a request's call, and answers it.
func (s *session) carryOut(ctx context.Context, r *request) error {
	a := s.newAnswer()
	if r.id != nil {
		a.raw("id", r.id)
	}
	err := r.err
	if err == nil {
		err = s.run(&call{r, s.federate, ctx, a})
	}
	s.input.finish(r)
	stops := false
	if err != nil {
		_, stops = classify(err)
		a.failure(err)
		a.whole("line", int64(r.line))
	}
	if err != nil || !r.quiet {
		s.write(a, stops, r.quiet)
	}
	if cap(a.line) <= maxKept {
		s.buffers.Put(a)
	}
	return err
}

func (s *session) run(c *call) error {
	if c.request.ctx != nil {
		c.ctx = c.request.ctx
	}
	const year = 365 * 24 * 3600
	if c.timeout != nil && *c.timeout < year {
		var cancel context.CancelFunc
		c.ctx, cancel = context.WithTimeout(c.ctx, time.Duration(*c.timeout*float64(time.Second)))
		defer cancel()
	}
	if c.op.advances {
		if s.advancing.Swap(true) {
			return fmt.Errorf("%w: another request is advancing this federate", warpbus.ErrState)
		}
		defer s.advancing.Store(false)
	}
	return c.op.run(c)
}

func (s *session) newAnswer() *answer {
	a, ok := s.buffers.Get().(*answer)
	if !ok {
		a = &answer{Options: &s.options}
	}
	a.line = append(a.line[:0], '{')
	return a
}

// write ends an answer with the clock, which under the lock never runs backwards from
// line to line. An error that stops the federate is not repeated for quiet requests: a
// program that is not reading would fill the pipe with it, and both ends would block.
func (s *session) write(a *answer, stops, quiet bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if quiet && stops && s.stopped {
		return
	}
	if s.stopped = stops; s.federate != nil {
		a.time("now", s.fed.Now())
		a.time("floor", s.fed.Floor())
	}
	a.line = append(a.line, "}\n"...)
	if _, err := s.out.Write(a.line); err != nil {
		s.fail(errInputEnded)
	}
}
