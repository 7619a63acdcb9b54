package bench

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus/internal/text/lineproc"
)

// A worker is a process as its parent sees it.
type worker struct {
	*lineproc.Process
	job job
}

// A workerGroup is the workers of one measurement. The first is the node.
type workerGroup []worker

func (m measurement) measure(ctx context.Context, command []string, duration time.Duration) (figure float64, err error) {
	// The node and its parent both remove the folder, so either may be killed.
	folder := filepath.Join(os.TempDir(), "warpbus-bench-"+rand.Text())
	var c workerGroup
	defer func() {
		c.stop()
		err = errors.Join(err, os.RemoveAll(folder))
	}()
	for i, r := range append([]role{node}, m.roles...) {
		p, err := lineproc.Start(command, "")
		if err != nil {
			return 0, err
		}
		name := fmt.Sprintf("%s-%d-%s", m.name, i, r)
		c = append(c, worker{p, job{Name: name, Role: r, Members: len(m.roles), Duration: duration, Folder: folder}})
	}
	outcomes, err := c.perform(ctx)
	if err != nil {
		return 0, err
	}
	return m.figure(outcomes)
}

// perform takes the workers through the stages, and returns the members' outcomes.
func (c workerGroup) perform(ctx context.Context) ([]outcome, error) {
	server, members := c[:1], c[1:]
	ready, err := server.ask(ctx, prepare)
	if err != nil {
		return nil, err
	}
	for i := range members {
		members[i].job.Server = ready[0].Server
	}
	if _, err := members.ask(ctx, prepare); err != nil {
		return nil, err
	}
	outcomes, err := c.ask(ctx, run)
	if err != nil {
		return nil, err
	}
	if _, err := members.ask(ctx, finish); err != nil {
		return nil, err
	}
	_, err = server.ask(ctx, finish)
	return outcomes[1:], err
}

// ask has all do a stage at once. The first to fail or die ends the others.
func (c workerGroup) ask(ctx context.Context, s stage) ([]outcome, error) {
	outcomes := make([]outcome, len(c))
	group, ctx := errgroup.WithContext(ctx)
	began := time.Now()
	for i, w := range c {
		group.Go(func() error {
			err := w.ask(ctx, s, &outcomes[i])
			outcomes[i].took = time.Since(began)
			return err
		})
	}
	return outcomes, group.Wait()
}

func (w worker) ask(ctx context.Context, s stage, out *outcome) error {
	request, err := json.Marshal(order{s, w.job})
	if err != nil {
		return err
	}
	answer, err := w.Ask(ctx, append(request, '\n'))
	switch {
	case err == nil:
		return json.Unmarshal(answer, out)
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case w.Complaints() != "":
		return fmt.Errorf("process %s: %w: %s", w.job.Name, err, w.Complaints())
	}
	return fmt.Errorf("process %s: %w", w.job.Name, err)
}

func (c workerGroup) stop() {
	var all sync.WaitGroup
	for _, w := range c {
		all.Go(w.Close)
	}
	all.Wait()
}
