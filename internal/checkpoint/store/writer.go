package store

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/cockroachdb/pebble/v2"

	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/checkpoint/saved"
	"github.com/warpbus/warpbus/timemgr"
)

const (
	// blockSize is the size at which a block is ended.
	blockSize = 64 << 10
	// pruneSize is how much of old checkpoints is worth a compaction.
	pruneSize = 8 << 20
)

// A Part is one node's share in an attempt at a run.
type Part struct {
	Run  *Run
	Node int
	// Placement hashes the node of each entity.
	Placement uint64
	// Logged says that Log will get every event.
	Logged bool
	// Keep is the number of checkpoints to keep, at least 2, or 0 for all.
	Keep int
	// Resumption is nil for the first attempt.
	Resumption *Resumption
}

// A Barrier is a moment that all nodes have reached, with their sums so far.
type Barrier struct {
	At             timemgr.Stamp
	Events, Digest uint64
	Final          bool
	Failure        string
}

// A Writer records one node of a run. Its first failure is
// final, and leaves what was committed before it. It is not safe for concurrent use.
type Writer struct {
	part   Part
	dir    string
	status status
	lock   io.Closer
	store  *database
	err    error
	pruned int // marks

	mark   mark
	blocks [markBlock]openBlock
}

type openBlock struct {
	wire.Writer
	number      int
	first, last Time
}

// Create makes a node's store in the folder. It returns ErrExists if that is there.
func (f *Folder) Create(p Part) (*Writer, error) {
	s := status{Attempt: 1, Node: p.Node, Nodes: p.Run.Nodes, Placement: p.Placement}
	if r := p.Resumption; r != nil {
		s.Attempt, s.From = r.Attempt, r.from
	}
	w := &Writer{part: p, dir: f.path(&s, ""), status: s}
	if err := w.create(); err != nil {
		w.fail(err)
		return nil, w.Close()
	}
	return w, nil
}

// makeFolder makes a folder and its parents so that they outlast a crash.
func makeFolder(dir string) error {
	parent := files.PathDir(dir)
	if _, err := files.Stat(parent); errors.Is(err, fs.ErrNotExist) && parent != dir {
		if err := makeFolder(parent); err != nil {
			return err
		}
	}
	if err := files.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	return syncFolder(parent)
}

func (w *Writer) create() (err error) {
	if _, err := files.Stat(w.dir); err == nil {
		return ErrExists
	}
	if err := makeFolder(w.dir); err != nil {
		return err
	}
	if w.lock, err = files.hold(files.PathJoin(w.dir, lockFile)); err != nil {
		return err
	}
	if _, err := files.Stat(files.PathJoin(w.dir, runFile)); err == nil {
		return ErrExists
	}
	if err := writeSealed(w.dir, runFile, w.part.Run); err != nil {
		return err
	}
	if err := writeSealed(w.dir, statusFile, &w.status); err != nil {
		return err
	}
	if w.store, err = openDatabase(unlocked{files}, files.PathJoin(w.dir, dataFolder), dataOptions()); err != nil {
		return err
	}
	return syncFolder(w.dir)
}

func (w *Writer) fail(err error) {
	if w.err == nil && err != nil {
		w.err = fmt.Errorf("recording in %s: %w", w.dir, err)
	}
}

// Err is the writer's failure.
func (w *Writer) Err() error { return w.err }

func (w *Writer) put(k blockKey, block []byte, durability *pebble.WriteOptions) {
	if w.err != nil {
		return
	}
	key := k.bytes()
	value := binary.LittleEndian.AppendUint32(block, checksum(key, block))
	w.fail(w.store.use(func(db *pebble.DB) error { return db.Set(key, value, durability) }))
}

// room returns the block to which something of a time is to be appended.
func (w *Writer) room(s Section, at Time) *wire.Writer {
	b := &w.blocks[s]
	if len(b.Buf) >= blockSize {
		w.cut(s)
	}
	if len(b.Buf) == 0 {
		b.first, b.last = at, at
	}
	b.first, b.last = min(b.first, at), max(b.last, at)
	return &b.Writer
}

