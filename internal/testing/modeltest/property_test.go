package modeltest

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/syncpoint"
	"github.com/warpbus/warpbus/internal/testing/fakenet"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/timemgr"
)

var (
	seeds     = flag.Uint64("seeds", 1100, "how many random federations to run on the fake network")
	firstSeed = flag.Uint64("from", 0, "the first seed of those")
)

// An extent is how much of the model's log a member's must be.
type extent int

const (
	whole extent = iota
	prefix
)

// compare holds a member's log to the model's.
func compare(t *testing.T, m *modelMember, got []string, extent extent) {
	t.Helper()
	want := m.log
	if last := m.model.last; !m.role.Has(roster.Receives) && last != timemgr.Never() { // it hears of the end when it does
		atEnd := func(line string) bool {
			var now timemgr.Time
			_, err := fmt.Sscanf(line, "now %d", &now)
			return line == "finished" || (err == nil && now >= last.Time)
		}
		cut := func(log []string) []string {
			return log[:slices.IndexFunc(append(slices.Clone(log), "finished"), atEnd)]
		}
		got, want = cut(got), cut(want)
	}
	if last := m.model.last; last != timemgr.Never() {
		got, want = withoutFloors(got, last.Time), withoutFloors(want, last.Time)
	}
	if extent == prefix {
		want = want[:min(len(want), len(got))]
	}
	for i := range max(len(got), len(want)) {
		if i >= len(got) || i >= len(want) || got[i] != want[i] {
			around := func(log []string) string { return strings.Join(log[max(0, i-3):min(len(log), i+4)], "\n") }
			t.Fatalf("%+v\n%s differs at line %d; got\n%s\nwant\n%s", *m.federation, m.name, i, around(got), around(want))
		}
	}
}

// withoutFloors leaves out what depends on the floor from the end on, when nothing can be sent any more.
func withoutFloors(log []string, end timemgr.Time) (rest []string) {
	var now timemgr.Time
	for _, line := range log {
		if _, err := fmt.Sscanf(line, "now %d", &now); err == nil && now >= end {
			line = fmt.Sprint("now ", now)
		}
		if now < end || !strings.HasPrefix(line, "retracted") {
			rest = append(rest, line)
		}
	}
	return rest
}

// simulate runs a federation with one timing, and holds it to the model.
func simulate(t *testing.T, f *federation, timing uint64, reached coverage) (*fakeNet, map[string]*modelMember) {
	t.Helper()
	net := newFakeNet(t, f, timing, reached)
	for i := range f.specs {
		net.add(f.program(i), nil)
	}
	net.run()
	admissions := map[string]admission{}
	for _, n := range net.nodes {
		if n.begun {
			admissions[n.key()] = n.admission
		}
	}
	want := runModel(f, admissions, net.cut())
	for _, n := range net.nodes {
		if n.end != nil {
			t.Logf("%s entered at %+v, and ended at %v with floor %v: %v", n.name, n.admission, n.member.Now(), n.member.Floor(), n.member.Err())
		}
	}
	for _, n := range net.nodes {
		n.check(want[n.key()])
		reached.add(n)
	}
	return net, want
}

// check holds a member to the model's, or to the error that the plot has for it.
func (n *fakeNode) check(want *modelMember) {
	t, f := n.net.t, n.federation
	t.Helper()
	extent, log := whole, n.log
	switch {
	case n.name == f.victim:
		return
	case f.plot == deserts && n.failure == nil:
		t.Fatalf("%+v\n%s has run without a founder", *f, n.name)
	case n.failure == nil:
	case f.tolerant && n.net.cut().Promise == timemgr.Dawn() && !n.begun && errors.Is(n.failure, membership.ErrPeerLost):
		return // nobody had heard that the victim had started
	case n.late && !n.begun && !f.awaits() && errors.Is(n.failure, membership.ErrTooLate):
		n.net.reached.note("too late: "+strings.Fields(strings.SplitN(n.failure.Error(), ": ", 2)[1])[0], true)
		return
	case (f.plot == aborts || f.plot == deserts) && errors.Is(n.failure, membership.ErrPeerLost):
		text := strings.TrimPrefix(n.failure.Error(), fmt.Sprintf("a federate was lost: %q: it ", f.victim))
		if !slices.Contains([]string{`stopped with "planted \"fault\""`, `stopped before the start with "planted \"fault\""`, "left before the start"}, text) {
			t.Fatalf("%+v\n%s names the cause as %v", *f, n.name, n.failure)
		}
		n.net.reached.note("lost: "+text, true)
		extent = prefix
	default:
		n.must(n.failure)
	}
	unstated := slices.ContainsFunc(f.specs, func(s spec) bool { return s.late && s.start == 0 })
	if unstated && !n.role.Regulates() && slices.Contains(log, "finished") { // a publisher may have come after that
		log, extent = log[:len(log)-1], prefix
	}
	compare(t, want, log, extent)
	for _, message := range n.heard {
		if !want.wanted[message] && f.victim == "" && !f.ends {
			t.Fatalf("%+v\n%s has had the untimed %s", *f, n.name, message)
		}
	}
}

