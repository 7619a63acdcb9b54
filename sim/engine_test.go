package sim_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/sim"
)

type nothing struct{}

// inEveryMode runs a test sequentially, and on three nodes in each other mode.
func inEveryMode(t *testing.T, test func(t *testing.T, o sim.Options)) {
	t.Helper()
	url := testnet.Node(t)
	for mode := sim.Sequential; mode <= sim.Hybrid; mode++ {
		t.Run(mode.String(), func(t *testing.T) {
			test(t, sim.Options{Mode: mode, Nodes: 3, End: sim.Forever, Server: url, Federation: mode.String()})
		})
	}
}

func mustRun(t *testing.T, model sim.Runnable, o sim.Options) *sim.Result {
	t.Helper()
	result, err := sim.Run(t.Context(), model, o)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestTwoZeroDelayChainsMeetInOrder(t *testing.T) {
	const hops = 1000
	type hop struct{ chain, left int }
	inEveryMode(t, func(t *testing.T, o sim.Options) {
		t.Helper()
		model := sim.NewModel[hop]("chains", 0)
		meeting := sim.Add(model, "meeting", 1, nil, func(c *sim.Context[hop], seen *[]string, h hop) {
			*seen = append(*seen, fmt.Sprint(h.chain, " at ", c.Now()))
		})
		// Chain 0 ends at the later relay, so the order of senders puts it second.
		var relays *sim.Group[nothing]
		relays = sim.Add(model, "relay", 6, func(c *sim.Context[hop], _ *nothing) {
			if c.Index() < 2 {
				c.Send(relays.ID(3-3*c.Index()), time.Second, hop{c.Index(), hops - 1})
			}
		}, func(c *sim.Context[hop], _ *nothing, h hop) {
			to := relays.ID((c.Index() + 2) % 6)
			if h.left == 0 {
				to = meeting.ID(0)
			}
			c.Send(to, 0, hop{h.chain, h.left - 1})
		})
		result := mustRun(t, model, o)
		if got := *meeting.State(0); result.Events != 2*hops+2 || !slices.Equal(got, []string{"1 at 1s", "0 at 1s"}) {
			t.Errorf("%d events, and the meeting saw %q", result.Events, got)
		}
	})
}

func TestTimersAreReplacedAndCancelled(t *testing.T) {
	model := sim.NewModel[string]("timers", time.Hour)
	sim.Add(model, "clock", 1, func(c *sim.Context[string], _ *nothing) {
		c.SetTimer(0, 1, "replaced")
		c.SetTimer(0, 5, "zero")
		c.SetTimer(7, 2, "seven")
		c.SetTimer(9, 3, "cancelled")
	}, func(c *sim.Context[string], _ *nothing, name string) {
		timer, _ := c.Timer()
		c.Printf("%v %d %s %v; ", c.Now(), timer, name, c.CancelTimer(9))
	})
	var out strings.Builder
	if result := mustRun(t, model, sim.Options{End: 6, Output: &out}); result.Events != 2 || out.String() != "2ns 7 seven true; 5ns 0 zero false; " {
		t.Errorf("%d events: %s", result.Events, &out)
	}
}

func TestPublicationsFollowSubscriptionsInLogicalTime(t *testing.T) {
	inEveryMode(t, func(t *testing.T, o sim.Options) {
		t.Helper()
		model := sim.NewModel[int]("regions", 2)
		sim.Add(model, "beacon", 1, func(c *sim.Context[int], _ *nothing) { c.SetTimer(0, 0, 0) }, func(c *sim.Context[int], _ *nothing, n int) {
			c.Publish("light.red", 10, n, ddm.Region{ddm.At("x", 5)})
			if n < 9 {
				c.SetTimer(0, 1, n+1)
			}
		})
		ships := sim.Add(model, "ship", 2, func(c *sim.Context[int], _ *[]int) {
			c.Subscribe("light", ddm.Region{ddm.Span("x", 5*float64(c.Index()), 5*float64(c.Index()+1))})
			c.SetTimer(0, 3, -1)
		}, func(c *sim.Context[int], seen *[]int, n int) {
			switch {
			case n >= 0:
				*seen = append(*seen, n)
			case c.Index() == 0:
				c.Subscribe("light", ddm.Region{ddm.Span("x", 4, 6)}, nil)
			default:
				c.Unsubscribe("light")
			}
		})
		mustRun(t, model, o)
		if got := fmt.Sprint(*ships.State(0), *ships.State(1)); got != "[5 6 7 8 9] [0 1 2 3 4]" {
			t.Errorf("the ships saw %s", got)
		}
	})
}

func TestBadSendsNameTheEntityAndBothTimes(t *testing.T) {
	for _, c := range []struct {
		send func(*sim.Context[int])
		is   error
		says string
	}{
		{func(c *sim.Context[int]) { c.Send(0, -2*time.Second, 0) }, sim.ErrTooEarly, "into the past, for 3s"},
		{func(c *sim.Context[int]) { c.Send(0, time.Millisecond, 0) }, sim.ErrTooEarly, "for 5.001s"},
		{func(c *sim.Context[int]) { c.Publish("t", 0, 0) }, sim.ErrTooEarly, "none before 6s"},
		{func(c *sim.Context[int]) { c.Send(9, time.Second, 0) }, sim.ErrBadSend, "no entity 9"},
		{func(c *sim.Context[int]) { c.SetTimer(-1, 0, 0) }, sim.ErrBadSend, "timer -1"},
		{func(c *sim.Context[int]) { c.Subscribe("t", ddm.Region{ddm.Span("x", 1, 0)}) }, warpbus.ErrBadRegion, "x"},
		{func(c *sim.Context[int]) { c.Send(c.Self(), 0, 0) }, sim.ErrZeroTimeLoop, "100 events"},
	} {
		model := sim.NewModel[int]("bad", time.Second)
		model.SetMaxDepth(100)
		sim.Add(model, "e", 2, func(c *sim.Context[int], _ *nothing) {
			if c.Index() == 1 {
				c.SetTimer(0, 5*time.Second, 0)
			}
		}, func(ctx *sim.Context[int], _ *nothing, _ int) { c.send(ctx) })
		_, err := sim.Run(t.Context(), model, sim.Options{End: sim.Forever})
		if !errors.Is(err, c.is) || !strings.Contains(err.Error(), `entity "e/1" at time 5s`) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("got %v, want %v saying %q", err, c.is, c.says)
		}
	}
}

