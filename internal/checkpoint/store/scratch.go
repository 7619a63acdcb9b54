package store

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"sync"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

var (
	// ErrNotFound means that a block was never put, or has been dropped.
	ErrNotFound = errors.New("checkpoint: no such block")
	// ErrClosed means that the store was used after Close.
	ErrClosed = errors.New("checkpoint: the store is closed")
)

// scratchSizes are in bytes.
type scratchSizes struct {
	part     int    // blocks are cut into parts, so that a large one costs no more memory than a small one
	memtable uint64 // Pebble holds up to three
	stretch  int    // space is given back in stretches of this much
	manifest int64  // Pebble's log of its files is rewritten past this size
}

// partOverhead is roughly what a part takes beside its bytes.
const partOverhead = 32

// Scratch is a temporary store of numbered blocks, which are put in ascending order and dropped oldest first.
// It takes about 15 MB of memory, and on disk a few MB more than the blocks that it holds.
//
// Writes reach the disk in the background, so a fault may be reported by a later call. From then on Put, Get
// and DropBelow all return that error. A Scratch is safe for concurrent use.
type Scratch struct {
	parent string
	files  vfs.FS
	sizes  scratchSizes

	mu       sync.Mutex
	store    *database // nil until the first Put
	closed   bool
	last     uint64   // the newest block
	floor    uint64   // blocks below it are dropped
	empty    bool     // the newest block is dropped too
	ends     []uint64 // the last block of each full stretch still on disk
	unmarked int      // bytes put since the last full stretch
}

// NewScratch returns an empty store. The first Put makes its folder under parent,
// or under the system's temporary folder if parent is empty.
func NewScratch(parent string) *Scratch {
	return &Scratch{
		parent: parent,
		files:  vfs.Default,
		sizes:  scratchSizes{part: 128 << 10, memtable: 2 << 20, stretch: 4 << 20, manifest: 256 << 10},
		empty:  true,
	}
}

func (s *Scratch) open() error {
	dir, err := os.MkdirTemp(s.parent, "warpbus-rollback-")
	if err != nil {
		return fmt.Errorf("checkpoint: cannot make a folder for rollback history: %w", err)
	}
	options := &pebble.Options{
		DisableWAL: true,
		// Keys ascend, so tables never overlap and are cut away whole: there is nothing to compact.
		DisableAutomaticCompactions: true,
		DisableTableStats:           true,
		CacheSize:                   1 << 20,
		MemTableSize:                s.sizes.memtable,
		MaxManifestFileSize:         s.sizes.manifest,
		MaxOpenFiles:                74, // the least that Pebble allows
	}
	options.ApplyCompressionSettings(func() pebble.DBCompressionSettings { return pebble.DBCompressionNone })
	if s.store, err = openDatabase(s.files, dir, options); err != nil {
		return errors.Join(err, os.RemoveAll(dir))
	}
	return nil
}

func (s *Scratch) usable() error {
	switch {
	case s.closed:
		return ErrClosed
	case s.store == nil:
		return nil
	default:
		return s.store.failure()
	}
}

// A part's key is its block and its place in it. Its value is one of these bytes, then its share of the block.
const (
	lastPart byte = iota
	moreParts
)

func partKey(id uint64, part uint32) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(make([]byte, 0, 12), id), part)
}

// Put stores a copy of block. Its id must exceed every id put before.
func (s *Scratch) Put(id uint64, block []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.usable(); err != nil {
		return err
	}
	if s.store == nil {
		if err := s.open(); err != nil {
			return err
		}
	} else if id <= s.last {
		return fmt.Errorf("checkpoint: block %d was put after block %d; ids must ascend", id, s.last)
	}
	for part, rest := uint32(0), block; part == 0 || len(rest) > 0; part++ {
		size := min(len(rest), s.sizes.part)
		err := s.store.use(func(db *pebble.DB) error { return putPart(db, partKey(id, part), rest[:size], size < len(rest)) })
		if err != nil {
			return err
		}
		rest = rest[size:]
	}
	if s.empty {
		s.floor, s.empty = id, false
	}
	s.last = id
	if s.unmarked += len(block) + partOverhead; s.unmarked >= s.sizes.stretch {
		s.ends, s.unmarked = append(s.ends, id), 0
	}
	return nil
}

func putPart(db *pebble.DB, key, share []byte, more bool) error {
	batch := db.NewBatch()
	set := batch.SetDeferred(len(key), 1+len(share))
	copy(set.Key, key)
	set.Value[0] = lastPart
	if more {
		set.Value[0] = moreParts
	}
	copy(set.Value[1:], share)
	return errors.Join(set.Finish(), batch.Commit(pebble.NoSync), batch.Close())
}

// Get appends block id to dst. On an error, such as [ErrNotFound], it returns dst as it was.
func (s *Scratch) Get(id uint64, dst []byte) ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.usable(); err != nil {
		return dst, err
	}
	block, found := dst, false
	if !s.empty && s.floor <= id && id <= s.last {
		err := s.store.use(func(db *pebble.DB) (err error) {
			block, found, err = appendParts(db, id, dst)
			return err
		})
		if err != nil {
			return dst, err
		}
	}
	if !found {
		return dst, fmt.Errorf("%w: %d", ErrNotFound, id)
	}
	return block, nil
}

func appendParts(db *pebble.DB, id uint64, dst []byte) (block []byte, found bool, err error) {
	for part, more := uint32(0), true; more; part++ {
		value, held, err := db.Get(partKey(id, part))
		if part == 0 && errors.Is(err, pebble.ErrNotFound) {
			return nil, false, nil
		}
		if err != nil {
			return nil, false, fmt.Errorf("reading block %d: %w", id, err)
		}
		more, dst = value[0] == moreParts, append(dst, value[1:]...)
		if err := held.Close(); err != nil {
			return nil, false, err
		}
	}
	return dst, true, nil
}

// DropBelow forgets the blocks put so far whose ids are below id. Most calls do no I/O.
func (s *Scratch) DropBelow(id uint64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.usable(); err != nil {
		return err
	}
	s.floor, s.empty = max(s.floor, id), s.empty || id > s.last
	var end []byte
	for ; len(s.ends) > 0 && s.ends[0] < id; s.ends = s.ends[1:] {
		end = partKey(s.ends[0]+1, 0)
	}
	if end == nil {
		return nil
	}
	// Unlike a deletion, an excision leaves no tombstone and frees the files at once.
	return s.store.use(func(db *pebble.DB) error {
		return db.Excise(context.Background(), pebble.KeyRange{Start: partKey(0, 0), End: end})
	})
}

// Close removes the store's folder. It fails only if that cannot be done, and may be called again.
func (s *Scratch) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	wasOpen := s.store != nil && !s.closed
	s.closed = true
	if wasOpen {
		_ = s.store.close() // a fault no longer matters, as the blocks are being thrown away
	}
	if s.store == nil {
		return nil
	}
	if err := os.RemoveAll(s.store.dir); err != nil {
		return fmt.Errorf("checkpoint: cannot remove rollback history: %w", err)
	}
	return nil
}
