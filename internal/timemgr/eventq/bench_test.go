package eventq

import (
	"math/rand/v2"
	"testing"
)

func run(step func() int, events int) (done int) {
	for done < events {
		done += step()
	}
	return done
}

// BenchmarkQueues times a pop and a push, with the workload's random draws and
// three calls through an interface.
func BenchmarkQueues(b *testing.B) {
	for _, w := range workloads {
		for _, c := range contenders {
			var step func() int // kept, so that the queue is filled and warmed once
			b.Run(w.name+"/"+c.name, func(b *testing.B) {
				if step == nil {
					step = w.start(c.make(), rand.New(rand.NewPCG(1, 2)))
					run(step, min(4*w.pending, 1<<20))
					b.ResetTimer()
				}
				done := run(step, b.N)
				b.ReportMetric(float64(b.Elapsed())/float64(done), "ns/op")
			})
		}
	}
}

// BenchmarkBareHeapLoop is the yardstick for the engine: PHOLD with 1,024
// entities of 16 events on a 4-ary heap of 16-byte items, and nothing else.
func BenchmarkBareHeapLoop(b *testing.B) {
	const entities, each, remote = 1024, 16, 0.1
	r := rand.New(rand.NewPCG(1, 2))
	var h bareHeap
	for i := range entities * each {
		h.push(bareItem{pholdDelay(r), i / each})
	}
	for b.Loop() {
		it := h.pop()
		if r.Float64() < remote {
			it.entity = r.IntN(entities)
		}
		it.time += pholdDelay(r)
		h.push(it)
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "events/s")
}

type bareItem struct {
	time   int64
	entity int
}

type bareHeap []bareItem

func (h *bareHeap) push(it bareItem) {
	*h = append(*h, it)
	s := *h
	i := len(s) - 1
	for ; i > 0 && it.time < s[(i-1)/4].time; i = (i - 1) / 4 {
		s[i] = s[(i-1)/4]
	}
	s[i] = it
}

func (h *bareHeap) pop() bareItem {
	s := *h
	n, i := len(s)-1, 0
	top, last := s[0], s[n]
	for first := 1; first < n; first = 4*i + 1 {
		least := first
		for c := first + 1; c < min(first+4, n); c++ {
			if s[c].time < s[least].time {
				least = c
			}
		}
		if s[least].time >= last.time {
			break
		}
		s[i], i = s[least], least
	}
	s[i] = last
	*h = s[:n]
	return top
}
