package simtest

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/subscription"
	"github.com/warpbus/warpbus/internal/testing/fakenet"
	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/sim/internal/node"
	"github.com/warpbus/warpbus/timemgr"
)

// A setup is how a scenario is run, none of which may change its outcome.
type setup struct {
	mode   kernel.Mode
	nodes  int
	lazy   bool
	memory int
	pauses bool
	// crashAfter, unless 0, is the number of turns that the last node lives for.
	crashAfter int
}

type outcome struct {
	Events, Digest  uint64
	Tallied         int64
	Output, Failure string
	Measured        string
	Crashed         bool
	Heard           string // by the other federates
}

type fakeRun struct {
	*fakenet.Net
	t        *testing.T
	setup    setup
	nodes    []*fakeNode
	guests   []*guest
	effects  []*kernel.Effect
	barriers int
}

type fakeNode struct {
	*fakenet.End
	coupling                 *node.Coupling
	node                     *kernel.Node
	met, idle, giving, ended bool
	steps, turns             int
	lost                     error
	committed                timemgr.Stamp
	series                   strings.Builder
}

func (*fakeNode) Begin([]string, uint64) error { return nil }

func (n *fakeNode) Row(values []float64) error {
	_, err := fmt.Fprintln(&n.series, values)
	return err
}

func (n *fakeNode) measured() string {
	all, stoppedAt := n.node.Measures()
	return fmt.Sprint(stoppedAt, all, n.series.String())
}

func nodeName(i int) string { return fmt.Sprint("node-", i) }

func (r *fakeRun) must(err error) {
	if err != nil {
		r.t.Fatalf("%+v: %v", r.setup, err)
	}
}

func runFake(t *testing.T, s scenario, how setup) (outcome, kernel.Stats, int) {
	t.Helper()
	r := &fakeRun{Net: fakenet.New(s.seed+uint64(how.mode)<<32, false), t: t, setup: how}
	plan, err := kernel.Plan(s.model())
	r.must(err)
	placement := make([]uint16, plan.Entities())
	for i := range placement {
		placement[i] = uint16(r.Rand.IntN(how.nodes))
	}
	world := kernel.NewWorld(plan, s.seed, how.nodes, placement)
	for i := range how.nodes {
		scratch := store.NewScratch("")
		defer scratch.Close()
		n := &fakeNode{coupling: node.New(world, i, how.mode == kernel.Window), committed: timemgr.Dawn()}
		n.End = r.Add(member.Config{Identity: roster.Identity{Name: nodeName(i), Role: n.coupling.Role()}, Lookahead: s.lookahead})
		cfg := kernel.Config{Mode: how.mode, Index: i, End: s.end, Lazy: how.lazy, Memory: how.memory, Store: scratch, Exports: s.open}
		if cfg.Series.Sink = n; i == how.nodes-1 && s.seed%2 == 0 { // the others must follow
			cfg.Series.Every = int64(7 * s.grain)
		}
		n.node = kernel.NewNode(world, cfg)
		r.must(n.coupling.Subscribe(n.Member))
		r.nodes = append(r.nodes, n)
	}
	if s.open {
		r.invite(s)
	}
	r.run()
	return r.outcome()
}

func (r *fakeRun) run() {
	for _, n := range r.nodes {
		r.must(n.Greet())
	}
	for _, g := range r.guests {
		r.must(g.Greet())
	}
	const patience = 20_000_000
	for step := 0; slices.ContainsFunc(r.nodes, func(n *fakeNode) bool { return !n.ended }) ||
		slices.ContainsFunc(r.guests, func(g *guest) bool { return !g.ended }); step++ {
		switch who := r.Rand.IntN(8 * (len(r.nodes) + len(r.guests))); {
		case step > patience:
			r.t.Fatalf("%+v: the run does not end", r.setup)
		case who < len(r.nodes):
			r.turn(r.nodes[who])
		case who < len(r.nodes)+len(r.guests):
			r.must(r.guests[who-len(r.nodes)].turn())
		default:
			r.Step()
		}
	}
}

// turn is half of a pass of the driver's loop, so that frames arrive in between.
func (r *fakeRun) turn(n *fakeNode) {
	switch {
	case n.ended:
	case n.Member.Err() != nil:
		n.ended, n.lost = true, n.Member.Err()
	case !n.Member.Started():
	case !n.met:
		n.met, n.giving = true, true
		r.must(n.coupling.Meet(n.Member, nodeName))
		n.node.Start()
	case n.giving:
		idle, err := n.coupling.Give(n.Member, n.node, n.steps)
		r.must(err)
		n.Member.Node.SetIdle(idle)
		n.idle, n.giving = idle, false
	case !n.idle || n.Member.Node.HasNews():
		n.Member.Node.SetIdle(false)
		r.must(n.coupling.Take(n.node, n.Member.Node.Collect()))
		r.advance(n)
	}
}

