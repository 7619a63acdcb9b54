package kernel

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math/rand/v2"

	"github.com/warpbus/warpbus/internal/checkpoint/saved"
)

// An entity is the kernel's own part of an entity's state. It fills one cache
// line.
type entity struct {
	random rand.PCG
	seq    uint64 // of the last thing that it sent
	hash   uint64 // of the events that it has handled
	timer  uint64 // seq of the pending timer 0, or 0
	timers *[]timer

	last   position // its latest event in the history, or none
	group  uint16
	credit uint8 // so many more events may go without saving the state
	failed bool  // an event that is not yet committed has panicked
}

var errDamaged = errors.New("a saved state is damaged")

// savedHead is the size of a saved entity's fixed part: its random stream, three
// words, and the count of its other timers.
const (
	pcgSize   = 20
	savedHead = pcgSize + 3*8 + 4
)

// saveEntity appends all that an entity's future depends on.
func (n *Node) saveEntity(dst []byte, id uint32) []byte {
	e := &n.entities[id]
	dst, _ = e.random.AppendBinary(dst) // it cannot fail
	for _, word := range [...]uint64{e.seq, e.hash, e.timer} {
		dst = binary.LittleEndian.AppendUint64(dst, word)
	}
	var timers []timer
	if e.timers != nil {
		timers = *e.timers
	}
	dst = binary.LittleEndian.AppendUint32(dst, uint32(len(timers)))
	for _, t := range timers {
		dst = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint32(dst, t.id), t.seq)
	}
	g := &n.groups[e.group]
	return g.Kind.Save(dst, int(id)-g.First)
}

// SplitSaved returns the hash of a saved entity's events, and the model's part
// of its state.
func SplitSaved(saved []byte) (history uint64, state []byte, err error) {
	if len(saved) < savedHead {
		return 0, nil, errDamaged
	}
	timers := 12 * uint64(binary.LittleEndian.Uint32(saved[savedHead-4:]))
	if timers > uint64(len(saved)-savedHead) {
		return 0, nil, errDamaged
	}
	return binary.LittleEndian.Uint64(saved[pcgSize+8:]), saved[savedHead+int(timers):], nil
}

func (n *Node) loadEntity(saved []byte, id uint32) error {
	e := &n.entities[id]
	hash, state, err := SplitSaved(saved)
	if err != nil || e.random.UnmarshalBinary(saved[:pcgSize]) != nil {
		return errDamaged
	}
	e.seq, e.hash, e.timer = binary.LittleEndian.Uint64(saved[pcgSize:]), hash, binary.LittleEndian.Uint64(saved[pcgSize+16:])
	if e.timers != nil {
		*e.timers = (*e.timers)[:0]
	}
	for timers := saved[savedHead : len(saved)-len(state)]; len(timers) > 0; timers = timers[12:] {
		e.setTimer(binary.LittleEndian.Uint32(timers), binary.LittleEndian.Uint64(timers[4:]))
	}
	g := &n.groups[e.group]
	return g.Kind.Load(state, int(id)-g.First)
}

// describe fills in s, whose storage it uses again, from an entity.
func (n *Node) describe(s *saved.Entity, id uint32) {
	e := &n.entities[id]
	s.ID, s.Seq, s.History, s.Timers = id, e.seq, e.hash, s.Timers[:0]
	s.Random, _ = e.random.AppendBinary(s.Random[:0]) // it cannot fail
	if e.timer != 0 {
		s.Timers = append(s.Timers, saved.PendingTimer{Seq: e.timer})
	}
	if e.timers != nil {
		for _, t := range *e.timers {
			s.Timers = append(s.Timers, saved.PendingTimer{Number: t.id, Seq: t.seq})
		}
	}
	g := &n.groups[e.group]
	s.State = g.Kind.Save(s.State[:0], int(id)-g.First)
}

func (n *Node) install(s *saved.Entity) error {
	e := &n.entities[s.ID]
	e.seq, e.hash, e.timer, e.timers = s.Seq, s.History, 0, nil
	for _, t := range s.Timers {
		e.setTimer(t.Number, t.Seq)
	}
	g := &n.groups[e.group]
	return cmp.Or(e.random.UnmarshalBinary(s.Random), g.Kind.Load(s.State, int(s.ID)-g.First))
}
