package agent_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/sim/agent"
)

// gossip uses all that a checkpoint has to keep: inboxes of sleepers, children,
// figures, a virtual agent, and what is on its way from afar.
func gossip(meddle func(c *step, state *int)) agent.Runnable {
	var heard agent.Figure
	var sun *agent.Virtual[int, int]
	m, _ := colony(agent.World{Width: 40, Height: 2, Wrap: true, Lag: 3}, 40, func(c *step, k *ants, state *int) {
		for _, message := range c.Inbox() {
			*state = (*state*31 + message.Body) % 1000
			c.Add(heard, 1)
		}
		*state += sun.State(c)
		if near := k.Near(c, 2); len(near) > 0 {
			c.Send(near[0].Ref, *state)
		}
		c.Move(agent.Point{X: 2 * c.Rand().Float64()})
		switch c.Rand().IntN(30) {
		case 0:
			k.Spawn(c, c.Self().At, *state)
		case 1:
			c.Die()
		case 2, 3, 4:
			c.Suspend(5)
		case 5:
			c.SendFar(agent.ID(1+*state%40), 1)
		}
		if meddle != nil {
			meddle(c, state)
		}
	})
	heard = m.Figure("heard")
	sun = agent.AddVirtual(m, "sun", 3, 0, func(c *step, s *int) { *s = (*s + int(c.Figure(heard))) % 7 })
	return m
}

func often(dir string) agent.Record { return agent.Record{Dir: dir, Every: time.Nanosecond} }

func open(t *testing.T, dir string) *checkpoint.Recording {
	t.Helper()
	r, err := checkpoint.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.Close)
	return r
}

func record(t *testing.T, model agent.Runnable, o agent.Options) *checkpoint.Recording {
	t.Helper()
	o.Record.Dir, o.Record.Every = filepath.Join(t.TempDir(), "run"), time.Nanosecond
	run(t, model, o)
	return open(t, o.Record.Dir)
}

// plantBug returns gossip with one agent changed in cycle 19, and the field that shows it.
func plantBug(t *testing.T) (model agent.Runnable, field string) {
	t.Helper()
	var victim agent.ID
	run(t, gossip(func(c *step, _ *int) {
		if c.Cycle() == 19 {
			victim = c.Self().ID
		}
	}), agent.Options{End: 20})
	return gossip(func(c *step, state *int) {
		if c.Cycle() == 19 && c.Self().ID == victim {
			*state += 1000
		}
	}), fmt.Sprintf("[%d].state", victim)
}

func TestAStoppedRunResumesOnOtherNodes(t *testing.T) {
	want, dir := record(t, gossip(nil), agent.Options{End: 60}), filepath.Join(t.TempDir(), "run")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o := agent.Options{End: 50, Nodes: 3, Mode: agent.PerceptionRadius, Record: often(dir)}
	if _, err := agent.Run(ctx, gossip(func(c *step, _ *int) {
		if c.Cycle() == 29 {
			cancel()
		}
	}), o); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	if _, err := agent.Run(t.Context(), gossip(nil), o); !errors.Is(err, checkpoint.ErrExists) {
		t.Errorf("recording over it gave %v", err)
	}
	o.Record.Resume, o.Seed = true, 9
	if _, err := agent.Run(t.Context(), gossip(nil), o); !errors.Is(err, checkpoint.ErrOtherRun) {
		t.Errorf("another seed gave %v", err)
	}
	o.Seed, o.Nodes, o.Mode = 0, 2, agent.Lockstep
	if r := run(t, gossip(nil), o); r.ResumedAt != 24 {
		t.Errorf("it went on from cycle %d", r.ResumedAt)
	}
	o.End, o.Mode = 60, agent.PerceptionRadius
	got, sum := run(t, gossip(nil), o), want.Summary()
	if got.ResumedAt != 50 || got.Digest != sum.Digest || got.Events != sum.Events {
		t.Errorf("got %+v, want %+v", got, sum)
	}
	if d, err := checkpoint.Diff(want, open(t, dir)); d != nil || err != nil {
		t.Errorf("the recordings differ: %+v, %v", d, err)
	}
}

