// Package saved encodes the events and entities that a recording holds.
//
// These bytes are kept for ever, so they are apart from what the engine uses for
// rollback and between nodes, which may change. docs/storage.md gives the format.
package saved

import (
	"cmp"
	"math"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/timemgr"
)

// Outside is the sender of what comes from other federates.
const Outside = math.MaxUint32

// A Kind says what an event is.
type Kind uint8

// The kinds of event.
const (
	Message Kind = iota
	Timer
	// Change sets an entity's regions on a topic. Only checkpoints hold it.
	Change
	// Publication is the source of the messages with its stamp, sender and Seq.
	// Only the log holds it.
	Publication

	kindBits = 2
)

// An Event is one that has run or, in a checkpoint, has yet to.
type Event struct {
	At               timemgr.Stamp
	Sender, Receiver uint32
	Seq              uint64
	Kind             Kind
	Timer            uint32
	// The event made its receiver's sends from Before+1 to After.
	Before, After uint64
	Data          []byte
}

// Append encodes the event.
func (e *Event) Append(w *wire.Writer) {
	w.Stamp(e.At)
	w.Uint(uint64(e.Timer)<<kindBits | uint64(e.Kind))
	w.Uint(uint64(e.Sender))
	w.Uint(uint64(e.Receiver))
	w.Uint(e.Seq)
	w.Uint(e.Before)
	w.Uint(e.After - e.Before)
	w.Bytes(e.Data)
}

// Read decodes an event, whose Data stays part of the block.
func (e *Event) Read(r *wire.Reader) {
	e.At = r.Stamp()
	tag := r.Uint32()
	e.Kind, e.Timer = Kind(tag%(1<<kindBits)), tag>>kindBits
	e.Sender, e.Receiver, e.Seq, e.Before = r.Uint32(), r.Uint32(), r.Uint(), r.Uint()
	e.After, e.Data = e.Before+r.Uint(), r.Bytes()
}

// Compare orders events as they run, with a publication before its deliveries.
// Each node numbers for itself what comes from outside, so there the receiver
// goes first.
func (e *Event) Compare(o *Event) int {
	if e.At != o.At {
		return e.At.Compare(o.At)
	}
	if e.Sender == Outside && o.Sender == Outside {
		return cmp.Or(cmp.Compare(e.Receiver, o.Receiver), cmp.Compare(e.Seq, o.Seq))
	}
	return cmp.Or(cmp.Compare(e.Sender, o.Sender), cmp.Compare(e.Seq, o.Seq), cmp.Compare(o.Kind, e.Kind), cmp.Compare(e.Receiver, o.Receiver))
}

// Published is the Data of a Publication.
type Published struct {
	Sent    timemgr.Stamp
	Topic   string
	Regions []ddm.Region
	Message []byte
}

// Bytes encodes the publication.
func (p *Published) Bytes() []byte {
	var w wire.Writer
	w.Stamp(p.Sent)
	w.Text(p.Topic)
	w.Regions(p.Regions)
	w.Bytes(p.Message)
	return w.Buf
}

// ReadPublished decodes what Bytes made.
func ReadPublished(data []byte) (Published, error) {
	var r wire.Reader
	r.Reset(data)
	p := Published{r.Stamp(), r.Text(), r.Regions(nil), r.Bytes()}
	return p, r.Err()
}

// A PendingTimer names the event that a timer waits for.
type PendingTimer struct {
	Number uint32
	Seq    uint64
}

// An Entity is all that one entity's future depends on.
type Entity struct {
	ID uint32
	// Random is its stream, as rand.PCG marshals it.
	Random []byte
	// Seq counts its sends, and History hashes the events that it has handled.
	Seq, History uint64
	Timers       []PendingTimer
	State        []byte
}

// Append encodes the entity.
func (e *Entity) Append(w *wire.Writer) {
	w.Uint(uint64(e.ID))
	w.Bytes(e.Random)
	w.Uint(e.Seq)
	w.Uint(e.History)
	w.Count(len(e.Timers))
	for _, t := range e.Timers {
		w.Uint(uint64(t.Number))
		w.Uint(t.Seq)
	}
	w.Bytes(e.State)
}

// Read decodes an entity, whose bytes stay part of the block.
func (e *Entity) Read(r *wire.Reader) {
	*e = Entity{ID: r.Uint32(), Random: r.Bytes(), Seq: r.Uint(), History: r.Uint()}
	for range r.Count() {
		e.Timers = append(e.Timers, PendingTimer{r.Uint32(), r.Uint()})
	}
	e.State = r.Bytes()
}

// A Sink takes a node's part of a checkpoint: its entities in order, and then
// their pending events and subscriptions. It must not keep its arguments.
type Sink interface {
	Entity(*Entity)
	Pending(*Event)
}

// A Source hands a checkpoint to a sink.
type Source func(Sink) error
