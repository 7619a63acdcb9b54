package store

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// tiny makes a few KB of blocks flush tables, excise them and rotate the manifest.
var tiny = scratchSizes{part: 4 << 10, memtable: 32 << 10, stretch: 48 << 10, manifest: 1}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func newScratch(tb testing.TB) *Scratch {
	tb.Helper()
	s := NewScratch(tb.TempDir())
	tb.Cleanup(func() {
		must(tb, s.Close())
		if left, err := os.ReadDir(s.parent); err != nil || len(left) > 0 {
			tb.Errorf("Close left %v, %v", left, err)
		}
	})
	return s
}

func blockOf(id uint64, size int) []byte {
	block := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(id), byte(id >> 8)}).Read(block)
	return block
}

func diskUse(tb testing.TB, s *Scratch) (size int64) {
	tb.Helper()
	files, err := os.ReadDir(s.store.dir)
	must(tb, err)
	for _, file := range files {
		if info, err := file.Info(); err == nil { // Pebble may just have removed it
			size += info.Size()
		}
	}
	return size
}

func TestScratchAgreesWithAMap(t *testing.T) {
	s, model, random := newScratch(t), map[uint64][]byte{}, rand.New(rand.NewPCG(1, 2))
	s.sizes = tiny
	sizes := []int{0, 1, 1000, tiny.part - 1, tiny.part, tiny.part + 1, 3 * tiny.part, 100 << 10}
	id, hits := uint64(100), 0
	for range 1000 {
		id += 1 + random.Uint64N(2)
		model[id] = blockOf(id, sizes[random.IntN(len(sizes))])
		lent := bytes.Clone(model[id])
		must(t, s.Put(id, lent))
		clear(lent)
		if random.IntN(8) == 0 {
			floor := id + 10 - random.Uint64N(100)
			must(t, s.DropBelow(floor))
			maps.DeleteFunc(model, func(id uint64, _ []byte) bool { return id < floor })
		}
		for range 4 {
			ask := id + 2 - random.Uint64N(80)
			got, err := s.Get(ask, []byte("kept"))
			want, held := model[ask]
			if string(got) != "kept"+string(want) || held && err != nil || !held && !errors.Is(err, ErrNotFound) {
				t.Fatalf("block %d: got %d bytes, %v; want %d, %v", ask, len(got)-4, err, len(want), held)
			}
			if held {
				hits++
			}
		}
	}
	if m := s.store.db.Metrics(); hits < 500 || m.Flush.Count < 100 {
		t.Errorf("only %d hits and %d flushes", hits, m.Flush.Count)
	}
}

func TestLargeBlocksAndExtremeIDs(t *testing.T) {
	s, block := newScratch(t), blockOf(1, 24<<20)
	for _, id := range []uint64{0, math.MaxUint64} {
		must(t, s.Put(id, block))
		must(t, s.DropBelow(id))
		if got, err := s.Get(id, nil); err != nil || !bytes.Equal(got, block) {
			t.Fatalf("block %d: got %d bytes, %v", id, len(got), err)
		}
	}
	if held := s.store.db.Metrics().MemTable.Size; held > 3*s.sizes.memtable {
		t.Errorf("%d bytes in memtables", held)
	}
}

func TestLifeCycle(t *testing.T) {
	s := newScratch(t)
	must(t, s.DropBelow(9))
	_, err := s.Get(0, nil)
	if made, _ := os.ReadDir(s.parent); len(made) > 0 || !errors.Is(err, ErrNotFound) {
		t.Errorf("before any Put: made %v, got %v", made, err)
	}
	must(t, s.Put(5, []byte("first")))
	if s.Put(5, nil) == nil || s.Put(4, nil) == nil {
		t.Error("accepted an id that does not ascend")
	}
	if got, err := s.Get(5, nil); string(got) != "first" {
		t.Errorf("got %q, %v", got, err)
	}
	must(t, s.Close())
	_, err = s.Get(5, nil)
	for _, err := range []error{err, s.Put(6, nil), s.DropBelow(6)} {
		if !errors.Is(err, ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	}
}

func TestMissingParent(t *testing.T) {
	s := NewScratch(filepath.Join(t.TempDir(), "missing"))
	if err := s.Put(1, nil); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("got %v", err)
	}
	must(t, s.Close())
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestUseStaysBounded(t *testing.T) {
	cycles := uint64(2_000_000)
	if testing.Short() {
		cycles /= 4
	}
	s, block, before := newScratch(t), blockOf(1, 128), liveHeap()
	for id := uint64(1000); id < cycles; id++ {
		if err := errors.Join(s.Put(id, block), s.DropBelow(id-1000)); err != nil {
			t.Fatal(err)
		}
		if id%100_000 == 0 {
			disk, heap, m := diskUse(t, s), liveHeap()-before, s.store.db.Metrics()
			if disk > 16<<20 || heap > 12<<20 || m.MemTable.Size > 8<<20 || m.Total().TablesCount > 16 {
				t.Fatalf("after %d cycles: %d bytes on disk, %d on the heap\n%v", id, disk, heap, m)
			}
		}
	}
}

func BenchmarkScratch(b *testing.B) {
	for _, size := range []int{1 << 10, 64 << 10, 4 << 20} {
		block, held := blockOf(1, size), uint64(32<<20/size)
		b.Run(fmt.Sprintf("put and drop %d KB", size>>10), func(b *testing.B) {
			s := newScratch(b)
			b.SetBytes(int64(size))
			for id := held; b.Loop(); id++ {
				must(b, errors.Join(s.Put(id, block), s.DropBelow(id-held)))
			}
		})
		b.Run(fmt.Sprintf("get %d KB", size>>10), func(b *testing.B) {
			s := newScratch(b)
			for id := range held {
				must(b, s.Put(id, block))
			}
			b.SetBytes(int64(size))
			for b.Loop() {
				_, err := s.Get(rand.Uint64N(held), block[:0])
				must(b, err)
			}
		})
	}
}
