package store

import (
	"errors"
	"fmt"
	"math"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// A database is an open Pebble database that neither prints, exits nor hangs. Its first failure is final.
type database struct {
	dir   string
	db    *pebble.DB // reached only through use
	latch errorLatch
}

// openDatabase opens dir with the caller's tuning, to which it adds the format and the handling of failures.
// Options that disable the log also give up syncing: nothing of such a store outlives a crash.
func openDatabase(files vfs.FS, dir string, options *pebble.Options) (*database, error) {
	s := &database{dir: dir}
	options.FS = &latchedFS{FS: files, latch: &s.latch, durable: !options.DisableWAL}
	options.FormatMajorVersion = pebble.FormatTableFormatV6 // pinned, as upgrades are permanent
	options.Logger = quietLogger{&s.latch}
	options.EventListener = &pebble.EventListener{
		BackgroundError: func(err error) {
			if !errors.Is(err, pebble.ErrCancelledCompaction) {
				s.latch.set(err)
			}
		},
		DataCorruption: func(info pebble.DataCorruptionInfo) { s.latch.set(info.Details) },
	}
	// Writers must never wait for a compaction, which a read fault can fail for ever.
	options.L0StopWritesThreshold = math.MaxInt32
	options.Experimental.CompactionScheduler = new(serialScheduler)

	db, err := pebble.Open(dir, options)
	s.latch.set(err)
	s.db = db
	if err := s.failure(); err != nil {
		if db != nil {
			_ = db.Close()
		}
		return nil, err
	}
	return s, nil
}

// use runs work unless the store has failed. Any error from work fails the store.
func (s *database) use(work func(*pebble.DB) error) error {
	if s.latch.err() == nil {
		s.latch.set(work(s.db))
	}
	return s.failure()
}

func (s *database) failure() error {
	if err := s.latch.err(); err != nil {
		return fmt.Errorf("checkpoint: the store in %s failed; check the disk and its free space: %w", s.dir, err)
	}
	return nil
}

// close releases the store, and returns its failure if it had one.
func (s *database) close() error {
	s.latch.set(s.db.Close())
	return s.failure()
}

// quietLogger stands in for Pebble's logger, which prints, and exits on Fatalf.
type quietLogger struct{ latch *errorLatch }

func (quietLogger) Infof(string, ...any)  {}
func (quietLogger) Errorf(string, ...any) {}

func (l quietLogger) Fatalf(format string, args ...any) {
	l.latch.set(fmt.Errorf(format, args...))
}
