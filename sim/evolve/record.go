package evolve

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/sim/evolve/internal/search"
)

// An entry of the journal has one of these. The first is a header, and the rest
// are the calls that the search has had, in their order.
type entry struct {
	Header  *header         `json:"header,omitempty"`
	Limits  *search.Limits  `json:"limits,omitempty"`
	Outcome *search.Outcome `json:"outcome,omitempty"`
	// Void is why the outcomes before it cannot be trusted.
	Void string `json:"void,omitempty"`
}

// A header has all that decides a search's course, and the names to read it by.
type header struct {
	Algorithm int      `json:"algorithm"`
	Problem   string   `json:"problem"`
	Settings  string   `json:"settings"`
	Method    string   `json:"method"`
	Seed      uint64   `json:"seed"`
	Sync      bool     `json:"sync"`
	Variables []string `json:"variables"`
	Outputs   []string `json:"outputs"`
}

func (c *coordinator) header() *header {
	settings := fmt.Sprintf("population %d, repeats %d, clusters %d %v", c.config.Population, c.config.Repeats, c.config.ClusterCount, c.config.Clusters)
	for _, limit := range c.problem.Constraints {
		settings += fmt.Sprintf(", %s from %g to %g", limit.Name, limit.Min, limit.Max)
	}
	return &header{
		Algorithm: search.Version, Problem: c.problem.fingerprint(), Settings: settings,
		Method: c.options.Method.String(), Seed: c.options.Seed, Sync: c.options.Sync,
		Variables: c.problem.variableNames(), Outputs: c.pool.outputs,
	}
}

func (h *header) admits(now *header) error {
	switch {
	case h.Algorithm < 1 || h.Algorithm > now.Algorithm:
		return fmt.Errorf("%w: a later version of warpbus made it", checkpoint.ErrOtherRun)
	case h.Problem != now.Problem:
		return fmt.Errorf("%w: its variables or outputs differ", checkpoint.ErrOtherRun)
	case h.Settings != now.Settings:
		return fmt.Errorf("%w: it has %s", checkpoint.ErrOtherRun, h.Settings)
	case h.Method != now.Method || h.Seed != now.Seed || h.Sync != now.Sync:
		return fmt.Errorf("%w: it has method %s, seed %d and sync %v; give the same", checkpoint.ErrOtherRun, h.Method, h.Seed, h.Sync)
	}
	return nil
}

// A record is a search's journal. The zero value keeps nothing.
type record struct {
	journal *store.Journal
	failure error // no entry may follow one that is missing
}

func (r *record) add(ctx context.Context, e entry) error {
	if r.journal == nil || r.failure != nil {
		return r.failure
	}
	data, err := json.Marshal(e)
	if err == nil {
		err = r.journal.Append(ctx, data)
	}
	r.failure = err
	return err
}

func (r *record) read(ctx context.Context, visit func(entry) error) error {
	return r.journal.Read(func(data []byte) error {
		var e entry
		if err := json.Unmarshal(data, &e); err != nil {
			return fmt.Errorf("%w: %w", checkpoint.ErrDamaged, err)
		}
		return errors.Join(ctx.Err(), visit(e))
	})
}

// close reports a failure only if add has not.
func (r *record) close() error {
	if r.journal == nil {
		return nil
	}
	if err := r.journal.Close(); r.failure == nil {
		return err
	}
	return nil
}

func (c *coordinator) openRecord(ctx context.Context) (err error) {
	open := store.CreateJournal
	if c.options.Resume {
		open = store.OpenJournal
	}
	if c.record.journal, err = open(c.options.Record); err != nil {
		return err
	}
	if err = c.replay(ctx); err != nil {
		_ = c.record.close() // it could only repeat err
	}
	return err
}

// replay brings the search to where the journal ends, with no call of the model.
func (c *coordinator) replay(ctx context.Context) error {
	var recorded *header
	var last *search.Limits
	widest := search.Limits{UntilStagnant: true}
	widen := func(l search.Limits) {
		widest.Budget, widest.UntilStagnant = max(widest.Budget, l.Budget), widest.UntilStagnant && l.UntilStagnant
	}
	err := c.record.read(ctx, func(e entry) error {
		switch {
		case e.Limits != nil:
			last = e.Limits
			widen(*last)
		case e.Header != nil:
			recorded = e.Header
			return recorded.admits(c.header())
		case e.Void != "":
			return fmt.Errorf("%w: start again in a new folder, as it ended with this: %s", checkpoint.ErrOtherRun, e.Void)
		}
		return nil
	})
	switch {
	case err != nil:
		return err
	case recorded == nil:
		return c.record.add(ctx, entry{Header: c.header()})
	case last != nil && last.Budget != unlimited && c.limits.UntilStagnant:
		c.limits = search.Limits{Budget: last.Budget}
	}
	widen(c.limits)
	if recorded.Algorithm != c.config.Version { // a search goes on as it began
		c.config.Version = recorded.Algorithm
		c.search = search.New(c.config)
	}
	err = c.record.read(ctx, func(e entry) error {
		switch o := e.Outcome; {
		case e.Limits != nil && c.options.Sync:
			// Limits only cut an ordered search short, so with a larger budget it goes
			// on as if it had always had that.
			c.search.Limit(widest)
		case e.Limits != nil:
			c.search.Limit(*e.Limits)
		case o == nil:
		case !c.search.Awaits(o.Ticket) || o.Failure == "" && checkOutputs(c.pool.outputs, o.Outputs) != nil:
			return fmt.Errorf("%w: evaluation %d does not follow from those before", checkpoint.ErrOtherRun, o.ID)
		default:
			c.search.Finish(*o)
			c.search.Take()
			c.lastFailure = o.Failure
		}
		return nil
	})
	c.queue = c.search.Awaited()
	return err
}
