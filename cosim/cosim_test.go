package cosim_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/cosim"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

type program = func(context.Context, *cosim.Federate) error

// together runs federates named a, b and so on, and returns their errors.
func together(t *testing.T, programs ...program) []error {
	t.Helper()
	server, errs := testnet.Node(t), make([]error, len(programs))
	var all sync.WaitGroup
	for i, p := range programs {
		all.Go(func() {
			errs[i] = cosim.Run(t.Context(), warpbus.Config{Server: server, Federation: "f", Name: string(rune('a' + i)), Expect: len(programs)}, p)
		})
	}
	all.Wait()
	return errs
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestTheEnvironmentFillsInWhatIsLeftOut(t *testing.T) {
	for name, value := range map[string]string{"NATS_URL": "nats://here", "WARPBUS_FEDERATION": "f", "WARPBUS_NAME": "n", "WARPBUS_EXPECT": "3", "WARPBUS_RECORD": "dir"} {
		t.Setenv(name, value)
	}
	if cfg := must(cosim.FromEnvironment(warpbus.Config{Name: "own"})); cfg.Server != "nats://here" || cfg.Federation != "f" || cfg.Name != "own" || cfg.Expect != 3 || cfg.Tape == nil {
		t.Errorf("got %+v", cfg)
	}
	for name, bad := range map[string]string{"WARPBUS_EXPECT": "two", "WARPBUS_NAME": ""} {
		t.Run(name, func(t *testing.T) {
			t.Setenv(name, bad)
			if _, err := cosim.FromEnvironment(warpbus.Config{}); !errors.Is(err, warpbus.ErrConfig) || !strings.Contains(err.Error(), name) {
				t.Error(err)
			}
		})
	}
}

func TestInputsHoldTheLatestValue(t *testing.T) {
	type point struct{ X int }
	var seen []string
	errs := together(t, func(ctx context.Context, fed *cosim.Federate) error {
		out := cosim.NewOutput[point](fed, "p")
		if err := cosim.NewOutput[float64](fed, "p").Set(ctx, math.NaN()); !errors.Is(err, cosim.ErrPayload) {
			t.Error(err)
		}
		return errors.Join(fed.Start(ctx), out.Publish(ctx, 3, point{3}), out.Publish(ctx, 2, point{2}), fed.Publish(ctx, 4, "p.under", []byte(`{"X":4}`)),
			cosim.NewOutput[string](fed, "p").Publish(ctx, 5, "five"), out.Publish(ctx, 6, point{6}), out.Publish(ctx, 7, point{7}))
	}, func(ctx context.Context, fed *cosim.Federate) error {
		in, raw := must(cosim.NewInput(fed, "p", point{-1})), must(cosim.NewInput(fed, "p", "none"))
		note := func(events int, err error) {
			at, received := in.Time()
			seen = append(seen, fmt.Sprintln(events, in.Value(), raw.Value(), at, received, errors.Is(err, cosim.ErrPayload)))
		}
		err := fed.Start(ctx)
		for _, t := range []warpbus.Time{1, 4, 5} {
			events, err := fed.Advance(ctx, t)
			note(len(events), err)
		}
		for _, err := range fed.Events(ctx) {
			note(1, err)
		}
		return err
	})
	want := `0 {-1} none 0s false false
3 {3} {"X":3} 3ns true false
1 {3} five 3ns true true
1 {6} {"X":6} 6ns true false
1 {7} {"X":7} 7ns true false
`
	if got := strings.Join(seen, ""); got != want || errors.Join(errs...) != nil {
		t.Errorf("got\n%s%v", got, errs)
	}
}

// Three members in a ring do what Jacobi's method does in one loop, round for round,
// beside a fourth that only passes the time.
func TestIteratingEqualsTheSequentialLoop(t *testing.T) {
	const members, steps, tolerance = 3, 5, 1e-6
	next := func(i int, t warpbus.Time, neighbour float64) float64 { return float64(i) + float64(t) - neighbour/2 }
	var want, got [members][]float64
	var x [members]float64
	for t := range warpbus.Time(steps) {
		for converged := false; !converged; {
			before := x
			converged = true
			for i := range x {
				x[i] = next(i, t, before[(i+1)%members])
				want[i], converged = append(want[i], x[i]), converged && math.Abs(x[i]-before[i]) < tolerance
			}
		}
	}
	member := func(i int) program {
		return func(ctx context.Context, fed *cosim.Federate) error {
			in, out := must(cosim.NewInput(fed, fmt.Sprint((i+1)%members), 0.0)), cosim.NewOutput[float64](fed, fmt.Sprint(i))
			loop, x, err := must(cosim.NewIteration(fed, "c", "a", "b")), 0.0, fed.Start(ctx)
			for t := warpbus.Time(0); t < steps && err == nil; t++ {
				must(fed.Advance(ctx, t))
				_, _, err = loop.Run(ctx, 100, func(cosim.Round) (bool, error) {
					before := x
					x = next(i, t, in.Value())
					got[i] = append(got[i], x)
					return math.Abs(x-before) < tolerance, out.Set(ctx, x)
				})
			}
			return err
		}
	}
	errs := together(t, member(0), member(1), member(2), func(ctx context.Context, fed *cosim.Federate) error {
		must(fed.Subscribe("0"))
		err := fed.Start(ctx)
		for _, each := range fed.Events(ctx) {
			err = errors.Join(err, each)
		}
		return err
	})
	if !slices.EqualFunc(got[:], want[:], slices.Equal) || errors.Join(errs...) != nil {
		t.Errorf("got %v, want %v: %v", got, want, errs)
	}
}

func TestAllStopAtTheLeastBoundAndCanGoOn(t *testing.T) {
	member := func(bound int) program {
		return func(ctx context.Context, fed *cosim.Federate) error {
			loop := must(cosim.NewIteration(fed, "a", "b"))
			if err := fed.Start(ctx); err != nil {
				return err
			}
			rounds, _, err := loop.Run(ctx, bound, func(cosim.Round) (bool, error) { return fed.Name() == "a", nil })
			if rounds != 3 || !errors.Is(err, cosim.ErrNotConverged) || !strings.Contains(err.Error(), `["b"]`) {
				t.Errorf("after %d rounds: %v", rounds, err)
			}
			rounds, _, err = loop.Run(ctx, bound, func(r cosim.Round) (bool, error) { return r.Number >= 2, nil })
			if rounds != 2 || fed.Now() != 0 {
				t.Errorf("after %d rounds it is %v", rounds, fed.Now())
			}
			return err
		}
	}
	if err := errors.Join(together(t, member(3), member(9))...); err != nil {
		t.Error(err)
	}
}

func TestIteratingAloneIsAnError(t *testing.T) {
	iterate := func(lookahead warpbus.Time) program {
		return func(ctx context.Context, fed *cosim.Federate) error {
			loop := must(cosim.NewIteration(fed, "b"))
			err := errors.Join(fed.SetLookahead(lookahead), fed.Start(ctx))
			_, _, refusal := loop.Run(ctx, 5, func(cosim.Round) (bool, error) { return true, nil })
			return errors.Join(err, refusal)
		}
	}
	goOn := func(ctx context.Context, fed *cosim.Federate) error {
		err := fed.Start(ctx)
		if err == nil {
			_, err = fed.Advance(ctx, 100)
		}
		return err
	}
	for lookahead, want := range map[warpbus.Time]error{0: cosim.ErrNotIterating, 1: warpbus.ErrConfig} {
		// The error also aborts the first member, and so stops the second.
		if errs := together(t, iterate(lookahead), goOn); !errors.Is(errs[0], want) || !errors.Is(errs[1], warpbus.ErrPeerLost) {
			t.Errorf("with lookahead %v: %v", lookahead, errs)
		}
	}
}