func explode(c *sim.Context[int], _ *nothing, _ int) {
	c.Printf("%d; ", c.Index())
	var none []int
	_ = none[c.Index()]
}

func TestTheFirstCommittedPanicEndsTheRunInEveryProcess(t *testing.T) {
	inEveryMode(t, func(t *testing.T, o sim.Options) {
		t.Helper()
		var group errgroup.Group
		for node := range o.Nodes {
			group.Go(func() error {
				model := sim.NewModel[int]("panic", time.Hour)
				sim.Add(model, "e", 3, func(c *sim.Context[int], _ *nothing) { c.SetTimer(0, []sim.Time{9, 4, 7}[c.Index()], 0) }, explode)
				o := o
				o.Only = []int{node}
				_, err := sim.Run(t.Context(), model, o)
				f, failed := errors.AsType[*sim.HandlerError](err)
				if !failed || f.Entity != "e/1" || f.At.Time != 4 || !errors.Is(err, sim.ErrPanic) || !strings.Contains(err.Error(), "sim_test.explode") {
					return errors.Join(fmt.Errorf("node %d ended otherwise", node), err)
				}
				return nil
			})
		}
		if err := group.Wait(); err != nil {
			t.Error(err)
		}
	})
}

func TestAHandlersOwnErrorKeepsItsIdentityWithinAProcess(t *testing.T) {
	errMine := errors.New("mine")
	inEveryMode(t, func(t *testing.T, o sim.Options) {
		t.Helper()
		model := sim.NewModel[nothing]("own", 1)
		sim.Add(model, "e", 3, func(c *sim.Context[nothing], _ *nothing) {
			if c.Index() == 2 {
				c.Send(c.Self(), 1, nothing{})
			}
		}, func(c *sim.Context[nothing], _ *nothing, _ nothing) { c.Fail(errMine) })
		if _, err := sim.Run(t.Context(), model, o); !errors.Is(err, errMine) {
			t.Errorf("got error %v", err)
		}
	})
}