func TestARecordingIsReadWithoutTheModel(t *testing.T) {
	r := record(t, gossip(nil), agent.Options{End: 30, Nodes: 2, Mode: agent.Lockstep})
	var events uint64
	var message checkpoint.Event
	for e, err := range r.Events(checkpoint.Filter{}) {
		if events++; err != nil || strings.Contains(string(r.Payload(&e)), "bytes") {
			t.Fatalf("%s: %v", r.Describe(&e), err)
		}
		if e.Kind == checkpoint.Message {
			message = e
		}
	}
	if events != r.Summary().Events {
		t.Errorf("the log has %d events, and the summary %+v", events, r.Summary())
	}
	var chain []checkpoint.Kind
	for cause, err := range r.Causes(message) {
		if chain = append(chain, cause.Kind); err != nil || cause.Time >= message.Time || (cause.Kind == checkpoint.Timer) != (len(chain)%2 == 1) {
			t.Fatalf("the causes are %v, %v", chain, err)
		}
	}
	state, err := r.State(r.Checkpoints()[0], 0)
	if want := `"3":{"x":2,"y":1,"phase":"created","wake":0,"state":0}`; err != nil || !strings.Contains(string(state), want) || len(chain) == 0 {
		t.Errorf("%d causes, and the state %s, %v", len(chain), state, err)
	}
	buggy, field := plantBug(t)
	d, err := checkpoint.Diff(r, record(t, buggy, agent.Options{End: 30}))
	if err != nil || d == nil || d.Time != 19*time.Second || !strings.HasSuffix(d.Field, field) {
		t.Errorf("the difference is %+v, %v", d, err)
	}
}

func TestReplayReachesEveryCycleAndFindsABug(t *testing.T) {
	buggy, field := plantBug(t)
	for _, logged := range []bool{true, false} {
		recording := record(t, gossip(nil), agent.Options{End: 30, Nodes: 2, Mode: agent.PerceptionRadius, Record: agent.Record{NoEvents: !logged}})
		replay, err := agent.NewReplay(gossip(nil), recording)
		if err != nil {
			t.Fatal(err)
		}
		for _, cycle := range []int{13, 30, 9, 8, 0, 1, 25} {
			if err := replay.Seek(t.Context(), cycle); err != nil || replay.Digest() != run(t, gossip(nil), agent.Options{End: cycle}).Digest {
				t.Fatalf("cycle %d has the digest %s, %v", cycle, replay.Digest(), err)
			}
		}
		if err := replay.Seek(t.Context(), 31); !errors.Is(err, checkpoint.ErrNotRecorded) {
			t.Errorf("past the end: %v", err)
		}
		if replay, err = agent.NewReplay(buggy, recording); err != nil {
			t.Fatal(err)
		}
		err = replay.RunTo(t.Context(), 30)
		if !errors.Is(err, agent.ErrDiverged) || (logged && !strings.Contains(err.Error(), field)) {
			t.Errorf("with a bug: %v", err)
		}
	}
}

func TestAFailureIsRecordedAndReplayed(t *testing.T) {
	errMine := errors.New("out of order")
	model := gossip(func(c *step, _ *int) {
		if c.Cycle() == 11 {
			c.Fail(errMine)
		}
	})
	dir := filepath.Join(t.TempDir(), "run")
	_, want := agent.Run(t.Context(), model, agent.Options{End: 30, Nodes: 2, Mode: agent.PerceptionRadius, Record: often(dir)})
	if !errors.Is(want, errMine) {
		t.Fatalf("got error %v", want)
	}
	recording := open(t, dir)
	replay, err := agent.NewReplay(model, recording)
	if err != nil || recording.Summary().Failure != fmt.Sprint(want) {
		t.Fatalf("%v; the summary is %+v, want %v", err, recording.Summary(), want)
	}
	if err := replay.Seek(t.Context(), 11); err != nil {
		t.Error(err)
	}
	if err := replay.RunTo(t.Context(), replay.End()); fmt.Sprint(err) != fmt.Sprint(want) {
		t.Errorf("got %v, want %v", err, want)
	}
}
