package launch

import (
	"context"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/observe/status"
	"github.com/warpbus/warpbus/internal/observe/watch"
	"github.com/warpbus/warpbus/timemgr"
)

const (
	askEvery = 500 * time.Millisecond
	// logEvery is the time between lines of progress where there is no terminal.
	logEvery = 5 * time.Second
)

// watch shows progress, and fails a run whose members would wait for ever for a founder.
func (r *run) watch(ctx context.Context, watcher *client.Watcher) {
	defer r.Console.showProgress("")
	tick, logged := time.NewTicker(askEvery), time.Now()
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
		left := r.founderLeft.Load() // before asking, lest it joined and left in between
		f, err := watch.Federation(ctx, watcher, r.file.Federation)
		switch {
		case err != nil: // nobody has joined yet, or the members will say what is wrong
			r.Console.showProgress("")
		case !f.Started && f.Missing > 0 && left != nil:
			r.stop(fmt.Errorf("%q ended without starting the federation, and the others wait for it; if it is no member, give it members: 0", left.Name))
		case r.Console.Columns > 0:
			r.Console.showProgress(describe(&f))
		case time.Since(logged) >= logEvery:
			logged = time.Now()
			r.Console.Say("%s", describe(&f))
		}
	}
}

// describe gives the time that all have reached, and how fast the slowest goes.
func describe(f *status.Federation) string {
	if !f.Started {
		return fmt.Sprintf("%d of %d members have joined", f.Expected-f.Missing, f.Expected)
	}
	slowest := status.Member{Time: timemgr.Forever}
	for _, m := range f.Members {
		// A listener's clock stands until something reaches it.
		if listens := m.Role == "listener" || m.Role == "observer"; !listens && m.Time < slowest.Time {
			slowest = m
		}
	}
	if slowest.Time == timemgr.Forever {
		return "ending"
	}
	text := "time " + formatTime(slowest.Time)
	if slowest.Rates.Speed > 0 {
		return text + fmt.Sprintf(", %.*f× real time", max(0, 2-int(math.Floor(math.Log10(slowest.Rates.Speed)))), slowest.Rates.Speed)
	}
	if len(f.Blockers) > 0 {
		text += ", waiting for " + strings.Join(f.Blockers, ", ")
	}
	return text
}

// formatTime takes decades for a date.
func formatTime(t timemgr.Time) string {
	if t > 20*365*24*time.Hour {
		return time.Unix(0, int64(t)).UTC().Format(time.RFC3339)
	}
	return t.String()
}
