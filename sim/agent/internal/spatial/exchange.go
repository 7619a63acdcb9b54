package spatial

import (
	"fmt"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/warpbus/warpbus/internal/checkpoint/codec"
)

// batchSize is the size beyond which a new batch is begun.
const batchSize = 1 << 20

// A batch is what one node says to another, over a reliable and ordered link. On
// the wire the run's fingerprint comes before it.
type batch struct {
	// Epoch counts the moves of borders that the sender has made.
	Epoch      int
	Columns    []columnDelta
	Deltas     []columnDelta
	Watermarks []watermark
	Bids       []bid
	Tallies    []tally
	Orders     []order
	Saved      []Delta

	size int `sim:"-"`
}

var batchCodec = mustCodec[batch]()

func mustCodec[T any]() *codec.Codec[T] {
	c, err := codec.For[T]()
	if err != nil {
		panic(err) // the type is one of this package's own
	}
	return c
}

type columnDelta struct {
	Column int
	Due    int64
	Delta
}

// A watermark says that a column has run all cycles before one, and sent their deltas.
type watermark struct {
	Column  int
	Stepped int64
}

// exchange is a node's traffic. The lead bounds all of it.
type exchange struct {
	fingerprint uint64
	epoch       int
	outgoing    [][]*batch
	pending     int
	// early has the batches of nodes that have already moved their borders.
	early     []*batch
	encoded   []byte
	uncounted uint64
}

func newExchange(n *Node, from *Snapshot) exchange {
	fingerprint, c := n.model.Fingerprint(), &n.cfg
	for _, word := range [...]uint64{c.Seed, uint64(c.Nodes), uint64(c.End), uint64(c.Lead), c.Settings, uint64(from.Cycle()), from.Counts().Digest} {
		fingerprint = mix(fingerprint, word)
	}
	types := fmt.Append(nil, *n.model.Message, n.model.Measures.String(), from.Salt)
	for _, k := range n.model.Kinds {
		types = fmt.Append(types, *k.State)
	}
	fingerprint = mix(fingerprint, xxhash.Sum64(types))
	return exchange{fingerprint: fingerprint, outgoing: make([][]*batch, c.Nodes)}
}

func (e *exchange) batchFor(node, size int) *batch {
	queue := e.outgoing[node]
	if last := len(queue) - 1; last < 0 || queue[last].Epoch != e.epoch || queue[last].size > batchSize {
		queue = append(queue, &batch{Epoch: e.epoch})
		e.outgoing[node] = queue
		e.pending++
	}
	b := queue[len(queue)-1]
	b.size += size
	return b
}

func (n *Node) broadcast(size int, write func(*batch)) {
	for node := range n.cfg.Nodes {
		if node != n.cfg.Index {
			write(n.batchFor(node, size))
		}
	}
}

// Flush sends what the node has for others. send must not keep the bytes.
func (n *Node) Flush(send func(node int, data []byte) error) error {
	if n.pending == 0 {
		return nil
	}
	n.pending = 0
	for node, queue := range n.outgoing {
		n.outgoing[node] = nil
		for _, b := range queue {
			n.encoded = batchCodec.Append(le.AppendUint64(n.encoded[:0], n.fingerprint), b)
			n.uncounted += uint64(len(n.encoded))
			if err := send(node, n.encoded); err != nil {
				return err
			}
		}
	}
	return nil
}

// Receive takes in what another node has flushed. Err tells of bad data.
func (n *Node) Receive(data []byte) {
	b := new(batch)
	switch {
	case n.err != nil:
	case len(data) < 8 || le.Uint64(data) != n.fingerprint:
		n.err = ErrMismatch
	case batchCodec.Decode(data[8:], b) != nil || !n.valid(b):
		n.err = fmt.Errorf("%w from another node", ErrMalformed)
	case b.Epoch > n.epoch:
		n.early = append(n.early, b)
	default:
		n.take(b)
		n.settle()
	}
}

func (n *Node) takeEarly() {
	early := n.early
	n.early = nil
	for _, b := range early {
		if b.Epoch > n.epoch {
			n.early = append(n.early, b)
		} else {
			n.take(b)
		}
	}
}

func (n *Node) take(b *batch) {
	for i := range b.Columns {
		p := &b.Columns[i]
		if n.columns[p.Column] != nil || !n.layout.holds(n.cfg.Index, p.Column) {
			n.err = fmt.Errorf("%w: column %d was not awaited", ErrMalformed, p.Column)
			return
		}
		col := newColumn(n.model, p.Column, p.Due, n.layout.owner[p.Column] == n.cfg.Index)
		col.unpack(&p.Delta)
		n.columns[p.Column] = col
	}
	for i := range b.Deltas {
		p := &b.Deltas[i]
		if col := n.columns[p.Column]; b.Epoch != n.epoch || (col != nil && p.Due <= col.cycle) {
			n.err = fmt.Errorf("%w: a delta for cycle %d has come too late", ErrMalformed, p.Due)
			return
		}
		n.inbound[p.Column] = append(n.inbound[p.Column], dueDelta{p.Due, &p.Delta})
	}
	for _, m := range b.Watermarks {
		n.stepped[m.Column] = max(n.stepped[m.Column], m.Stepped)
	}
	for i := range b.Tallies {
		n.count(&b.Tallies[i])
	}
	n.gathered = append(n.gathered, b.Saved...)
	for _, o := range b.Orders {
		n.accept(o)
	}
	for i := range b.Columns {
		n.advance(b.Columns[i].Column)
		n.offerAround(b.Columns[i].Column)
	}
	for _, m := range b.Watermarks {
		n.advanceAround(m.Column)
	}
	for _, claims := range b.Bids {
		n.takeBid(claims)
	}
}

// valid checks all in a batch that is used as an index.
func (n *Node) valid(b *batch) bool {
	columns := n.grid.cells
	badColumn := func(j int) bool { return j < 0 || j >= columns }
	badDelta := func(p columnDelta) bool { return badColumn(p.Column) || !p.valid(n.model) }
	badChange := func(p columnDelta) bool { return badColumn(p.Column) || !p.validUpTo(n.model, written) }
	badMark := func(m watermark) bool { return badColumn(m.Column) }
	badTally := func(t tally) bool {
		loads := 0
		if n.dispatcher.decidesAt(t.Cycle + 1) {
			loads = columns
		}
		return len(t.Adds) != len(n.model.Figures) || len(t.Occupied) != (columns+63)/64 || len(t.Loads) != loads || !t.Far.valid(n.model)
	}
	badOrder := func(o order) bool {
		c := o.Cuts
		return c != nil && (len(c) != n.cfg.Nodes+1 || c[0] != 0 || c[len(c)-1] != columns ||
			!slices.IsSorted(c) || len(slices.Compact(slices.Clone(c))) != len(c))
	}
	return !slices.ContainsFunc(b.Saved, func(p Delta) bool { return !p.valid(n.model) }) &&
		!slices.ContainsFunc(b.Columns, badDelta) && !slices.ContainsFunc(b.Deltas, badChange) &&
		!slices.ContainsFunc(b.Bids, func(b bid) bool { return badColumn(b.Column) }) &&
		!slices.ContainsFunc(b.Watermarks, badMark) && !slices.ContainsFunc(b.Tallies, badTally) && !slices.ContainsFunc(b.Orders, badOrder)
}
