package program

import (
	"context"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/federation/host"
	"github.com/warpbus/warpbus/internal/observe/status"
	"github.com/warpbus/warpbus/internal/ui/exporter"
)

// A Watch is the nodes of this process, for those who look at them. A run that has
// one joins a federation even if it has a single node.
type Watch struct {
	mu    sync.Mutex
	hosts []*host.Host
	show  func(ctx context.Context, server string, login client.Credentials, federation string) error
}

// HasPage reports whether the run is to be shown on the page. w may be nil.
func (w *Watch) HasPage() bool { return w != nil && w.show != nil }

// Show starts the page, if there is to be one, before the nodes join. w may be nil.
func (w *Watch) Show(ctx context.Context, server string, login client.Credentials, federation string) error {
	if !w.HasPage() {
		return nil
	}
	return w.show(ctx, server, login, federation)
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

// watch starts the servers that the flags ask for, and returns what stops them. Only Main
// leads here, so a program that calls Run itself does not link them.
func (f *Flags) watch(ctx context.Context) (stop func(completed bool), err error) {
	if f.metrics == "" && f.ui.Address == "" {
		return func(bool) {}, nil
	}
	w, page, stopMetrics := new(Watch), f.newPage(), func() {}
	if *f.to.Watch = w; page.address != "" {
		w.show = page.show
	}
	if f.metrics != "" {
		server, err := exporter.Serve(ctx, f.metrics, exporter.Members(w.members))
		if err != nil {
			return nil, fmt.Errorf("--metrics: %w", err)
		}
		Say(os.Stderr, "metrics at %s", server.URL(exporter.Path))
		stopMetrics = server.Close
	}
	return func(completed bool) {
		stopMetrics()
		if completed {
			page.end(ctx, f.to.Record.Dir)
		} else {
			page.end(ctx, "")
		}
	}, nil
}
