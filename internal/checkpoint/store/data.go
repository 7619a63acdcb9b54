package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"sync"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/warpbus/warpbus/timemgr"
)

// A Section is one kind of block. Those of a mark are written in this order.
type Section byte

// The sections.
const (
	EventBlocks Section = iota + 1
	PublicationBlocks
	CallBlocks
	entityBlocks
	pendingBlocks
	markBlock
)

// A blockKey is the key of a value in Pebble.
type blockKey struct {
	mark    int
	section Section
	number  int
}

func (k blockKey) bytes() []byte {
	b := binary.BigEndian.AppendUint32(make([]byte, 0, 9), uint32(k.mark))
	return binary.BigEndian.AppendUint32(append(b, byte(k.section)), uint32(k.number))
}

func checksum(key, block []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, block)
}

// A mark ends a stretch of a store's log, and is usually a checkpoint.
type mark struct {
	Time  Time   `json:"time"`
	Depth uint32 `json:"depth,omitempty"`
	// Events and Digest are of the whole run so far.
	Events uint64 `json:"events"`
	Digest uint64 `json:"digest"`
	// States is set for a checkpoint, and Logged if the stretch has all its events.
	States  bool   `json:"states"`
	Logged  bool   `json:"logged"`
	Final   bool   `json:"final,omitempty"`
	Failure string `json:"failure,omitempty"`
	// Label names a federate's save. Confirmed says that the last has been made by all.
	Label     string `json:"label,omitempty"`
	Confirmed bool   `json:"confirmed,omitempty"`

	Log []extent `json:"log,omitempty"`
	// Entities has the first entity of each of those blocks, and Pending counts the others.
	Entities []uint32 `json:"entities,omitempty"`
	Pending  int      `json:"pending,omitempty"`
}

// Stamp is where the stretch ends.
func (m *mark) Stamp() timemgr.Stamp { return timemgr.Stamp{Time: m.Time, Depth: m.Depth} }

// An extent is a block of the log, with the earliest and latest time in it.
type extent struct {
	Section Section `json:"section"`
	Number  int     `json:"number"`
	First   Time    `json:"first"`
	Last    Time    `json:"last"`
}

func dataOptions() *pebble.Options {
	return &pebble.Options{
		// Keys nearly ascend, so tables hardly overlap, and only pruning needs a compaction.
		DisableAutomaticCompactions: true,
		DisableTableStats:           true,
		CacheSize:                   1 << 20,
		MemTableSize:                8 << 20,
		MaxOpenFiles:                74, // the least that Pebble allows
	}
}

// unlocked spares Pebble its own lock, which it takes even to read, by writing a
// file. A store is written by one process once, under the store's lock.
type unlocked struct{ vfs.FS }

func (unlocked) Lock(string) (io.Closer, error) { return io.NopCloser(nil), nil }

// A source is a store that is being read. It is opened at its first use.
type source struct {
	status
	dir string
	// lenient leaves a missing table to be found by the reads that need it.
	lenient bool

	once  sync.Once
	store *database
	err   error
}

func (s *source) open() {
	options := dataOptions()
	options.ReadOnly, options.DisableConsistencyCheck = true, s.lenient
	s.err = fmt.Errorf("%w: %s cannot be opened", ErrDamaged, s.dir) // stands after a panic
	if s.store, s.err = openDatabase(unlocked{files}, s.dir, options); s.err != nil {
		s.err = fmt.Errorf("%w: %w", ErrDamaged, s.err)
	}
}

// get returns a block that the status or a mark says is there. Damage to one
// block leaves the others readable, so it goes past the store's latch.
func (s *source) get(k blockKey) (block []byte, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			block, err = nil, Damaged(s.dir, fmt.Errorf("%v", cause))
		}
	}()
	if s.once.Do(s.open); s.err != nil {
		return nil, s.err
	}
	key := k.bytes()
	value, held, err := s.store.db.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		err = fmt.Errorf("part of stretch %d is missing", k.mark)
	}
	if err != nil {
		return nil, Damaged(s.dir, err)
	}
	defer held.Close()
	size := len(value) - crc32.Size
	if size < 0 || checksum(key, value[:size]) != binary.LittleEndian.Uint32(value[size:]) {
		return nil, Damaged(s.dir, errChecksum)
	}
	return append([]byte(nil), value[:size]...), nil
}

func (s *source) close() {
	s.once.Do(func() {})
	if s.store != nil {
		_ = s.store.close() // nothing was written, and reads have reported their own faults
	}
	s.store, s.err = nil, ErrClosed
}