func (r *fakeRun) advance(n *fakeNode) {
	if n.node.AtBarrier() && n.coupling.Exported() {
		if n.ended = n.node.Finished(); n.ended {
			r.must(n.Member.Resign(""))
			return
		}
		r.barriers++
		n.node.Continue()
	}
	if n.turns++; n.turns == r.setup.crashAfter && n == r.nodes[len(r.nodes)-1] && !n.node.AtBarrier() {
		n.Crash()
		n.ended = true
		return
	}
	if r.setup.pauses && n == r.nodes[0] && r.Rand.IntN(10) == 0 {
		n.node.Pause()
	}
	n.steps, n.giving = n.node.Run(1+r.Rand.IntN(40)), true
	r.must(n.node.Err())
	effects := n.node.TakeEffects()
	n.coupling.Queue(effects)
	r.effects = append(r.effects, effects...)
	committed := n.node.Committed()
	if _, failure := n.node.Result(); committed.Before(n.committed) && failure == nil {
		r.t.Fatalf("%+v: GVT fell from %v to %v", r.setup, n.committed, committed)
	}
	if n.node.Uncommitted().Before(committed) {
		r.t.Fatalf("%+v: effects before %v are still held", r.setup, committed)
	}
	n.committed = committed
}

func (r *fakeRun) outcome() (outcome, kernel.Stats, int) {
	slices.SortStableFunc(r.effects, (*kernel.Effect).Compare)
	if r.Faults.Crashes > 0 {
		return r.wreck(), kernel.Stats{}, 0
	}
	stats, failure := r.nodes[0].node.Result()
	var out outcome
	for _, e := range r.effects {
		if failure == nil || e.Precedes(failure) {
			out.Output += e.Text
		}
	}
	for _, n := range r.nodes {
		r.must(n.lost)
		if theirs, f := n.node.Result(); theirs != stats || summary(f) != summary(failure) || (f == nil && n.measured() != r.nodes[0].measured()) {
			r.t.Fatalf("%+v: the nodes end differently: %+v, %v; %+v, %v", r.setup, stats, failure, theirs, f)
		}
	}
	if out.Failure = summary(failure); failure == nil {
		out.Events, out.Digest, out.Tallied = stats.Events, stats.Digest, r.nodes[0].node.Totals()["tallied"]
		out.Measured = r.nodes[0].measured()
		for _, g := range r.guests {
			out.Heard += g.heard.String()
		}
	}
	return out, stats, r.barriers
}

// wreck checks that the survivors of a crash have named the dead node, and returns
// the output that all had committed.
func (r *fakeRun) wreck() outcome {
	committed, dead := timemgr.Never(), nodeName(len(r.nodes)-1)
	for _, n := range r.nodes {
		committed = timemgr.Min(committed, n.committed)
		if n.lost != nil && (!errors.Is(n.lost, membership.ErrPeerLost) || !strings.Contains(n.lost.Error(), dead)) {
			r.t.Fatalf("%+v: %s ended with %v", r.setup, n.Name, n.lost)
		}
	}
	out := outcome{Crashed: true}
	for _, e := range r.effects {
		if e.At().Before(committed) {
			out.Output += e.Text
		}
	}
	return out
}

func summary(f *kernel.HandlerError) string {
	if f == nil {
		return ""
	}
	return fmt.Sprint(f.Entity, f.At, f.Err)
}

// A guest is a conservative federate beside the nodes. One that publishes answers
// some of what it hears.
type guest struct {
	*fakenet.End
	grain        timemgr.Time
	sub          *subscription.Subscription
	begun, ended bool
	count        int
	heard        strings.Builder
}

func (r *fakeRun) invite(s scenario) {
	for i, role := range []roster.Role{roster.Receives, roster.Publishes | roster.Receives | roster.Moves} {
		g := &guest{grain: s.grain}
		g.End = r.Add(member.Config{Identity: roster.Identity{Name: fmt.Sprint("guest", i), Role: role}, Lookahead: timemgr.Time(s.seed % 2)})
		var err error
		g.sub, err = g.Member.Subscriptions.Add("t", []ddm.Region{{ddm.Span("x", 0, 3)}})
		r.must(err)
		r.guests = append(r.guests, g)
	}
}

func (g *guest) turn() error {
	m := g.Member
	if g.ended || !m.Started() || (g.begun && !m.Done()) {
		return nil
	}
	g.begun = true
	events, err := m.Finish()
	if g.ended = errors.Is(err, member.ErrFinished); g.ended {
		return m.Resign("")
	}
	for _, e := range events {
		fmt.Fprintln(&g.heard, e.At, e.From, string(e.Data))
		if g.count++; g.Role.Has(roster.Publishes) && g.count%3 == 0 && g.count < 60 {
			x := float64(g.count % 4)
			err = errors.Join(err, m.Subscriptions.Move(g.sub, []ddm.Region{{ddm.Span("x", x, x+3)}}),
				m.Publisher.Publish(m.Floor().Time+timemgr.Time(g.count%2)*g.grain, m.Publisher.To("in", nil), make([]byte, g.count), nil))
		}
	}
	return errors.Join(err, m.Request(member.WaitStream, timemgr.Forever))
}