func (w *Writer) cut(s Section) {
	b := &w.blocks[s]
	if len(b.Buf) == 0 {
		return
	}
	w.put(blockKey{w.status.Marks, s, b.number}, b.Buf, pebble.NoSync)
	if s == pendingBlocks {
		w.mark.Pending++
	} else if s != entityBlocks {
		w.mark.Log = append(w.mark.Log, extent{s, b.number, b.first, b.last})
	}
	*b = openBlock{Writer: wire.Writer{Buf: b.Buf[:0]}, number: b.number + 1}
}

// Log adds a committed event or publication. They need only be nearly in order.
func (w *Writer) Log(e *saved.Event) {
	s := EventBlocks
	if e.Kind == saved.Publication {
		s = PublicationBlocks
	}
	e.Append(w.room(s, e.At.Time))
}

type stateSink struct{ *Writer }

func (w stateSink) Entity(e *saved.Entity) {
	block := w.room(entityBlocks, 0)
	if len(block.Buf) == 0 {
		w.mark.Entities = append(w.mark.Entities, e.ID)
	}
	e.Append(block)
}

func (w stateSink) Pending(e *saved.Event) { e.Append(w.room(pendingBlocks, 0)) }

// Commit makes the log durable up to a barrier, with the node's part of a
// checkpoint unless states is nil. No node may pass the barrier before its own
// Commit has returned.
func (w *Writer) Commit(b Barrier, states saved.Source) error {
	m := &w.mark
	m.Time, m.Depth, m.Events, m.Digest, m.Final, m.Failure = b.At.Time, b.At.Depth, b.Events, b.Digest, b.Final, b.Failure
	m.States, m.Logged = states != nil, w.part.Logged
	if states != nil {
		w.fail(states(stateSink{w}))
	}
	for s := EventBlocks; s < markBlock; s++ {
		w.cut(s)
		w.blocks[s].number = 0
	}
	text, err := json.Marshal(m)
	w.fail(err)
	w.put(blockKey{w.status.Marks, markBlock, 0}, text, pebble.Sync)
	stateBlocks := len(m.Entities) + m.Pending
	*m = mark{}
	if w.err != nil {
		return w.err
	}
	// The checkpoint before this one is complete, as every node has passed it.
	if w.status.Marks++; w.part.Keep > 0 && states != nil {
		w.status.Oldest = max(0, w.status.Marks-max(2, w.part.Keep))
	}
	w.fail(writeSealed(w.dir, statusFile, &w.status))
	if (w.status.Oldest-w.pruned)*stateBlocks*blockSize >= pruneSize {
		w.prune()
	}
	return w.err
}

// prune gives back the space of the checkpoints that are no longer kept.
func (w *Writer) prune() {
	for ; w.pruned < w.status.Oldest && w.err == nil; w.pruned++ {
		first, end := blockKey{w.pruned, entityBlocks, 0}.bytes(), blockKey{w.pruned, markBlock, 0}.bytes()
		w.fail(w.store.use(func(db *pebble.DB) error {
			if err := db.DeleteRange(first, end, pebble.NoSync); err != nil || (!w.part.Logged && w.pruned+1 < w.status.Oldest) {
				return err
			}
			if !w.part.Logged {
				first = blockKey{}.bytes() // nothing but marks lies between, and they share a table
			}
			return db.Compact(context.Background(), first, end, false)
		}))
	}
}

// tidy leaves all in tables, so that a reader has no write-ahead log to go through.
// The files of those logs, which Pebble keeps to use again, can then go.
func (w *Writer) tidy() {
	if w.prune(); w.err == nil {
		w.fail(w.store.use((*pebble.DB).Flush))
	}
	if w.fail(w.store.close()); w.err != nil {
		return
	}
	names, err := files.List(w.store.dir)
	w.fail(err)
	for _, name := range names {
		if isWriteAheadLog(name) {
			w.fail(files.Remove(files.PathJoin(w.store.dir, name)))
		}
	}
}

// Close lets go of the store, and returns the writer's failure. What has not been
// committed is not part of the recording.
func (w *Writer) Close() error {
	if w.store != nil {
		w.tidy()
	}
	if w.lock != nil {
		w.fail(w.lock.Close())
	}
	err := w.err
	w.store, w.lock, w.err = nil, nil, ErrClosed
	return err
}
