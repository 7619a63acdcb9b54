package evolve

import (
	"context"
	"encoding/json"
	"errors"
	"reflect"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/sim/evolve/internal/search"
	"github.com/warpbus/warpbus/sim/internal/lease"
)

// background runs work, and returns a function that waits for it.
func background[T any](work func() (T, error)) func() (T, error) {
	var result T
	var err error
	var running sync.WaitGroup
	running.Go(func() { result, err = work() })
	return func() (T, error) {
		running.Wait()
		return result, err
	}
}

func TestRemoteWorkersThroughCutConnections(t *testing.T) {
	t.Parallel()
	p, url := zdt1(5), testnet.Node(t)
	o := Options{Evaluations: 400, Sync: true}
	want := mustRun(t, p, plain(), o)

	o.Server, o.Workers = url, NoWorkers
	wait := background(func() (*Result, error) { return Run(t.Context(), p, plain(), o) })
	_, err := Work(t.Context(), zdt1(6), plain(), Options{Server: url})
	expectError(t, err, ErrMismatch)
	_, err = Run(t.Context(), p, plain(), o)
	expectError(t, err, client.ErrDuplicateName)

	var calls atomic.Int64
	proxy := testnet.NewProxy(t, url)
	done, err := Work(t.Context(), p, watched(&calls, func(_ context.Context, call int64, _ []float64) {
		if call%150 == 0 {
			proxy.Cut()
		}
	}), Options{Server: proxy.URL(), Workers: 3})
	expectError(t, err, nil)
	got, err := wait()
	if expectError(t, err, nil); !reflect.DeepEqual(got, want) || done != 400 || calls.Load() != 400 {
		t.Errorf("the result differs, or %d calls were not 400", calls.Load())
	}
}

// The test plays a worker that misses an order, answers wrongly and falls silent.
func TestSilentWorkersTicketGoesToAnother(t *testing.T) {
	t.Parallel()
	p, url := zdt1(5), testnet.Node(t)
	o := Options{Evaluations: 200, Sync: true}
	want := mustRun(t, p, plain(), o)
	o.Server, o.Workers, o.PeerTimeout = url, NoWorkers, time.Second
	wait := background(func() (*Result, error) { return Run(t.Context(), p, plain(), o) })

	service, err := client.OpenService(t.Context(), client.Options{Server: url}, defaultName)
	expectError(t, err, nil)
	defer service.Close()
	ticket := func(outcome *search.Outcome) search.Ticket {
		question, _ := json.Marshal(lease.Report[search.Outcome]{Version: lease.Version, Problem: p.fingerprint(), Worker: "w", Outcome: outcome})
		for t.Context().Err() == nil {
			var o lease.Order[search.Ticket]
			if answer, _ := service.Ask(t.Context(), question, heartbeat); json.Unmarshal(answer, &o) == nil && o.Ticket != nil {
				return *o.Ticket
			}
		}
		return search.Ticket{}
	}
	first := ticket(nil)
	if again := ticket(&search.Outcome{Ticket: first, Outputs: []float64{-1}}); !again.Same(first) {
		t.Errorf("got ticket %d, want %d again", again.ID, first.ID)
	}

	_, err = Work(t.Context(), p, plain(), Options{Server: url})
	expectError(t, err, nil)
	got, err := wait()
	if expectError(t, err, nil); got.LostWorkers == 0 || !reflect.DeepEqual(got.Front, want.Front) {
		t.Errorf("%d workers were lost, or the front differs", got.LostWorkers)
	}
}

func TestBrokenWorkerEndsASearchOnlyIfItIsTheLast(t *testing.T) {
	t.Parallel()
	p, url := zdt1(3), testnet.Node(t)
	broken := Func(func(context.Context, []float64, uint64) ([]float64, error) { return nil, errors.New("no licence") })

	gone := make(chan struct{})
	p.Timeout = time.Minute
	wait := background(func() (*Result, error) {
		return Run(t.Context(), p, watched(new(atomic.Int64), func(context.Context, int64, []float64) { <-gone }), Options{Server: url, Evaluations: 500})
	})
	_, err := Work(t.Context(), p, broken, Options{Server: url})
	close(gone)
	expectError(t, err, ErrModel)
	r, err := wait()
	if expectError(t, err, nil); r.Failures != failuresAtStart || r.Evaluations != 500 {
		t.Errorf("%d failures in %d evaluations", r.Failures, r.Evaluations)
	}

	o := Options{Server: url, Name: "second", Workers: NoWorkers}
	wait = background(func() (*Result, error) { return Run(t.Context(), p, broken, o) })
	_, err = Work(t.Context(), p, broken, Options{Server: url, Name: "second"})
	expectError(t, err, ErrModel)
	_, err = wait()
	expectError(t, err, ErrModel)
}
