package ddm

import (
	"math"
	"math/bits"
)

// rect is a region in X and Y as the baselines take it, with no names to resolve.
type rect struct{ lo, hi [2]float64 }

// overlaps is the rule of IEEE 1516.
func (r *rect) overlaps(o *rect) bool {
	return (r.lo[0] == o.lo[0] || (r.lo[0] < o.hi[0] && o.lo[0] < r.hi[0])) &&
		(r.lo[1] == o.lo[1] || (r.lo[1] < o.hi[1] && o.lo[1] < r.hi[1]))
}

func (r *rect) region() Region { return Region{{"X", r.lo[0], r.hi[0]}, {"Y", r.lo[1], r.hi[1]}} }

// workload is the experiment of Wang, Feng and Liu: boxes with sides below 100 in a square.
type workload struct {
	state uint64
	side  float64
	rects [2][]rect // by role
}

// paperSide is the side of a square in which n subscriptions are as dense as the paper's 5,000, or else the paper's own.
func paperSide(n int) float64 { return 1024 * math.Sqrt(max(1, float64(n)/5000)) }

func newWorkload(subs, boxes, points int) *workload {
	w := &workload{side: paperSide(subs)}
	w.scatter(subscriptions, subs, 100)
	w.scatter(updates, boxes, 100)
	w.scatter(updates, points, 0)
	return w
}

// random is wyrand, which is cheap enough not to blur the timings.
func (w *workload) random() uint64 {
	w.state += 0xA0761D6478BD642F
	hi, lo := bits.Mul64(w.state, w.state^0xE7037ED1A0B428DB)
	return hi ^ lo
}

func (w *workload) uniform() float64 { return float64(int64(w.random()>>11)) / (1 << 53) }

func (w *workload) scatter(of role, n int, maxSide float64) {
	for range n {
		r := rect{hi: [2]float64{maxSide * w.uniform(), maxSide * w.uniform()}}
		w.jump(&r)
		w.rects[of] = append(w.rects[of], r)
	}
}

// step moves r by up to 1 along each axis, staying in the square.
func (w *workload) step(r *rect) {
	both := w.random()
	w.shift(r, 0, float64(int32(both))/(1<<31))
	w.shift(r, 1, float64(int32(both>>32))/(1<<31))
}

// shift moves r along an axis, or the other way at the edge of the square, and returns the distance.
func (w *workload) shift(r *rect, axis int, by float64) float64 {
	if r.lo[axis]+by < 0 || r.hi[axis]+by > w.side {
		by = -by
	}
	r.lo[axis] += by
	r.hi[axis] += by
	return by
}

// jump puts r anywhere in the square.
func (w *workload) jump(r *rect) {
	for axis := range 2 {
		width := r.hi[axis] - r.lo[axis]
		r.lo[axis] = (w.side - width) * w.uniform()
		r.hi[axis] = r.lo[axis] + width
	}
}

func (w *workload) matcher() *Matcher {
	m := NewMatcher()
	for _, r := range w.rects[subscriptions] {
		must(m.AddSubscription(r.region()))
	}
	for _, r := range w.rects[updates] {
		must(m.AddUpdate(r.region()))
	}
	return m
}
