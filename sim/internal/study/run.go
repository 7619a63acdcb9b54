package study

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/sim/internal/lease"
)

const (
	defaultPeerTimeout = 10 * time.Second
	// maxSeriesValues bounds the series of all runs together.
	maxSeriesValues = 50_000_000
)

// ErrMismatch means that a worker's study is not its coordinator's.
var ErrMismatch = errors.New("the coordinator has another study")

// A Study is a plan, and the means to carry it out.
type Study struct {
	Plan
	// Program stands for all but a Run that an outcome depends on.
	Program string
	// Execute makes one run. It returns nil if ctx cut that short.
	Execute func(context.Context, Run) *Outcome
	// Workers is how many runs this process makes at once.
	Workers int
	// Journal, if set, is a folder that keeps the finished runs.
	Journal string
	// Finished is told of each run, on the caller's goroutine. Its error ends the study.
	Finished func(*Results, *Outcome) error

	// Bus has a logger, and a server if there may be workers in other processes.
	Bus         client.Options
	Name        string
	PeerTimeout time.Duration
}

func (s *Study) problem() string {
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%q %q %d %d", s.Program, s.Sweeps, s.Seed, s.Replications)))
}

// Run makes the runs that the journal lacks. Unless the study cannot begin, it returns
// the results so far, even with an error. A run that fails is no error.
func (s *Study) Run(ctx context.Context) (_ *Results, err error) {
	c := &coordinator{Study: s, results: &Results{Plan: &s.Plan, Outcomes: make([]*Outcome, s.Runs())}}
	if s.Journal != "" {
		var others int
		if c.journal, others, err = openJournal(s.Journal, s.Program, c.results); err != nil {
			return nil, err
		}
		defer func() { err = errors.Join(err, c.journal.close()) }()
		if c.results.Kept > 0 {
			s.Bus.Logger.Warn(fmt.Sprintf("going on: %d of the %d runs were made before", c.results.Kept, s.Runs()), "journal", s.Journal)
		} else if others > 0 {
			s.Bus.Logger.Warn("starting over: the runs that were made before are kept, but had another program, other flags or no series", "journal", s.Journal)
		}
	}
	for number, o := range c.results.Outcomes {
		if o == nil {
			c.queue = append(c.queue, number)
		}
	}
	c.left = len(c.queue)
	c.leases = lease.Leases[int, Outcome]{
		Remotes: map[string]*lease.Remote[int]{}, Idle: new([]*lease.Remote[int]), Awaits: c.awaits, Next: c.next,
		Return: func(number int) { c.queue = slices.Insert(c.queue, 0, number) },
	}
	if s.Bus.Server != "" {
		if c.service, err = client.OpenService(ctx, s.Bus, s.Name); err != nil {
			return nil, err
		}
		defer c.service.Close()
		closed := make(chan struct{})
		defer close(closed)
		c.calls = make(chan lease.Call[int, Outcome])
		if err := lease.Listen(ctx, c.service, s.problem(), c.calls, closed); err != nil {
			return nil, err
		}
	}
	if err = c.loop(ctx); err == nil && c.service != nil {
		c.leases.Farewell(ctx, c.calls)
	}
	return c.results, err
}

// A coordinator hands out a study's runs. One goroutine owns all of it.
type coordinator struct {
	*Study
	results *Results
	journal *journal
	queue   []int
	left    int
	values  int // of series

	service *client.Service
	calls   chan lease.Call[int, Outcome]
	leases  lease.Leases[int, Outcome]
	alone   int // patrols in a row that found no worker
}

func (c *coordinator) awaits(number int) bool {
	return number >= 0 && number < len(c.results.Outcomes) && c.results.Outcomes[number] == nil
}

func (c *coordinator) next() (int, bool) {
	for len(c.queue) > 0 {
		number := c.queue[0]
		if c.queue = c.queue[1:]; c.awaits(number) {
			return number, true
		}
	}
	return 0, false
}

func (c *coordinator) loop(ctx context.Context) (err error) {
	var patrol <-chan time.Time
	if c.service != nil {
		patrol = time.Tick(lease.Heartbeat)
	}
	working, stop := context.WithCancel(ctx)
	var workers sync.WaitGroup
	outcomes := make(chan *Outcome, c.Workers)
	for busy := 0; c.left > 0 && err == nil; {
		for ; busy < c.Workers; busy++ {
			number, ok := c.next()
			if !ok {
				break
			}
			workers.Go(func() { outcomes <- c.execute(working, number) })
		}
		c.leases.Lend()
		select {
		case o := <-outcomes:
			busy--
			err = cmp.Or(c.finish(ctx, o), ctx.Err())
		case in := <-c.calls:
			err = c.finish(ctx, in.Outcome)
			c.leases.Hear(in)
		case <-patrol:
			err = c.patrol()
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	stop()
	workers.Wait()
	for range len(outcomes) {
		err = cmp.Or(err, c.finish(ctx, <-outcomes))
	}
	return err
}

func (s *Study) execute(ctx context.Context, number int) *Outcome {
	o := s.Execute(ctx, s.Plan.Run(number))
	if o != nil {
		o.Run = number
	}
	return o
}

func (c *coordinator) finish(ctx context.Context, o *Outcome) error {
	if o == nil || !c.awaits(o.Run) || !o.Series.valid() {
		return nil
	}
	c.results.Outcomes[o.Run] = o
	c.left--
	if o.Series != nil {
		if c.values += len(o.Series.Rows) * len(o.Series.Columns); c.values > maxSeriesValues {
			return fmt.Errorf("the series of a study can have up to %d values; give a longer --every", maxSeriesValues)
		}
	}
	return cmp.Or(c.journal.add(ctx, c.Plan.Run(o.Run), o), c.Finished(c.results, o))
}

func (c *coordinator) patrol() error {
	c.leases.Patrol(cmp.Or(c.PeerTimeout, defaultPeerTimeout), c.Bus.Logger)
	if c.Workers+len(c.leases.Remotes) > 0 {
		c.alone = 0
	} else if c.alone++; c.alone == int(lease.WarnAfter/lease.Heartbeat) {
		c.Bus.Logger.Warn("waiting for workers", "name", c.Name)
	}
	return c.service.Err()
}

// Work makes runs for the same study in another process, and returns their number once
// that is over. All that it is sent is the number of each.
func (s *Study) Work(ctx context.Context) (runs int, err error) {
	pool := lease.Pool[int, Outcome]{
		Bus: s.Bus, Name: s.Name, Problem: s.problem(), Workers: s.Workers,
		NewWorker: func() lease.Worker[int, Outcome] { return worker{s} },
		Mismatch:  fmt.Errorf("%w: a worker needs a copy of the same program, with the same flags and --worker", ErrMismatch),
		Gone:      errors.New("the coordinator is gone"),
	}
	return pool.Work(ctx)
}

type worker struct{ *Study }

func (w worker) Do(ctx context.Context, number int) (*Outcome, error) {
	if number < 0 || number >= w.Runs() {
		return nil, fmt.Errorf("%w: it asked for run %d", ErrMismatch, number)
	}
	return w.execute(ctx, number), nil
}

func (worker) Broken() error { return nil }
func (worker) Close()        {}
