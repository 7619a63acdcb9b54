package eventq

import (
	"math"
	"math/rand/v2"
)

const (
	second = int64(1e9)
	year   = 365 * 24 * 3600 * second
)

// A workload fills a queue and returns a step, which reports how many events it
// took out. Every step puts as many back, at least on average.
type workload func(q queue, r *rand.Rand) (step func() int)

var workloads = []struct {
	name    string
	pending int
	start   workload
}{
	{"phold16K", 1 << 14, hold(1<<10, 16, pholdDelay)},
	{"phold1M", 1 << 20, hold(1<<16, 16, pholdDelay)},
	{"waves80K", 80000, waves(40000)},
	{"waves200", 200, waves(100)},
	{"tied16K", 1 << 14, hold(1<<10, 16, fixedDelay)},
	{"anyScale16K", 1 << 14, hold(1<<10, 16, anyScaleDelay)},
	{"bimodal16K", 1 << 14, hold(1<<10, 16, bimodalDelay)},
	{"farTimers16K", 1 << 14, withTimers(8, hold(1<<10, 16, pholdDelay))},
	{"phold1", 1, hold(1, 1, pholdDelay)},
	{"phold10", 10, hold(10, 1, pholdDelay)},
	{"phold100", 100, hold(100, 1, pholdDelay)},
	{"phold1K", 1000, hold(1000, 1, pholdDelay)},
	{"chain", 1, chain},
	{"chainWithTimers", 1000, withTimers(1000, chain)},
	{"rollbackNewestFirst", 1 << 14, rollbacks(func(i, n int) int { return n - 1 - i })},
	{"rollbackOldestFirst", 1 << 14, rollbacks(func(i, _ int) int { return i })},
	{"rollbackScattered", 1 << 14, rollbacks(func(i, n int) int { return i * 7919 % n })},
	{"batches", 1 << 14, batches},
	{"inOrder10K", 10000, nearlySorted(100, 100)},
	{"inOrder40K", 40000, nearlySorted(100, 400)},
	{"inOrderOneEach10K", 10000, nearlySorted(10000, 1)},
	{"inOrderRollback10K", 10000, withRollbacks(nearlySorted(100, 100))},
}

func pholdDelay(r *rand.Rand) int64    { return second/10 + int64(r.ExpFloat64()*0.9e9) }
func fixedDelay(*rand.Rand) int64      { return second }
func anyScaleDelay(r *rand.Rand) int64 { return 1 + r.Int64N(year)>>r.IntN(55) }

func bimodalDelay(r *rand.Rand) int64 {
	if r.IntN(10) == 0 {
		return 3600*second + r.Int64N(second)
	}
	return 1 + r.Int64N(1000)
}

// model sends as the engine does, numbering each sender's events.
type model struct {
	queue queue
	sent  []uint64
	event Event // here, because an argument to an interface escapes
}

func newModel(q queue, entities int) *model { return &model{queue: q, sent: make([]uint64, entities)} }

func (m *model) send(time int64, depth uint64, from, to int) {
	e := &m.event
	m.sent[from]++
	e.Time, e.Order, e.Seq, e.Tie = time, depth<<32|uint64(from), m.sent[from], uint64(to)<<32
	m.queue.Push(e)
}

func (m *model) pop() (time int64, depth uint64, entity int) {
	e := m.queue.Peek()
	time, depth, entity = e.Time, e.Order>>32, receiver(&e.Key)
	m.queue.Drop()
	return time, depth, entity
}

// hold is PHOLD with one event in ten sent to a random entity.
func hold(entities, each int, delay func(*rand.Rand) int64) workload {
	return func(q queue, r *rand.Rand) func() int {
		m := newModel(q, entities)
		for i := range entities * each {
			m.send(delay(r), 0, i/each, i/each)
		}
		return func() int {
			now, _, from := m.pop()
			to := from
			if draw := r.Uint64(); uint32(draw) < math.MaxUint32/10 {
				to = int(draw >> 32 * uint64(entities) >> 32)
			}
			m.send(now+delay(r), 0, from, to)
			return 1
		}
	}
}

// waves is DEVStone's pattern, all at one time. An atomic that runs at an even
// depth sends an input one deeper and wakes itself two deeper. Neighbours swap
// places, so that senders are nearly but not quite ascending.
func waves(atomics int) workload {
	return func(q queue, _ *rand.Rand) func() int {
		m := newModel(q, atomics)
		for i := range atomics {
			m.send(0, 0, i, i)
		}
		return func() int {
			_, depth, at := m.pop()
			if depth%2 == 0 {
				next := at
				if at%10 < 2 {
					next ^= 1
				}
				m.send(0, depth+1, at, next)
				m.send(0, depth+2, at, next)
			}
			return 1
		}
	}
}

func chain(q queue, _ *rand.Rand) func() int {
	m := newModel(q, 2)
	m.send(0, 0, 0, 0)
	return func() int {
		now, depth, at := m.pop()
		m.send(now, depth+1, at, 1-at)
		return 1
	}
}

func withTimers(timers int, w workload) workload {
	return func(q queue, r *rand.Rand) func() int {
		for i := range timers {
			q.Push(&Event{Key: Key{Time: year + r.Int64N(99*year), Tie: uint64(i) << 32}})
		}
		return w(q, r)
	}
}

// rollbacks is PHOLD in which 300 events are popped and put back, in the order
// that pick gives, for every 600 that stand.
func rollbacks(pick func(i, n int) int) workload {
	return func(q queue, r *rand.Rand) func() int {
		return undoing(q, hold(1<<10, 16, pholdDelay)(q, r), pick)
	}
}

func withRollbacks(w workload) workload {
	return func(q queue, r *rand.Rand) func() int {
		return undoing(q, w(q, r), func(i, n int) int { return n - 1 - i })
	}
}

func undoing(q queue, step func() int, pick func(i, n int) int) func() int {
	undone := make([]Event, 300)
	return func() int {
		for i := range undone {
			undone[i] = *q.Peek()
			q.Drop()
		}
		for i := range undone {
			q.Push(&undone[pick(i, len(undone))])
		}
		for range 2 * len(undone) {
			step()
		}
		return 3 * len(undone)
	}
}

// batches is PHOLD in which, after every 256 events, 64 arrive from another node
// within 20 ms of the front, on either side. They send nothing.
func batches(q queue, r *rand.Rand) func() int {
	const entities, remote = 1 << 10, 64
	step := hold(entities, 16, pholdDelay)(q, r)
	arrival := &Event{Info: 1}
	return func() int {
		now := q.Peek().Time
		for range remote {
			arrival.Time, arrival.Tie = now-second/50+r.Int64N(second/25), r.Uint64N(entities)<<32
			q.Push(arrival)
		}
		popped := 0
		for local := 0; local < 256; popped++ {
			if q.Peek().Info == arrival.Info {
				q.Drop()
			} else {
				local += step()
			}
		}
		return popped
	}
}

// nearlySorted is what the chapter assumes: nine events in ten are the latest so
// far, and the others are early by a few places.
func nearlySorted(entities, each int) workload {
	return func(q queue, r *rand.Rand) func() int {
		m := newModel(q, entities)
		latest := int64(0)
		send := func(at int) {
			latest += 1000
			stamp := latest
			if r.IntN(10) == 0 {
				stamp -= r.Int64N(10000)
			}
			m.send(stamp, 0, at, at)
		}
		for i := range entities * each {
			send(i % entities)
		}
		return func() int {
			_, _, at := m.pop()
			send(at)
			return 1
		}
	}
}