func TestWhatCannotRunIsRefusedAtTheStart(t *testing.T) {
	type shop struct {
		queue []struct{ owner *int }
	}
	model := sim.NewModel[int]("unsavable", 0)
	sim.Add(model, "shop", 1, nil, func(_ *sim.Context[int], s *shop, _ int) { _ = s.queue[0].owner })
	if _, err := sim.Run(t.Context(), model, sim.Options{}); !errors.Is(err, sim.ErrUnsavable) || !strings.Contains(err.Error(), "queue[].owner") {
		t.Errorf("an unsavable state gave %v", err)
	}
	if _, err := sim.Run(t.Context(), sim.NewModel[func()]("m", 0), sim.Options{}); !errors.Is(err, sim.ErrUnsavable) {
		t.Errorf("an unsavable message gave %v", err)
	}
	for _, o := range []sim.Options{
		{Nodes: -1}, {End: -1}, {Mode: 9}, {Nodes: 2, Only: []int{2}, Server: "nats://127.0.0.1:1"}, {Nodes: 2, Only: []int{0}},
		{Mode: sim.Window, Placement: map[string]int{"nobody": 0}},
	} {
		if _, err := sim.Run(t.Context(), sim.NewModel[int]("m", 0), o); !errors.Is(err, sim.ErrBadOptions) {
			t.Errorf("%+v gave %v", o, err)
		}
	}
}

func TestProcessesThatDifferAreRefused(t *testing.T) {
	url := testnet.Node(t)
	errs := make([]error, 2)
	var group errgroup.Group
	for node := range errs {
		group.Go(func() error {
			_, errs[node] = sim.Run(t.Context(), mm1(), sim.Options{Server: url, Nodes: 2, Only: []int{node}, Seed: uint64(node), End: time.Hour})
			return nil
		})
	}
	_ = group.Wait()
	for _, err := range errs {
		if err == nil || !strings.Contains(err.Error(), sim.ErrMismatch.Error()) {
			t.Errorf("got %v", err)
		}
	}
}

func TestARunCanBeCancelled(t *testing.T) {
	inEveryMode(t, func(t *testing.T, o sim.Options) {
		t.Helper()
		ctx, cancel := context.WithCancel(t.Context())
		o.Progress = func(sim.Time) { cancel() }
		if _, err := sim.Run(ctx, mm1(), o); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	})
}

// mm1 is a queue with a job every second on average, served in 0.8 s on average.
func mm1() *sim.Model[nothing] {
	type server struct {
		arrivals       []sim.Time
		served, stayed int64
	}
	exponential := func(c *sim.Context[nothing], mean float64) sim.Time {
		return sim.Time(c.Rand().ExpFloat64() * mean * 1e9)
	}
	model := sim.NewModel[nothing]("M/M/1", 0)
	queue := sim.Add(model, "server", 1, nil, func(c *sim.Context[nothing], s *server, _ nothing) {
		_, done := c.Timer()
		if done {
			s.served, s.stayed, s.arrivals = s.served+1, s.stayed+int64(c.Now()-s.arrivals[0]), s.arrivals[1:]
		} else {
			s.arrivals = append(s.arrivals, c.Now())
		}
		if (done && len(s.arrivals) > 0) || (!done && len(s.arrivals) == 1) {
			c.SetTimer(0, exponential(c, 0.8), nothing{})
		}
	})
	queue.Total("served", func(s *server) int64 { return s.served })
	queue.Total("stayed", func(s *server) int64 { return s.stayed })
	arrive := func(c *sim.Context[nothing], _ *nothing) {
		c.Send(queue.ID(0), 0, nothing{})
		c.SetTimer(0, exponential(c, 1), nothing{})
	}
	sim.Add(model, "source", 1, arrive, func(c *sim.Context[nothing], s *nothing, _ nothing) { arrive(c, s) })
	return model
}

