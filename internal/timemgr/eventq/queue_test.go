package eventq

import (
	"flag"
	"math/rand/v2"
	"runtime"
	"testing"
	"unsafe"
	"weak"
)

var manyEvents = flag.Int("events", 1<<18, "pending events in the memory test")

func TestAnEventFillsOneCacheLine(t *testing.T) {
	if unsafe.Sizeof(uintptr(0)) != 8 {
		t.Skip("the layout is for 64-bit machines")
	}
	if e, c := unsafe.Sizeof(Event{}), unsafe.Sizeof(chunk{}); e != 64 || c != 2048-8 {
		t.Errorf("an event takes %d bytes and a chunk %d", e, c)
	}
}

func TestAnEmptyQueueIgnoresDrop(t *testing.T) {
	var q Queue
	q.Drop()
	if q.Len() != 0 || q.Peek() != nil {
		t.Errorf("Len is %d and Peek %v", q.Len(), q.Peek())
	}
}

func TestThePeekedEventCanBePushedAgain(t *testing.T) {
	var q Queue
	want := Event{Key: Key{Time: 7}, Info: 9, Blob: new(byte)}
	q.Push(&want)
	for range 3 * maxBottom {
		q.Push(q.Peek())
	}
	for range 3*maxBottom + 1 {
		if got := *q.Peek(); got != want {
			t.Fatalf("got %v, want %v", got, want)
		}
		q.Drop()
	}
}

func TestAllStopsWhenAsked(t *testing.T) {
	var q Queue
	run(hold(100, 10, pholdDelay)(&q, rand.New(rand.NewPCG(1, 2))), 1)
	for _, want := range []int{1, q.Len() - 1} {
		n := 0
		q.All(func(*Event) bool { n++; return n < want })
		if n != want {
			t.Errorf("%d events were yielded, want %d", n, want)
		}
	}
}

func TestComingNamesTheNextReceivers(t *testing.T) {
	var q Queue
	run(hold(100, 10, pholdDelay)(&q, rand.New(rand.NewPCG(1, 2))), 100)
	for q.Len() > 0 {
		coming := q.Coming(make([]uint32, 8))
		if len(coming) == 0 {
			t.Fatalf("none of %d events is coming", q.Len())
		}
		for _, want := range coming {
			if got := receiver(&q.Peek().Key); got != int(want) {
				t.Fatalf("the event is for %d, and was to be for %d", got, want)
			}
			q.Drop()
		}
	}
}

func TestPushDoesNotMoveItsArgumentToTheHeap(t *testing.T) {
	var q Queue
	if n := testing.AllocsPerRun(100, func() { q.Push(&Event{}); q.Drop() }); n != 0 {
		t.Errorf("%v allocations a push", n)
	}
}

func TestDroppedBlobsAreLetGo(t *testing.T) {
	const events = 20000
	var q Queue
	r := rand.New(rand.NewPCG(1, 2))
	var blobs []weak.Pointer[byte]
	for i := range events {
		blob := &make([]byte, 32)[0]
		blobs = append(blobs, weak.Make(blob))
		q.Push(&Event{Key: Key{Time: int64(anyScale(r))}, Info: uint64(i), Blob: blob})
	}
	dropped := make([]bool, events)
	for range events / 2 {
		dropped[q.Peek().Info] = true
		q.Drop()
	}
	runtime.GC()
	for i, blob := range blobs {
		if gone := blob.Value() == nil; gone != dropped[i] {
			t.Fatalf("event %d: dropped %v, blob collected %v", i, dropped[i], gone)
		}
	}
	runtime.KeepAlive(&q)
}

func TestEverEarlierPushesKeepTheLadderShort(t *testing.T) {
	const events = 200000
	var q Queue
	for i := range int64(events) {
		q.Push(&Event{Key: Key{Time: -i}})
		if q.Peek().Time != -i || len(q.rungs) > 3*tallLadder {
			t.Fatalf("push %d: %d rungs, least %v", i, len(q.rungs), q.Peek())
		}
	}
	for want := int64(1 - events); want <= 0; want++ {
		if got := q.Peek().Time; got != want {
			t.Fatalf("got %d, want %d", got, want)
		}
		q.Drop()
	}
}

func memory() (m runtime.MemStats) {
	runtime.GC()
	runtime.ReadMemStats(&m)
	return m
}

// A warm queue allocates only when it sets a new record for some buffer.
func TestWarmQueuesHardlyAllocate(t *testing.T) {
	const events = 400000
	for _, w := range workloads {
		if w.pending > events/4 {
			continue
		}
		step := w.start(new(Queue), rand.New(rand.NewPCG(1, 2)))
		run(step, events)
		before := memory()
		run(step, events)
		if n := memory().Mallocs - before.Mallocs; n > events/1000 {
			t.Errorf("%s: %d allocations in %d events", w.name, n, events)
		}
	}
}

func TestMemoryFollowsTheLiveEvents(t *testing.T) {
	const spare = spareChunks * 2048
	events := *manyEvents
	var q Queue
	before := memory()
	step := hold(1024, events/1024, pholdDelay)(&q, rand.New(rand.NewPCG(1, 2)))
	run(step, 20*events)
	// All that was ever allocated bounds the peak, the garbage and any creep.
	total := memory().TotalAlloc - before.TotalAlloc
	t.Logf("%d events: %.1f MB allocated in all", events, float64(total)/1e6)
	if total > uint64(70*events+spare) {
		t.Errorf("%d bytes were allocated for %d events", total, events)
	}
	for q.Len() > 0 {
		q.Drop()
	}
	if kept := int64(memory().HeapAlloc - before.HeapAlloc); kept > spare+1<<20 {
		t.Errorf("the empty queue keeps %d bytes", kept)
	}
	runtime.KeepAlive(&q)
}
