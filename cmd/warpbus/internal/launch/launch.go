// Package launch runs the programs of a federation file, and ends them all together.
package launch

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
)

// causeGrace is how long a program may take to end after it has failed the others.
const causeGrace = 3 * time.Second

// Options say where and how to run.
type Options struct {
	Server      string
	Credentials client.Credentials
	// Record, if set, is the absolute path of a folder for the programs' recordings.
	Record string
	// Self is this program, and Guard the command that runs the function of that name.
	Self    string
	Guard   []string
	Console *Console
}

type run struct {
	*Options
	file *File
	// stop ends all programs, with the run's error.
	stop context.CancelCauseFunc
	// founderLeft is the first program with founders to have ended well.
	founderLeft atomic.Pointer[Program]

	mu sync.Mutex
	// failed has the programs that failed before being stopped, in order.
	failed []*process
}

var errProgramFailed = errors.New("a program failed")

// Run returns once all programs have ended. If one fails, it ends the rest.
func Run(parent context.Context, f *File, o Options) error {
	watcher, err := client.Watch(parent, client.Options{Server: o.Server, Credentials: o.Credentials}, f.Federation)
	if err != nil {
		return err
	}
	defer watcher.Close()
	guard, err := startGuard(o.Guard)
	if err != nil {
		return err
	}
	defer guard.close()

	ctx, stop := context.WithCancelCause(context.WithoutCancel(parent))
	defer context.AfterFunc(parent, func() { stop(errors.New("interrupted")) })()
	r := &run{Options: &o, file: f, stop: stop}
	for _, p := range f.Programs {
		o.Console.makeRoom(p.Name)
	}
	var programs, watching sync.WaitGroup
	for i := 0; i < len(f.Programs) && ctx.Err() == nil; i++ {
		program := &f.Programs[i]
		p, err := start(program, f.Dir, o.environment(f, program), guard, o.Console, stop)
		if err != nil {
			stop(fmt.Errorf("%q did not start: %w", program.Name, err))
			break
		}
		programs.Go(func() { r.supervise(ctx, p, guard) })
	}
	watching.Go(func() { r.watch(ctx, watcher) })
	programs.Wait()
	err = context.Cause(ctx)
	stop(nil)
	watching.Wait()
	if len(r.failed) > 0 && (err == nil || errors.Is(err, errProgramFailed)) {
		return r.firstFailure()
	}
	return err
}

func (r *run) supervise(ctx context.Context, p *process, g *guard) {
	p.wait(ctx, g, func() {
		if p.err != nil && ctx.Err() == nil {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.failed = append(r.failed, p)
		}
	})
	switch {
	case p.err == nil && p.Members > 0:
		r.founderLeft.CompareAndSwap(nil, p.Program)
	case p.err != nil && p.lostPeer:
		// A federate tells the others before it exits, so they often exit first.
		time.AfterFunc(causeGrace, func() { r.stop(errProgramFailed) })
	case p.err != nil:
		r.stop(errProgramFailed)
	}
}

// firstFailure passes over those that only lost a peer, unless all did.
func (r *run) firstFailure() error {
	for _, p := range r.failed {
		if !p.lostPeer {
			return p.failure()
		}
	}
	return r.failed[0].failure()
}
