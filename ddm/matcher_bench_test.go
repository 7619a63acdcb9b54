package ddm

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/tidwall/rtree"
)

// mover moves a workload's regions in turn. A step ends when the given percentage of them has moved.
type mover struct {
	w       *workload
	s       strategy
	roles   []role
	percent int
	jumps   bool

	next   [2]int // by role
	inStep int
	due    int // shares moves between two roles by their numbers
	from   rect
}

func (m *mover) perStep() (moves int) {
	for _, of := range m.roles {
		moves += len(m.w.rects[of]) * m.percent / 100
	}
	return moves
}

const warmUpSteps = 32

// warmUp is how many moves take the matcher to its steady state.
func (m *mover) warmUp() int {
	everyRegion := m.perStep() * 100 / m.percent
	if m.jumps {
		return everyRegion
	}
	return warmUpSteps * everyRegion
}

func (m *mover) run(moves int) {
	perStep := m.perStep()
	for range moves {
		of := m.roles[0]
		if len(m.roles) > 1 {
			if m.due += len(m.w.rects[updates]); m.due >= len(m.w.rects[subscriptions])+len(m.w.rects[updates]) {
				of, m.due = updates, m.due-len(m.w.rects[subscriptions])-len(m.w.rects[updates])
			}
		}
		r := &m.w.rects[of][m.next[of]]
		if m.from = *r; m.jumps {
			m.w.jump(r)
		} else {
			m.w.step(r)
		}
		m.s.moved(of, m.next[of], &m.from)
		if m.next[of]++; m.next[of] == len(m.w.rects[of]) {
			m.next[of] = 0
		}
		if m.inStep++; m.inStep == perStep {
			m.inStep = 0
			m.s.endStep()
		}
	}
}

type size struct{ subs, boxes, points int }

func (s size) String() string {
	if s.points > 0 {
		return fmt.Sprintf("%dx%dpoints", s.subs, s.points)
	}
	return fmt.Sprintf("%dx%d", s.subs, s.boxes)
}

func standardSizes() []size { return []size{{5000, 1000, 0}, {100000, 1000, 0}, {100000, 20000, 0}} }

// benchmarkMoves times every strategy at one move an operation.
func benchmarkMoves(b *testing.B, how mover, sizes ...size) {
	b.Helper()
	for _, n := range sizes {
		b.Run(n.String(), func(b *testing.B) {
			for _, name := range strategies() {
				m := how
				b.Run(name, func(b *testing.B) {
					if m.w == nil {
						m.w = newWorkload(n.subs, n.boxes, n.points)
						m.s = newStrategy(name, m.w)
						if name == "history" {
							m.run(m.warmUp())
						}
						runtime.GC()
					}
					b.ReportAllocs()
					b.ResetTimer()
					m.run(b.N)
				})
			}
		})
	}
}

func BenchmarkSmallMoves(b *testing.B) {
	benchmarkMoves(b, mover{roles: []role{subscriptions}, percent: 100}, standardSizes()...)
}

func BenchmarkMovingUpdates(b *testing.B) {
	benchmarkMoves(b, mover{roles: []role{updates}, percent: 100}, append(standardSizes(), size{5000, 0, 10000})...)
}

func BenchmarkAllMoving(b *testing.B) {
	benchmarkMoves(b, mover{roles: []role{subscriptions, updates}, percent: 100},
		append(standardSizes(), size{5000, 0, 10000}, size{10000, 0, 200000})...)
}

func BenchmarkJumps(b *testing.B) {
	benchmarkMoves(b, mover{roles: []role{subscriptions}, percent: 100, jumps: true}, standardSizes()...)
}

func BenchmarkAllJumping(b *testing.B) {
	benchmarkMoves(b, mover{roles: []role{subscriptions, updates}, percent: 100, jumps: true}, standardSizes()...)
}

// BenchmarkPaperMoves is the paper's experiment on the number of subscriptions and the share of them that move.
func BenchmarkPaperMoves(b *testing.B) {
	for _, percent := range []int{5, 10, 20, 50, 100} {
		b.Run(fmt.Sprint(percent, "percent"), func(b *testing.B) {
			for subs := 1000; subs <= 5000; subs += 1000 {
				benchmarkMoves(b, mover{roles: []role{subscriptions}, percent: percent}, size{subs: subs, boxes: 1000})
			}
		})
	}
}

// BenchmarkQuery finds the subscriptions around one random point an operation.
func BenchmarkQuery(b *testing.B) {
	for _, subs := range []int{1, 10, 100, 1000, 100000} {
		w := newWorkload(subs, 0, 0)
		m := w.matcher()
		var tree rtree.RTreeG[SubID]
		for id, r := range w.rects[subscriptions] {
			tree.Insert(r.lo, r.hi, SubID(id))
		}
		var found []SubID
		w.scatter(updates, 1<<14, 0)
		point := func(i int) *rect { return &w.rects[updates][i%(1<<14)] }
		for i := range 1000 {
			m.Query(point(i).region(), nil) // it indexes on demand
		}
		b.Run(fmt.Sprint(subs, "/matcher"), func(b *testing.B) {
			b.ReportAllocs()
			for i := range b.N {
				found = m.Query(point(i).region(), found[:0])
			}
		})
		b.Run(fmt.Sprint(subs, "/rtree"), func(b *testing.B) {
			for i := range b.N {
				p := point(i)
				found = found[:0]
				tree.Search(p.lo, p.hi, func(lo, hi [2]float64, id SubID) bool {
					if p.overlaps(&rect{lo, hi}) {
						found = append(found, id)
					}
					return true
				})
			}
		})
	}
}

// BenchmarkBurst adds 10,000 subscriptions and then 200,000 points.
func BenchmarkBurst(b *testing.B) {
	w := newWorkload(10000, 0, 200000)
	for b.Loop() {
		w.matcher()
	}
}

// BenchmarkMillionSubscriptions reports the heap held with every index in use, apart from the lists of matches.
func BenchmarkMillionSubscriptions(b *testing.B) {
	for b.Loop() {
		b.ReportMetric(bytesPerSubscription(b, 1e6), "MB")
	}
}

func bytesPerSubscription(tb testing.TB, subs int) float64 {
	tb.Helper()
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	w := newWorkload(subs, 1000, 500)
	before := heap()
	s := newStrategy("history", w)
	(&mover{w: w, s: s, roles: []role{subscriptions}, percent: 100}).run(subs)
	(&mover{w: w, s: s, roles: []role{updates}, percent: 100, jumps: true}).run(1500)
	(&mover{w: w, s: s, roles: []role{updates}, percent: 100}).run(1500)
	const slotBytes = 4
	held := heap() - before - slotBytes*float64(cap(s.pairs.subs.matches.slots)+cap(s.pairs.updates.matches.slots))
	if g := &s.pairs.catalog.shapes[0].groups[subscriptions]; g.filed != subs || g.grid == nil || !s.pairs.subs.history.sorted {
		tb.Fatal("an index of the subscriptions is missing")
	}
	runtime.KeepAlive(w)
	return held / float64(subs)
}
