package protocol

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/warpbus/warpbus"
)

const (
	// maxQueued and maxQueuedBytes bound the requests that await their turn. A longer line waits alone.
	maxQueued      = 4096
	maxQueuedBytes = 4 << 20
	// endGrace is how long those may take once it is known that the federate will fail.
	endGrace = time.Second
)

// An input reads requests ahead of their turn, so that it sees a cancellation, or the
// end of the program, while an earlier request waits.
type input struct {
	queue chan *request
	room  *semaphore.Weighted

	mu sync.Mutex
	// open has the requests that can be cancelled, by id.
	open map[string]*request
}

func newInput() *input {
	return &input{queue: make(chan *request, maxQueued), room: semaphore.NewWeighted(maxQueuedBytes), open: map[string]*request{}}
}

// read fills the queue and closes it. Unless the last request is to resign, it then calls fail.
func (in *input) read(ctx context.Context, lines *lineReader, fail context.CancelCauseFunc) {
	defer close(in.queue)
	cause := errInputEnded
	for {
		line, err := lines.next()
		if err != nil && !errors.Is(err, warpbus.ErrTooLarge) {
			break
		}
		r := &request{err: err}
		if err == nil {
			r = parse(line)
		}
		r.line = lines.number
		op := r.op // once queued, the request is no longer ours
		if op == abort {
			cause = r.reason()
		}
		if !in.enqueue(ctx, r) || op == resign {
			in.readCancellations(lines)
			return
		}
		if op == abort {
			break
		}
	}
	time.AfterFunc(endGrace, func() { fail(cause) })
}

// readCancellations lets a program give up a resignation, or the waits before it.
func (in *input) readCancellations(lines *lineReader) {
	go func() {
		for line, err := lines.next(); err == nil; line, err = lines.next() {
			in.cancel(parse(line))
		}
	}()
}

func (in *input) enqueue(ctx context.Context, r *request) bool {
	in.cancel(r)
	if r.id != nil && r.err == nil {
		r.ctx, r.cancel = context.WithCancel(ctx)
		in.mu.Lock()
		in.open[string(r.id)] = r
		in.mu.Unlock()
	}
	if in.room.Acquire(ctx, r.weight()) != nil {
		return false
	}
	select {
	case in.queue <- r:
		return true
	case <-ctx.Done():
		return false
	}
}

func (r *request) weight() int64 { return int64(min(r.size, maxQueuedBytes)) }

// cancel does what r asks, if that is a cancellation.
func (in *input) cancel(r *request) {
	if r.target == nil || r.err != nil {
		return
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	if target := in.open[string(r.target)]; target != nil {
		target.cancel()
	}
}

// take makes room for more requests.
func (in *input) take(r *request) { in.room.Release(r.weight()) }

// finish forgets a request that has been carried out.
func (in *input) finish(r *request) {
	if r.cancel == nil {
		return
	}
	r.cancel()
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.open[string(r.id)] == r {
		delete(in.open, string(r.id))
	}
}