func TestAnMM1QueueAgreesWithTheory(t *testing.T) {
	// The mean stay is 1/(μ-λ) = 4 s. Over a million jobs its estimate has a
	// standard error of about 1%.
	result := mustRun(t, mm1(), sim.Options{Seed: 1, End: 1e6 * time.Second})
	if stay := float64(result.Totals["stayed"]) / float64(result.Totals["served"]) / 1e9; math.Abs(stay-4) > 0.16 {
		t.Errorf("jobs stayed %.3f s on average", stay)
	}
	if other := mustRun(t, mm1(), sim.Options{Seed: 2, End: time.Minute}); other.Digest == mustRun(t, mm1(), sim.Options{Seed: 1, End: time.Minute}).Digest {
		t.Error("two seeds give one digest")
	}
}

func TestFederatesShareAFederationWithAModel(t *testing.T) {
	type report struct{ Count int }
	var want []string
	inEveryMode(t, func(t *testing.T, o sim.Options) {
		t.Helper()
		model := sim.NewModel[report]("shared", 1)
		sim.Add(model, "counter", 6, func(c *sim.Context[report], _ *int) { c.SetTimer(0, 1, report{}) }, func(c *sim.Context[report], count *int, r report) {
			*count += 1 + r.Count
			c.Publish("count", 1, report{*count}, ddm.Region{ddm.At("i", float64(c.Index()))})
			if c.Sender() != sim.Outside {
				c.Send(sim.ID(c.Rand().IntN(6)), sim.Time(1+c.Rand().IntN(5)), report{})
			}
		})
		model.Import("bonus", 4, func(_ string, data []byte) (report, error) { return report{1000 * len(data)}, nil })
		o.End, o.Expect = 300, o.Nodes+1
		var got []string
		group, ctx := errgroup.WithContext(t.Context())
		group.Go(func() error { _, err := sim.Run(ctx, model, o); return err })
		group.Go(func() (err error) { got, err = watch(ctx, o); return err })
		if err := group.Wait(); err != nil {
			t.Fatal(err)
		}
		if want == nil {
			want = got
		}
		if !slices.Equal(got, want) || !strings.Contains(strings.Join(got, ""), `counter/4 {"Count":30`) {
			t.Errorf("the federate heard %d events, and %d beside a sequential run: %.500s", len(got), len(want), strings.Join(got, "\n"))
		}
	})
}

// watch is a federate that answers the tenth event that it hears.
func watch(ctx context.Context, o sim.Options) (heard []string, err error) {
	fed, err := warpbus.Join(ctx, warpbus.Config{Server: o.Server, Federation: o.Federation, Name: "watcher", Expect: o.Expect, FixedRegions: true})
	if err != nil {
		return nil, err
	}
	defer fed.Close()
	if _, err := fed.Subscribe("count", ddm.Region{ddm.Span("i", 2, 5)}); err != nil {
		return nil, err
	}
	if err := fed.Start(ctx); err != nil {
		return nil, err
	}
	for e, err := range fed.Events(ctx) {
		if heard = append(heard, fmt.Sprint(e.Time, " ", e.From, " ", string(e.Data))); err == nil && len(heard) == 10 {
			err = fed.Publish(ctx, e.Time, "bonus", []byte("abc"))
		}
		if err != nil {
			return nil, err
		}
	}
	return heard, nil
}
