package warpbus_test

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus"
)

// logLines passes each line of a log to whoever waits for it.
type logLines chan string

func (l logLines) Write(line []byte) (int, error) {
	select {
	case l <- string(line):
	default:
	}
	return len(line), nil
}

// awaitStatus asks until a federate says that it waits for something.
func (r *rig) awaitStatus(fed *warpbus.Federate, waitsFor string, blockedBy ...string) warpbus.Status {
	r.Helper()
	for {
		s := fed.Status()
		if string(s.WaitsFor) == waitsFor && slices.Equal(s.BlockedBy, blockedBy) {
			return s
		}
		if r.ctx.Err() != nil {
			r.Fatalf("the status is %+v, want a wait for %s behind %q", s, waitsFor, blockedBy)
		}
		time.Sleep(time.Millisecond)
	}
}

// meanwhile makes a call that waits until the returned function gives it up.
func (r *rig) meanwhile(call func(context.Context) error) (giveUp func()) {
	ctx, cancel := context.WithCancel(r.ctx)
	ended := make(chan error)
	go func() { ended <- call(ctx) }()
	return func() {
		cancel()
		r.is(<-ended, context.Canceled)
	}
}

func TestStatusNamesEveryKindOfWait(t *testing.T) {
	t.Parallel()
	r := newRig(t, 2)
	a := r.join("a", ahead(time.Second))
	giveUp := r.meanwhile(a.Start)
	r.awaitStatus(a, "founders")
	b := r.join("b", warpbus.Config{Lookahead: time.Second, MemoryLimit: 1 << 20})
	r.subscribe(b, "t", square(0, 0, 1))
	r.awaitStatus(a, "start", "b")
	giveUp()
	r.start()

	r.ok(a.Publish(r.ctx, time.Second, "t", nil, point(0.5, 0.5)))
	for range 3 {
		r.ok(a.Publish(r.ctx, time.Second, "t", nil, point(5, 5)))
	}
	giveUp = r.meanwhile(func(ctx context.Context) error { return errorOf(a.Advance(ctx, 5*time.Second)) })
	s := r.awaitStatus(a, "time", "b")
	if *s.Until != 5*time.Second || *s.LBTS != time.Second || s.Lookahead != time.Second || s.FilteredShare != 0.75 ||
		s.Counts.Copies != 1 || s.Counts.CopiesSaved != 3 || s.Links[0].To != "b" || s.Links[0].Records != 1 {
		t.Errorf("got %+v", s)
	}
	giveUp()

	giveUp = r.meanwhile(func(ctx context.Context) error { return errorOf(a.Receive(ctx)) })
	r.awaitStatus(a, "message")
	giveUp()
	giveUp = r.meanwhile(func(ctx context.Context) (err error) {
		for data := make([]byte, 1000); err == nil; {
			err = a.Publish(ctx, time.Minute, "t", data)
		}
		return err
	})
	r.awaitStatus(a, "room", "b")
	giveUp()
	giveUp = r.meanwhile(func(ctx context.Context) error { return errorOf(a.Sync(ctx, "dawn")) })
	if s := r.awaitStatus(a, "sync", "b"); s.Label != "dawn" {
		t.Errorf("got %+v", s)
	}
	giveUp()
}

func TestALongWaitIsLogged(t *testing.T) {
	t.Parallel()
	r, lines := newRig(t, 2), make(logLines, 1)
	a := r.join("a", warpbus.Config{Logger: slog.New(slog.NewJSONHandler(lines, nil))})
	r.join("slow", ahead(1))
	r.start()
	defer r.meanwhile(func(ctx context.Context) error { return errorOf(a.Advance(ctx, time.Hour)) })()
	select {
	case line := <-lines:
		if !strings.Contains(line, `"level":"WARN","msg":"\"slow\" holds up \"a\": it `) {
			t.Errorf("got %s", line)
		}
	case <-r.ctx.Done():
		t.Error("nothing was logged")
	}
}
