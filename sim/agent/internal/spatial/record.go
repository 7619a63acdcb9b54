package spatial

import (
	"cmp"
	"encoding/binary"
	"iter"
	"math"
	"slices"
	"strconv"
)

// An ID identifies an agent. Founders are numbered from 1. A child's ID is a hash
// of the seed, its parent's and the moment of its birth.
type ID uint64

// A Phase is a stage of an agent's life.
type Phase uint8

// The phases. An agent in transfer is a record in a delta, between two cycles, so
// no step can see it.
const (
	Created Phase = iota
	Active
	Suspended
	Waiting
	Deleted
	// written marks a value that was set for a cell, in a delta. Its Wake is the lot.
	written
)

// String is the phase's name in lower case.
func (p Phase) String() string {
	names := [...]string{"created", "active", "suspended", "waiting", "deleted"}
	if int(p) < len(names) {
		return names[p]
	}
	return "phase " + strconv.Itoa(int(p))
}

// A Ref says who an agent is, and where it was seen.
type Ref struct {
	ID   ID
	At   Point
	Kind uint16
}

// An Agent is all that there is to one agent, apart from its inbox.
type Agent struct {
	Ref
	Phase Phase
	// Wake is the cycle of its next step, unless a message ends its wait.
	Wake  int64
	State []byte
}

// A Message is on its way or in an inbox.
type Message struct {
	To, From Ref
	// Sent is the cycle of sending, and Seq counts the messages of that step.
	Sent int64
	Seq  uint32
	// Anywhere lets it find an agent that is not near To.At.
	Anywhere bool
	Data     []byte
}

// sortInbox orders messages by cycle, and within one by a lot that is drawn afresh for
// each seed, receiver and cycle, so that no sender is favoured.
func sortInbox(inbox []Message, salt uint64) {
	slices.SortFunc(inbox, func(a, b Message) int {
		if a.Sent != b.Sent {
			return cmp.Compare(a.Sent, b.Sent)
		}
		draw := mix(uint64(a.To.ID)^salt, uint64(a.Sent))
		return cmp.Or(cmp.Compare(mix(draw, uint64(a.From.ID)), mix(draw, uint64(b.From.ID))), cmp.Compare(a.Seq, b.Seq))
	})
}

// Records have a head of fixed size, which ends with the length of their bytes.
const (
	refSize     = 26
	agentHead   = refSize + 13
	messageHead = 2*refSize + 17
)

var le = binary.LittleEndian

func (r *Ref) append(b []byte) []byte {
	b = le.AppendUint64(b, uint64(r.ID))
	b = le.AppendUint64(le.AppendUint64(b, math.Float64bits(r.At.X)), math.Float64bits(r.At.Y))
	return le.AppendUint16(b, r.Kind)
}

func readRef(b []byte) Ref {
	at := Point{math.Float64frombits(le.Uint64(b[8:])), math.Float64frombits(le.Uint64(b[16:]))}
	return Ref{ID(le.Uint64(b)), at, le.Uint16(b[24:])}
}

func appendSized(b, data []byte) []byte {
	return append(le.AppendUint32(b, uint32(len(data))), data...)
}

// Append encodes the agent.
func (a *Agent) Append(b []byte) []byte {
	return appendSized(le.AppendUint64(append(a.append(b), byte(a.Phase)), uint64(a.Wake)), a.State)
}

func readAgent(b []byte) Agent {
	return Agent{readRef(b), Phase(b[refSize]), int64(le.Uint64(b[refSize+1:])), b[agentHead:]}
}

// Append encodes the message.
func (l *Message) Append(b []byte) []byte {
	b = le.AppendUint32(le.AppendUint64(l.From.append(l.To.append(b)), uint64(l.Sent)), l.Seq)
	var anywhere byte
	if l.Anywhere {
		anywhere = 1
	}
	return appendSized(append(b, anywhere), l.Data)
}

func readMessage(b []byte) Message {
	rest := b[2*refSize:]
	return Message{readRef(b), readRef(b[refSize:]), int64(le.Uint64(rest)), le.Uint32(rest[8:]), rest[12] != 0, b[messageHead:]}
}

// cut takes the first record off b. The record is nil if b has no whole one.
func cut(b []byte, head int) (record, rest []byte) {
	if len(b) < head || uint64(le.Uint32(b[head-4:])) > uint64(len(b)-head) {
		return nil, b
	}
	end := head + int(le.Uint32(b[head-4:]))
	return b[:end:end], b[end:]
}

func records(b []byte, head int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for record, rest := cut(b, head); record != nil && yield(record); {
			record, rest = cut(rest, head)
		}
	}
}

// A Delta is encoded agents, each of which replaces any with its ID, and messages.
type Delta struct{ Agents, Messages []byte }

func (p *Delta) size() int { return len(p.Agents) + len(p.Messages) }

func (p *Delta) reset() { p.Agents, p.Messages = p.Agents[:0], p.Messages[:0] }

func (p *Delta) add(o *Delta) {
	p.Agents, p.Messages = append(p.Agents, o.Agents...), append(p.Messages, o.Messages...)
}

// EachAgent yields the agents, whose states stay part of the delta.
func (p *Delta) EachAgent(yield func(Agent) bool) {
	for record := range records(p.Agents, agentHead) {
		if !yield(readAgent(record)) {
			return
		}
	}
}

// EachMessage yields the messages, whose data stay part of the delta.
func (p *Delta) EachMessage(yield func(Message) bool) {
	for record := range records(p.Messages, messageHead) {
		if !yield(readMessage(record)) {
			return
		}
	}
}

// valid checks a delta from outside.
func (p *Delta) valid(m *Model) bool { return p.validUpTo(m, Deleted) }

func (p *Delta) validUpTo(m *Model, last Phase) bool {
	size := 0
	for a := range p.EachAgent {
		if int(a.Kind) >= len(m.Kinds) || m.Kinds[a.Kind].Period > 0 || a.Phase > last || !m.holds(a.At) {
			return false
		}
		size += agentHead + len(a.State)
	}
	for l := range p.EachMessage {
		if int(l.From.Kind) >= len(m.Kinds) {
			return false
		}
		size += messageHead + len(l.Data)
	}
	return size == p.size()
}
