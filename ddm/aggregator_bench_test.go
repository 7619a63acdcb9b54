package ddm

import (
	"fmt"
	"math"
	"testing"
)

// fleet is one subscriber's moving regions, and a publisher that knows them only by their covers.
type fleet struct {
	*workload
	aggregator *Aggregator
	velocities [][2]float64 // nil for a random walk
	publisher  *Matcher
	known      map[CoverID]SubID

	moves, changes int
}

// scenario describes 1,250 regions with sides below maxSide, in a square, that each move up to 1 an axis a step.
type scenario struct {
	side, maxSide float64
	steady        bool // whether they keep their course
}

func (s scenario) String() string {
	return fmt.Sprintf("%v-in-%v/%s", s.maxSide, s.side, map[bool]string{false: "walk", true: "steady"}[s.steady])
}

func (s scenario) fleet() *fleet {
	w := &workload{side: s.side}
	w.scatter(subscriptions, 1250, s.maxSide)
	f := newFleet(w, Aggregation{})
	for i := 0; s.steady && i < 1250; i++ {
		f.velocities = append(f.velocities, [2]float64{2*w.uniform() - 1, 2*w.uniform() - 1})
	}
	return f
}

func newFleet(w *workload, settings Aggregation) *fleet {
	f := &fleet{workload: w, aggregator: must(NewAggregator(settings)), publisher: NewMatcher(), known: map[CoverID]SubID{}}
	for _, r := range w.rects[subscriptions] {
		must(f.aggregator.Add(r.region()))
	}
	f.advertise()
	f.changes = 0
	return f
}

func (f *fleet) advertise() {
	for _, c := range f.aggregator.Changes() {
		f.changes++
		switch id, known := f.known[c.Cover]; {
		case c.Dropped:
			check(f.publisher.DropSubscription(id))
			delete(f.known, c.Cover)
		case known:
			check(f.publisher.MoveSubscription(id, c.Region))
		default:
			f.known[c.Cover] = must(f.publisher.AddSubscription(c.Region))
		}
	}
}

// run moves a percentage of the regions in each of some steps, and returns the cover changes for each move.
func (f *fleet) run(steps, percent int) float64 {
	rects := f.rects[subscriptions]
	moves, changes := f.moves, f.changes
	for range steps {
		for range len(rects) * percent / 100 {
			id := f.moves % len(rects)
			if r := &rects[id]; f.velocities == nil {
				f.step(r)
			} else {
				v := &f.velocities[id]
				v[0], v[1] = f.shift(r, 0, v[0]), f.shift(r, 1, v[1])
			}
			check(f.aggregator.Move(MemberID(id), rects[id].region()))
			f.moves++
		}
		f.advertise()
	}
	return float64(f.changes-changes) / float64(f.moves-moves)
}

// coverage returns the shares of random points that the regions want and that the covers attract.
func (f *fleet) coverage(tb testing.TB) (wanted, sent float64) {
	tb.Helper()
	const samples = 20000
	exact := f.matcher()
	var found []SubID
	for range samples {
		point := Region{At("X", f.side*f.uniform()), At("Y", f.side*f.uniform())}
		isWanted := len(exact.Query(point, found[:0])) > 0
		found = f.publisher.Query(point, found[:0])
		if isWanted && len(found) == 0 {
			tb.Fatalf("no cover has %v", point)
		}
		wanted, sent = wanted+float64(oneIf(isWanted)), sent+float64(oneIf(len(found) > 0))
	}
	return wanted / samples, sent / samples
}

// BenchmarkAutomaticAggregation runs 200 steps an operation, from a cold start.
func BenchmarkAutomaticAggregation(b *testing.B) {
	for _, s := range []scenario{{side: 5000, maxSide: 100}, {side: 1024, maxSide: 100}, {side: 1024, maxSide: 20}} {
		for _, s.steady = range []bool{false, true} {
			b.Run(s.String(), func(b *testing.B) {
				var f *fleet
				for b.Loop() {
					f = s.fleet()
					f.run(200, 100)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*f.moves), "ns/move")
				b.ReportMetric(100*float64(f.changes)/float64(f.moves), "%changed")
				b.ReportMetric(float64(len(f.known)), "covers")
				wanted, sent := f.coverage(b)
				b.ReportMetric(100*wanted, "%wanted")
				b.ReportMetric(100*(1-wanted/sent), "%false")
			})
		}
	}
}

// BenchmarkPaperAggregation is the paper's experiment on N and lambda: the time to aggregate and index the
// subscriptions, to match one new update region with the covers, and to move a subscription.
func BenchmarkPaperAggregation(b *testing.B) {
	for subs := 1000; subs <= 5000; subs += 1000 {
		for _, s := range []Aggregation{{Off: true}, {false, 5, 20}, {false, 10, 10}, {false, 15, 7}, {false, 20, 5}, {}} {
			name := fmt.Sprintf("%d/N=%d,lambda=%v", subs, s.Segments, s.Lambda)
			if !s.byCentres() {
				name = fmt.Sprint(subs, map[bool]string{true: "/off", false: "/automatic"}[s.Off])
			}
			b.Run(name, func(b *testing.B) { benchmarkAggregation(b, subs, s) })
		}
	}
}

func benchmarkAggregation(b *testing.B, subs int, s Aggregation) {
	b.Helper()
	w := newWorkload(subs, 1000, 0)
	b.Run("build", func(b *testing.B) {
		for b.Loop() {
			newFleet(w, s)
		}
	})
	f := newFleet(w, s)
	f.run(warmUpSteps, 100)
	b.Run("match", func(b *testing.B) {
		var found []SubID
		for i := 0; b.Loop(); i++ {
			found = f.publisher.Query(w.rects[updates][i%1000].region(), found[:0])
		}
		wanted, sent := f.coverage(b)
		b.ReportMetric(float64(len(f.known)), "covers")
		b.ReportMetric(100*(1-wanted/sent), "%false")
	})
	b.Run("move", func(b *testing.B) {
		const percent = 5
		steps := math.Ceil(float64(b.N) / float64(subs*percent/100))
		b.ReportMetric(100*f.run(int(steps), percent), "%changed")
	})
}
