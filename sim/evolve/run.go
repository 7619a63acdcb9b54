package evolve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/sim/evolve/internal/search"
)

const (
	unlimited = math.MaxInt32
	// loggedFailures is how many failures get a warning each.
	loggedFailures = 5
)

// Run searches for the model's Pareto front.
//
// It returns ErrBadProblem, ErrBadOptions, or the errors of a connection or of
// package checkpoint, and no result, if the search cannot begin. After that there
// is always a result, even with ErrModel, ErrInfeasible or the error of ctx.
func Run(ctx context.Context, p Problem, model Model, o Options) (*Result, error) {
	if err := o.complete(); err != nil {
		return nil, err
	}
	pool, err := newPool(&p, model, o.Logger)
	if err != nil {
		return nil, err
	}
	if o.Evaluations > 0 && o.Evaluations < p.Repeats {
		return nil, fmt.Errorf("%w: %d evaluations are too few for one point's %d repeats", ErrBadOptions, o.Evaluations, p.Repeats)
	}
	c := newCoordinator(&p, pool, o)
	defer c.hangUp()
	if o.Server != "" {
		if err := c.listen(ctx); err != nil {
			return nil, err
		}
	}
	if o.Record != "" {
		if err := c.openRecord(ctx); err != nil {
			return nil, err
		}
	}
	stopped, err := c.run(ctx)
	if stopped != Interrupted && c.service != nil {
		c.farewell(ctx)
	}
	result, lack := c.result(stopped)
	return result, errors.Join(cmp.Or(err, lack), c.record.close())
}

// A coordinator feeds a search's tickets to workers. One goroutine owns all of it.
type coordinator struct {
	problem *Problem
	options Options
	pool    *pool
	config  search.Config
	search  *search.Search
	limits  search.Limits
	record  record
	queue   []search.Ticket

	locals   int // workers of this process that have not given up
	handed   int // tickets that they have, or are about to take
	tickets  chan search.Ticket
	outcomes chan handBack

	service *client.Service
	calls   chan call
	closed  chan struct{}
	remotes map[string]*remote
	idle    []*remote
	alone   int // patrols in a row that found no worker

	lostWorkers int
	warnings    int
	lastFailure string
	void        bool // outputs may belong to other points
}

// A handBack ends a local worker's hold on a ticket, which is still to do unless it is finished.
type handBack struct {
	search.Outcome
	finished bool
}

func newCoordinator(p *Problem, pool *pool, o Options) *coordinator {
	clusters, _ := p.clusters() // the problem has been checked
	c := &coordinator{
		problem: p, options: o, pool: pool, locals: o.Workers,
		config: search.Config{
			Version: search.Version, Variables: p.searchVariables(), Score: p.scorer(), Method: search.Method(o.Method),
			Population: cmp.Or(p.Population, defaultPopulation), Clusters: clusters, ClusterCount: p.ClusterCount,
			Repeats: max(1, p.Repeats), Seed: o.Seed, Ordered: o.Sync,
		},
		limits:  search.Limits{Budget: min(cmp.Or(o.Evaluations, unlimited), unlimited), UntilStagnant: o.Evaluations == 0 && o.Deadline == 0},
		tickets: make(chan search.Ticket, 2*o.Workers), outcomes: make(chan handBack, 2*o.Workers),
		calls: make(chan call), closed: make(chan struct{}), remotes: map[string]*remote{},
	}
	c.search = search.New(c.config)
	return c
}

func (c *coordinator) hangUp() {
	close(c.closed)
	if c.service != nil {
		c.service.Close()
	}
}

func (c *coordinator) run(ctx context.Context) (Stop, error) {
	working, stopWork := context.WithCancel(ctx)
	var workers sync.WaitGroup
	for range c.locals {
		workers.Go(func() { c.workLocally(working) })
	}
	stopped, err := c.loop(ctx)
	stopWork()
	workers.Wait()
	for range len(c.outcomes) {
		if back := <-c.outcomes; back.finished {
			err = cmp.Or(err, c.finish(ctx, back.Outcome))
		}
	}
	if failure := c.pool.failure(); mispaired(failure) {
		err = failure
	}
	if mispaired(err) {
		c.void = true
		return Interrupted, errors.Join(err, c.record.add(context.WithoutCancel(ctx), entry{Void: err.Error()}))
	}
	return stopped, err
}

