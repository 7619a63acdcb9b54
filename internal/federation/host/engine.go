package host

import (
	"cmp"
	"context"
	"runtime"

	"github.com/warpbus/warpbus/internal/federation/member"
)

// Exchange is one turn of a node's engine: give hands the member what the engine
// has to send, and is repeated while a receiver has no room. Then, after waiting
// for news if give says that the engine is idle, Exchange returns what has
// arrived.
func (h *Host) Exchange(ctx context.Context, give func(*member.Member) (idle bool, err error)) (member.EngineNews, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	idle := false
	err := h.emit(ctx, func(m *member.Member) (err error) {
		if err = m.Running(); err == nil {
			idle, err = give(m)
		}
		return err
	})
	if err != nil {
		return member.EngineNews{}, err
	}
	if idle {
		h.member.Node.SetIdle(true)
		err = h.await(ctx, nil, h.member.Node.HasNews)
		h.member.Node.SetIdle(false)
	} else {
		h.flush(true)
		if runtime.GOMAXPROCS(0) == 1 { // the goroutine that writes frames needs a turn too
			h.mu.Unlock()
			runtime.Gosched()
			h.mu.Lock()
		}
	}
	// A failure is the cause of whatever else the news holds, such as a departure.
	return h.member.Node.Collect(), cmp.Or(err, h.member.Err())
}

// Fail stops the member for good, and tells the others why.
func (h *Host) Fail(err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.closed {
		h.member.Fail(err)
		h.react()
	}
}