// restore runs a federation from one of its saves, and holds it to the model's unbroken run.
func restore(t *testing.T, saved *fakeNet, want map[string]*modelMember, timing uint64) {
	t.Helper()
	f, labels := saved.federation, slices.Sorted(maps.Keys(saved.saves))
	net := newFakeNet(t, f, timing, saved.reached)
	parts := saved.saves[labels[net.Rand.IntN(len(labels))]]
	missing := -1
	if k := net.Rand.IntN(8 * len(parts)); k < len(parts) {
		// A founder with no save can learn of one in time only from another founder.
		if slices.ContainsFunc(slices.Delete(slices.Clone(parts), k, k+1), func(p part) bool { return !p.program.late }) {
			missing = k
		}
	}
	for _, late := range []bool{false, true} {
		for i, s := range f.specs {
			switch k := slices.IndexFunc(parts, func(p part) bool { return p.program.name == s.name }); {
			case s.late != late:
			case s.outside, k >= 0 && k == missing:
				net.add(f.program(i), nil)
			case k >= 0:
				net.add(parts[k].program.clone(), &parts[k])
				net.reached.addPart(&parts[k])
			}
		}
	}
	if net.nodes[0].late {
		return // no founder is left to begin a run
	}
	net.run()
	for _, n := range net.nodes {
		switch {
		case missing >= 0 && !n.outside:
			if net.reached.note("part missing", true); !errors.Is(n.failure, syncpoint.ErrMismatch) && !n.late {
				t.Fatalf("%+v\nwithout the part of %s, %s ends with %v", *f, parts[missing].program.name, n.name, n.failure)
			}
		case missing >= 0:
		case n.outside:
			n.must(n.failure)
			n.checkOutsider(want[n.name], parts)
		default:
			n.must(n.failure)
			compare(t, want[n.name], n.log, whole)
		}
	}
}

// checkOutsider holds a listener that had no part in a save to the messages that those who had one sent it.
func (n *fakeNode) checkOutsider(want *modelMember, parts []part) {
	messages := func(log []string) []string {
		return slices.DeleteFunc(slices.Clone(log), func(line string) bool {
			var at timemgr.Stamp
			var from string
			_, err := fmt.Sscanf(line, " %d.%d kind 0 from %s", &at.Time, &at.Depth, &from)
			return err != nil || !parts[0].At.Before(at) || !slices.ContainsFunc(parts, func(p part) bool { return p.program.name == from })
		})
	}
	rest := *want
	rest.program = &program{spec: want.spec, federation: want.federation, log: messages(want.log)}
	n.net.reached.note("outsider after a restore", len(rest.log) > 0)
	compare(n.net.t, &rest, messages(n.log), whole)
}

func TestRandomFederationsOnAFaultyNetworkMatchTheModel(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(1600)) // the heap is tiny, and all garbage
	reached := coverage{}
	for seed := *firstSeed; seed < *seeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			fakenet.SayHowToReplay(t, "./internal/testing/modeltest", seed)
			f := randomFederation(seed, plot(seed%uint64(numPlots)))
			// The model is told nothing of the timing but who was too late, when those with no stated
			// start have entered, and where a victim's events end. Where those agree, so must the runs.
			for timing := 2 * seed; timing < 2*seed+2; timing++ {
				if net, want := simulate(t, &f, timing, reached); len(net.saves) > 0 {
					restore(t, net, want, ^timing)
				}
			}
		})
	}
	if *seeds-*firstSeed >= 1000 && !strings.Contains(flag.Lookup("test.run").Value.String(), "/") {
		reached.check(t)
	}
}

func TestRandomFederationsOverNATSMatchTheModel(t *testing.T) {
	proxy := testnet.NewProxy(t, testnet.Node(t))
	for seed := uint64(1e6); seed < 1e6+40; seed++ {
		f := randomFederation(seed, plain)
		f.tolerant = false
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		group, ctx := errgroup.WithContext(ctx)
		programs := make([]*program, len(f.specs))
		for _, i := range rand.Perm(len(f.specs)) {
			programs[i] = f.program(i)
			group.Go(func() error { return runLive(ctx, proxy.URL(), programs[i]) })
		}
		err := group.Wait()
		cancel()
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		want := runModel(&f, nil, noCut)
		for _, p := range programs {
			compare(t, want[p.name], p.log, whole)
		}
	}
}
