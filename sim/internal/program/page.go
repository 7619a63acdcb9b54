package program

import (
	"context"
	"fmt"
	"os"

	"golang.org/x/term"

	"github.com/warpbus/warpbus/internal/observe/trend"
	"github.com/warpbus/warpbus/internal/ui/exporter"
	"github.com/warpbus/warpbus/internal/ui/webview"
	"github.com/warpbus/warpbus/sim/internal/runner"
)

// A page is --ui. For a person at a terminal the run waits until it is open, and it goes
// on to show the recording, if there is one. A script never waits for either.
type page struct {
	address  string
	attended bool
	series   trend.Trend
	server   *webview.Server // nil until the run has a federation
}

func (f *Flags) newPage() *page {
	return &page{address: f.ui.Address, attended: !f.JSON && term.IsTerminal(int(os.Stdin.Fd())) && term.IsTerminal(int(os.Stdout.Fd()))}
}

func (p *page) show(ctx context.Context, o *runner.Options) error {
	if p.server != nil {
		return nil // the run is resuming, on the same server
	}
	source, err := webview.Live(ctx, o.Server, o.Credentials, o.Federation)
	if err != nil {
		return err
	}
	if p.server, err = webview.Start(ctx, p.address, webview.WithSeries(source, &p.series)); err != nil {
		return fmt.Errorf("--ui: %w", err)
	}
	if Say(os.Stderr, "page at %s", p.server.URL()); !p.attended {
		return nil
	}
	Say(os.Stderr, "The run starts when the page is opened.")
	select {
	case <-p.server.Opened():
	case <-ctx.Done():
	}
	return ctx.Err()
}

// end is called after a run, with the folder that it has filled, if any.
func (p *page) end(ctx context.Context, recording string) {
	if p.server == nil {
		return
	}
	defer p.server.End()
	if !p.attended || recording == "" {
		return
	}
	source, err := webview.Recorded(recording)
	if err != nil {
		Say(os.Stderr, "the page cannot show the recording: %v", err)
		return
	}
	p.server.Replace(source)
	Say(os.Stderr, "The page now shows the recording, until Ctrl-C.")
	<-ctx.Done()
}

// watch starts the servers that the flags ask for, and returns what stops them. Only Main
// leads here, so a program that calls Run itself does not link them.
func (f *Flags) watch(ctx context.Context) (stop func(completed bool), err error) {
	if f.metrics == "" && f.ui.Address == "" {
		return func(bool) {}, nil
	}
	w, page, stopMetrics := new(runner.Watch), f.newPage(), func() {}
	if f.Watch = w; page.address != "" {
		w.ShowPage, w.Series = page.show, &page.series
	}
	if f.metrics != "" {
		server, err := exporter.Serve(ctx, f.metrics, exporter.Members(w.Members))
		if err != nil {
			return nil, fmt.Errorf("--metrics: %w", err)
		}
		Say(os.Stderr, "metrics at %s", server.URL(exporter.Path))
		stopMetrics = server.Close
	}
	return func(completed bool) {
		stopMetrics()
		if completed {
			page.end(ctx, f.Record.Dir)
		} else {
			page.end(ctx, "")
		}
	}, nil
}
