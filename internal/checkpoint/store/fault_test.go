package store

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
)

// fault fails the file operation with the given number and, if it is lasting, all that follow.
type fault struct {
	at      int64
	lasting bool
	seen    atomic.Int64
}

func (f *fault) wrap(files vfs.FS) vfs.FS {
	return errorfs.Wrap(files, errorfs.InjectorFunc(func(errorfs.Op) error {
		if n := f.seen.Add(1); n == f.at || f.lasting && n > f.at {
			return syscall.EIO
		}
		return nil
	}))
}

// sweepFaults runs work with a fault at each of its file operations in turn. Work says whether it saw an error.
func sweepFaults(t *testing.T, work func(*fault) bool) {
	t.Helper()
	for _, lasting := range []bool{false, true} {
		reported := 0
		for at := int64(1); ; at++ {
			f := &fault{at: at, lasting: lasting}
			failed := work(f)
			if f.seen.Load() < at {
				if failed || reported < int(at)/2 {
					t.Fatalf("%d of %d faults were reported; failure with no fault: %v", reported, at-1, failed)
				}
				break
			}
			if failed {
				reported++
			}
		}
	}
}

// churn returns the first error, and fails the test on a wrong answer.
func churn(t *testing.T, s *Scratch, blocks uint64) error {
	t.Helper()
	const size, held = 9 << 10, 10
	for id := range blocks {
		if err := s.Put(id, blockOf(id, size)); err != nil {
			return err
		}
		if id < held {
			continue
		}
		got, err := s.Get(id-held, nil)
		if errors.Is(err, ErrNotFound) || err == nil && !bytes.Equal(got, blockOf(id-held, size)) {
			t.Fatalf("block %d: wrong answer, %v", id-held, err)
		}
		if err := errors.Join(err, s.DropBelow(id-held)); err != nil {
			return err
		}
	}
	return nil
}

func TestScratchReportsAFaultAnywhere(t *testing.T) {
	parent := t.TempDir()
	sweepFaults(t, func(f *fault) bool {
		s := NewScratch(parent)
		s.files, s.sizes = f.wrap(vfs.NewMem()), tiny
		err := churn(t, s, 24)
		if err != nil && s.store != nil && s.Put(1000, nil) == nil {
			t.Fatalf("fault %d: Put worked after %v", f.at, err)
		}
		must(t, s.Close())
		return err != nil
	})
	if left, err := os.ReadDir(parent); err != nil || len(left) > 0 {
		t.Errorf("left %v, %v", left, err)
	}
}

func TestFullDisk(t *testing.T) {
	s := newScratch(t)
	var full atomic.Bool
	s.files = errorfs.Wrap(vfs.Default, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if full.Load() && op.Kind == errorfs.OpFileWrite {
			return syscall.ENOSPC
		}
		return nil
	}))
	must(t, s.Put(1, blockOf(1, 1000)))
	full.Store(true)
	putErr := s.Put(2, make([]byte, 32<<20))
	_, getErr := s.Get(1, nil)
	for _, err := range []error{putErr, getErr, s.DropBelow(1)} {
		if !errors.Is(err, syscall.ENOSPC) {
			t.Errorf("got %v", err)
		}
	}
}

func TestDamagedTables(t *testing.T) {
	for name, damage := range map[string]func(path string) error{
		"removed":   os.Remove,
		"truncated": func(path string) error { return os.Truncate(path, 100) },
		"changed": func(path string) error {
			b, err := os.ReadFile(path)
			if err != nil {
				return err
			}
			b[500] ^= 1
			return os.WriteFile(path, b, 0o600)
		},
	} {
		s := newScratch(t)
		must(t, s.Put(1, blockOf(1, 1000)))
		must(t, s.store.db.Flush())
		tables, err := filepath.Glob(filepath.Join(s.store.dir, "*.sst"))
		must(t, err)
		must(t, damage(tables[0]))
		if got, err := s.Get(1, nil); err == nil || errors.Is(err, ErrNotFound) || got != nil {
			t.Errorf("%s: got %d bytes, %v", name, len(got), err)
		}
	}
}

func TestDurableStoreKeepsWhatItAcknowledged(t *testing.T) {
	key := func(i int) []byte { return fmt.Append(nil, i%7, "/", i) }
	sweepFaults(t, func(f *fault) bool {
		disk, acknowledged := vfs.NewCrashableMem(), 0
		s, err := openDatabase(f.wrap(disk), "store", &pebble.Options{
			MemTableSize: tiny.memtable, MaxManifestFileSize: 1, L0CompactionThreshold: 1,
		})
		if err != nil {
			return true
		}
		for acknowledged < 16 && err == nil {
			err = s.use(func(db *pebble.DB) error {
				return db.Set(key(acknowledged), blockOf(uint64(acknowledged), 6<<10), pebble.Sync)
			})
			if err == nil {
				acknowledged++
			}
		}
		failed := s.close() != nil

		s, err = openDatabase(disk.CrashClone(vfs.CrashCloneCfg{}), "store", &pebble.Options{})
		must(t, err)
		for i := range acknowledged {
			got, held, err := s.db.Get(key(i))
			if err != nil || !bytes.Equal(got, blockOf(uint64(i), 6<<10)) {
				t.Fatalf("fault %d lost write %d: %v", f.at, i, err)
			}
			must(t, held.Close())
		}
		must(t, s.close())
		return failed
	})
}
