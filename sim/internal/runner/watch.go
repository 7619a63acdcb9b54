package runner

import (
	"context"
	"slices"
	"sync"

	"github.com/warpbus/warpbus/internal/federation/host"
	"github.com/warpbus/warpbus/internal/observe/status"
)

// A Watch is the nodes of this process, for those who look at them. A run that has
// one joins a federation even if it has a single node.
type Watch struct {
	mu    sync.Mutex
	hosts []*host.Host
	// ShowPage, if set, starts the page before the nodes join.
	ShowPage func(context.Context, *Options) error
	// Series is the page's, if there is one.
	Series SeriesSink
}

// HasPage reports whether the run is to be shown on the page. w may be nil.
func (w *Watch) HasPage() bool { return w != nil && w.ShowPage != nil }

func (w *Watch) add(h *host.Host) {
	if w != nil {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.hosts = append(w.hosts, h)
	}
}

func (w *Watch) remove(h *host.Host) {
	if w != nil {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.hosts = slices.DeleteFunc(w.hosts, func(o *host.Host) bool { return o == h })
	}
}

// Members is the status of each node that has joined.
func (w *Watch) Members() []status.Member {
	w.mu.Lock()
	defer w.mu.Unlock()
	members := make([]status.Member, len(w.hosts))
	for i, h := range w.hosts {
		members[i] = h.Status()
	}
	return members
}
