package member

import (
	"errors"
	"log/slog"
	"slices"
	"testing"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/timemgr"
)

// A duet is two running members, with the batches between them in the open.
type duet struct {
	testing.TB
	speaker, hearer *Member
}

func newDuet(tb testing.TB) *duet {
	tb.Helper()
	const role = Publishes | Receives | Moves
	ids := []Identity{{ID: 1, Name: "speaker", Role: role}, {ID: 2, Name: "hearer", Role: role}}
	var members [2]*Member
	for i, id := range ids {
		members[i] = New(Config{Identity: id, Lookahead: 1, MemoryLimit: 1 << 20, Logger: slog.New(slog.DiscardHandler)})
	}
	d := &duet{tb, members[0], members[1]}
	for i, m := range members {
		_, err := m.Subscribe("t", []ddm.Region{{ddm.Span("x", 0, 10)}})
		d.ok(err, m.Greet(ids[1-i:2-i], 0))
	}
	for range 2 {
		hand(d.speaker, d.hearer)
		hand(d.hearer, d.speaker)
	}
	d.ok(d.speaker.Running(), d.hearer.Running())
	return d
}

func (d *duet) ok(errs ...error) {
	d.Helper()
	if err := errors.Join(errs...); err != nil {
		d.Fatal(err)
	}
}

// spoken returns all that a member has to say, as one batch.
func spoken(m *Member) (all []byte) {
	m.Flush(true, func(_ uint32, _ link.Kind, batch []byte) []byte {
		all = append(all, batch...)
		return nil
	})
	return all
}

func hand(from, to *Member) {
	to.Receive(from.cfg.ID, spoken(from))
	to.Progress()
}

// speech is a batch with most kinds of record, which ends in a resignation.
func (d *duet) speech() []byte {
	m, here := d.speaker, []ddm.Region{{ddm.At("x", 1)}}
	var ticket Ticket
	d.ok(m.Publish(2, m.To("t", here), []byte("kept"), nil), m.Publish(3, m.To("t", here), []byte("withdrawn"), &ticket))
	d.ok(m.Retract(&ticket), m.Send(m.To("t", nil), []byte("untimed")), m.RequestObject(ObjectID{"hearer", "none"}, 4))
	o, err := m.Register(5, "t", "thing", map[string][]byte{"a": {1}}, here)
	d.ok(err)
	_, err = m.Subscribe("u", here)
	d.ok(err, m.Update(o, 6, map[string][]byte{"b": {2}}, here), m.Transfer(o, 7, "hearer"), m.Sync("point", nil))
	said := spoken(m)
	d.ok(m.Resign(""))
	return append(said, spoken(m)...)
}

// hear gives the hearer a batch, and takes events for as long as there are any.
func (d *duet) hear(batch []byte) (kinds []Kind) {
	m := d.hearer
	m.Receive(1, batch)
	m.Progress()
	for m.Request(WaitEvent, timemgr.Forever) == nil {
		events, _ := m.Finish()
		if spoken(m); len(events) == 0 {
			break
		}
		for _, e := range events {
			kinds = append(kinds, e.Kind)
		}
	}
	return kinds
}

func TestWholeSpeechIsHeard(t *testing.T) {
	d := newDuet(t)
	got, want := d.hear(d.speech()), []Kind{Message, Untimed, Entered, Updated, Acquired}
	if !slices.Equal(got, want) || d.hearer.Err() != nil {
		t.Errorf("got %v and error %v, want %v", got, d.hearer.Err(), want)
	}
}

// Whatever a peer sends, a member goes on or names the peer as lost.
func (d *duet) survive(batch []byte) (lost bool) {
	d.hear(batch)
	err := d.hearer.Resign("speaker")
	if spoken(d.hearer); err != nil && !errors.Is(err, ErrPeerLost) && !errors.Is(err, ErrMemoryLimit) {
		d.Errorf("% x gives error %v", batch, err)
	}
	return errors.Is(err, ErrPeerLost)
}

func TestDamagedBatchesLoseOnlyThePeer(t *testing.T) {
	speech, losses := newDuet(t).speech(), 0
	for i := range speech {
		if newDuet(t).survive(speech[:i]) {
			losses++
		}
		for _, b := range []byte{0, 1, speech[i] + 1, 0xFF} {
			newDuet(t).survive(slices.Replace(slices.Clone(speech), i, i+1, b))
		}
	}
	// Only a cut between two records leaves a well-formed batch.
	if losses < len(speech)*3/4 {
		t.Errorf("%d of %d truncations were noticed", losses, len(speech))
	}
}

func TestStrangerWithoutAHelloIsTurnedAway(t *testing.T) {
	for _, batch := range [][]byte{nil, {recordStanding}, {recordHello, 5, 'x'}, {recordHello, 0, 1, 1}} {
		m := newDuet(t).hearer
		m.Receive(9, batch)
		if m.Progress(); m.Err() != nil || len(m.Peers()) != 1 || !slices.Equal(m.Departed(), []uint32{9}) {
			t.Errorf("% x leaves peers %v and error %v", batch, m.Peers(), m.Err())
		}
	}
}

func FuzzReceive(f *testing.F) {
	f.Add(newDuet(f).speech(), []byte{recordHello, 1, 'x', byte(Publishes | Receives), 1, recordReady, 2, 20})
	f.Fuzz(func(t *testing.T, fromPeer, fromStranger []byte) {
		d := newDuet(t)
		d.hearer.Receive(3, fromStranger)
		d.survive(fromPeer)
	})
}