// workLocally is the only method that runs on other goroutines.
func (c *coordinator) workLocally(ctx context.Context) {
	model := c.pool.model.instance(c.problem)
	defer c.pool.release(model)
	for ctx.Err() == nil && c.pool.failure() == nil {
		select {
		case t := <-c.tickets:
			outcome, finished := c.pool.evaluate(ctx, model, t)
			outcome.Ticket = t
			c.outcomes <- handBack{outcome, finished} // there is room for all that was handed out
		case <-ctx.Done():
		}
	}
}

func (c *coordinator) loop(ctx context.Context) (Stop, error) {
	var deadline, patrol <-chan time.Time
	if c.options.Deadline > 0 {
		deadline = time.After(c.options.Deadline)
	}
	if c.service != nil {
		patrol = time.Tick(heartbeat)
	}
	err := c.dispatch(ctx)
	for err == nil && c.search.End() == search.Running {
		select {
		case back := <-c.outcomes:
			err = c.hearLocal(ctx, back)
		case in := <-c.calls:
			err = c.hear(ctx, in)
		case <-patrol:
			err = c.patrol()
		case <-deadline:
			return Deadline, nil
		case <-ctx.Done():
			err = ctx.Err()
		}
		if err == nil {
			err = c.dispatch(ctx)
		}
	}
	if err != nil {
		return Interrupted, err
	}
	return stops[c.search.End()], nil
}

// dispatch keeps a ticket in hand for every worker and one more to follow, so that
// none waits for the search. More would only be bred from older knowledge.
func (c *coordinator) dispatch(ctx context.Context) error {
	if window := 2 * max(1, c.locals+len(c.remotes)); window != c.limits.Window {
		c.limits.Window = window
		c.search.Limit(c.limits)
		if err := c.record.add(ctx, entry{Limits: &c.limits}); err != nil {
			return err
		}
	}
	c.queue = append(c.queue, c.search.Take()...)
	c.hand(c.locals)
	c.lease()
	c.hand(2 * c.locals)
	return nil
}

func (c *coordinator) hand(upTo int) {
	for c.handed < upTo {
		t, ok := c.nextTicket()
		if !ok {
			return
		}
		c.handed++
		c.tickets <- t
	}
}

func (c *coordinator) nextTicket() (search.Ticket, bool) {
	for len(c.queue) > 0 {
		t := c.queue[0]
		if c.queue = c.queue[1:]; c.search.Awaits(t) {
			return t, true
		}
	}
	return search.Ticket{}, false
}

func (c *coordinator) hearLocal(ctx context.Context, back handBack) error {
	if c.handed--; !back.finished {
		c.queue = slices.Insert(c.queue, 0, back.Ticket)
	} else if err := c.finish(ctx, back.Outcome); err != nil {
		return err
	}
	failure := c.pool.failure()
	if failure == nil || c.locals == 0 && !mispaired(failure) {
		return nil
	}
	for c.locals = 0; ; {
		select {
		case t := <-c.tickets:
			c.queue = slices.Insert(c.queue, 0, t)
		default:
			return c.retire(failure)
		}
	}
}

// retire ends the search if the workers whose model failed were the last, or gave it
// outputs that cannot be trusted.
func (c *coordinator) retire(failure error) error {
	if c.locals+len(c.remotes) == 0 || mispaired(failure) {
		return failure
	}
	c.options.Logger.Warn("going on with the other workers", "error", failure)
	return nil
}

// mispaired goes by the text, which is all that comes of another process's error.
func mispaired(err error) bool {
	return err != nil && strings.Contains(err.Error(), errMispaired.Error())
}

func (c *coordinator) finish(ctx context.Context, o search.Outcome) error {
	if !c.search.Awaits(o.Ticket) {
		return nil
	}
	c.search.Finish(o)
	if o.Failure != "" {
		c.lastFailure = o.Failure
		if c.warnings++; c.warnings <= loggedFailures {
			c.options.Logger.Warn("an evaluation failed: " + inBrief(o.Failure))
		}
	}
	if c.options.Progress != nil {
		c.options.Progress(c.search.Counts().Evaluations, c.limits.Budget%unlimited)
	}
	return c.record.add(ctx, entry{Outcome: &o})
}

// inBrief keeps the first and last lines, where a stack trace has its cause.
func inBrief(text string) string {
	first, rest, more := strings.Cut(text, "\n")
	if !more {
		return first
	}
	return first + " " + rest[strings.LastIndexByte(rest, '\n')+1:]
}
