package program

import (
	"context"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/warpbus/warpbus/internal/exporter"
	"github.com/warpbus/warpbus/internal/host"
	"github.com/warpbus/warpbus/internal/status"
)

// A Watch is the nodes of this process, for those who look at them. A run that has
// one joins a federation even if it has a single node.
type Watch struct {
	mu    sync.Mutex
	hosts []*host.Host
}

// Add shows a node until the returned function is called. w may be nil.
func (w *Watch) Add(h *host.Host) (remove func()) {
	if w == nil {
		return func() {}
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.hosts = append(w.hosts, h)
	return func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.hosts = slices.DeleteFunc(w.hosts, func(o *host.Host) bool { return o == h })
	}
}

func (w *Watch) members() []status.Member {
	w.mu.Lock()
	defer w.mu.Unlock()
	members := make([]status.Member, len(w.hosts))
	for i, h := range w.hosts {
		members[i] = h.Status()
	}
	return members
}

// watch starts the servers that the flags ask for. Only Main leads here, so a program
// that calls Run itself does not link them.
func (f *Flags) watch(ctx context.Context) (stop func(), err error) {
	if f.metrics == "" {
		return func() {}, nil
	}
	*f.to.Watch = new(Watch)
	server, err := exporter.Serve(ctx, f.metrics, exporter.Members((*f.to.Watch).members))
	if err != nil {
		return nil, fmt.Errorf("--metrics: %w", err)
	}
	Say(os.Stderr, "metrics at %s", server.URL(exporter.Path))
	return server.Close, nil
}
