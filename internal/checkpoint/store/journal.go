package store

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"slices"

	"github.com/cockroachdb/pebble/v2"
)

const (
	journalFormat = 1
	// A journal's folder holds these three.
	journalMark  = "journal.json"
	journalLock  = "journal.lock"
	journalStore = "journal"
	// journalBacklog bounds the entries that wait for the disk.
	journalBacklog = 1024
)

type journalStamp struct {
	Journal int `json:"journal"`
}

// A Journal is a durable list of entries. They go to disk
// as fast as it syncs, many at once under load, and a crash leaves some prefix of
// them. It is not safe for concurrent use.
type Journal struct {
	dir     string
	lock    io.Closer
	store   *database
	next    uint64
	backlog chan []byte
	written chan struct{}
}

// CreateJournal starts a journal in dir. It returns ErrExists unless that is
// empty or missing.
func CreateJournal(dir string) (*Journal, error) {
	if held, _ := files.List(dir); len(held) > 0 {
		return nil, fmt.Errorf("%w, or something else: %s is not empty", ErrExists, dir)
	}
	if err := makeFolder(dir); err != nil {
		return nil, err
	}
	if err := writeSealed(dir, journalMark, &journalStamp{journalFormat}); err != nil {
		return nil, err
	}
	return OpenJournal(dir)
}

// OpenJournal opens a journal to read and add to. It returns ErrNoRecording,
// ErrInUse, ErrNewerFormat or ErrDamaged.
func OpenJournal(dir string) (*Journal, error) {
	var stamp journalStamp
	switch err := readSealed(files.PathJoin(dir, journalMark), &stamp); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s is %w of a search", dir, ErrNoRecording)
	case err != nil:
		return nil, err
	case stamp.Journal != journalFormat:
		return nil, fmt.Errorf("%w: %s has version %d, and this program reads %d", ErrNewerFormat, dir, stamp.Journal, journalFormat)
	}
	lockPath := files.PathJoin(dir, journalLock)
	if held, _ := files.held(lockPath); held {
		return nil, fmt.Errorf("%w: %s", ErrInUse, dir)
	}
	lock, err := files.hold(lockPath)
	if err != nil {
		return nil, err
	}
	j := &Journal{dir: dir, lock: lock, backlog: make(chan []byte, journalBacklog), written: make(chan struct{})}
	if j.store, err = openDatabase(unlocked{files}, files.PathJoin(dir, journalStore), &pebble.Options{CacheSize: 1 << 20}); err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	err = j.scan(func(it *pebble.Iterator) {
		if it.Last() && len(it.Key()) == 8 {
			j.next = binary.BigEndian.Uint64(it.Key()) + 1
		}
	})
	go j.write()
	if err != nil {
		return nil, j.Close()
	}
	return j, nil
}

func (j *Journal) scan(visit func(*pebble.Iterator)) error {
	return j.store.use(func(db *pebble.DB) error {
		it, err := db.NewIter(nil)
		if err != nil {
			return err
		}
		visit(it)
		return it.Close()
	})
}

// Read passes the entries on disk to visit, in order, until it returns an error.
// An entry is valid only during the call.
func (j *Journal) Read(visit func(entry []byte) error) (err error) {
	failure := j.scan(func(it *pebble.Iterator) {
		for number, more := uint64(0), it.First(); more && err == nil; number, more = number+1, it.Next() {
			value := it.Value()
			entry := value[min(4, len(value)):]
			if key, want := sealEntry(number, entry); slices.Equal(key, it.Key()) && slices.Equal(want, value) {
				err = visit(entry)
			} else {
				err = Damaged(j.dir, fmt.Errorf("entry %d is missing, or its checksum is wrong", number))
			}
		}
	})
	return errors.Join(failure, err)
}

func sealEntry(number uint64, entry []byte) (key, value []byte) {
	value = binary.BigEndian.AppendUint32(make([]byte, 0, 4+len(entry)), crc32.Checksum(entry, castagnoli))
	return binary.BigEndian.AppendUint64(nil, number), append(value, entry...)
}

// Append adds an entry, and keeps the slice. It waits only if the disk is far
// behind, so a fault is reported by a later call.
func (j *Journal) Append(ctx context.Context, entry []byte) error {
	select {
	case j.backlog <- entry: // if there is room, even once ctx has ended
		return j.store.failure()
	default:
	}
	select {
	case j.backlog <- entry:
		return j.store.failure()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (j *Journal) write() {
	defer close(j.written)
	for first := range j.backlog {
		entries := [][]byte{first}
		for range len(j.backlog) {
			entries = append(entries, <-j.backlog)
		}
		_ = j.store.use(func(db *pebble.DB) error { // the store keeps its failure
			batch := db.NewBatch()
			defer func() { _ = batch.Close() }()
			for _, entry := range entries {
				key, value := sealEntry(j.next, entry)
				if err := batch.Set(key, value, nil); err != nil {
					return err
				}
				j.next++
			}
			return batch.Commit(pebble.Sync)
		})
	}
}

// Close returns once every entry is on disk, or says why one is not. Nothing may be called after it.
func (j *Journal) Close() error {
	close(j.backlog)
	<-j.written
	return errors.Join(j.store.close(), j.lock.Close())
}
