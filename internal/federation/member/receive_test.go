package member

import (
	"errors"
	"log/slog"
	"slices"
	"testing"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/object"
	"github.com/warpbus/warpbus/internal/federation/publication"
	"github.com/warpbus/warpbus/timemgr"
)

// A pair is two running members, with the batches between them in the open.
type pair struct {
	testing.TB
	speaker, hearer *Member
}

func newPair(tb testing.TB) *pair {
	tb.Helper()
	const role = roster.Publishes | roster.Receives | roster.Moves
	ids := []roster.Identity{{ID: 1, Name: "speaker", Role: role}, {ID: 2, Name: "hearer", Role: role}}
	var members [2]*Member
	for i, id := range ids {
		members[i] = New(Config{Identity: id, Lookahead: 1, MemoryLimit: 1 << 20, Logger: slog.New(slog.DiscardHandler)})
	}
	d := &pair{tb, members[0], members[1]}
	for i, m := range members {
		_, err := m.Subscriptions.Add("t", []ddm.Region{{ddm.Span("x", 0, 10)}})
		d.ok(err, m.Greet(ids[1-i:2-i], 0))
	}
	for range 2 {
		hand(d.speaker, d.hearer)
		hand(d.hearer, d.speaker)
	}
	d.ok(d.speaker.Running(), d.hearer.Running())
	return d
}

func (d *pair) ok(errs ...error) {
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
func (d *pair) speech() []byte {
	m, here := d.speaker, []ddm.Region{{ddm.At("x", 1)}}
	var ticket publication.Ticket
	d.ok(m.Publisher.Publish(2, m.Publisher.To("t", here), []byte("kept"), nil), m.Publisher.Publish(3, m.Publisher.To("t", here), []byte("withdrawn"), &ticket))
	d.ok(m.Publisher.Retract(&ticket), m.Publisher.Send(m.Publisher.To("t", nil), []byte("untimed")), m.Objects.Request(object.ID{Origin: "hearer", Name: "none"}, 4))
	o, err := m.Objects.Register(5, "t", "thing", map[string][]byte{"a": {1}}, here)
	d.ok(err)
	_, err = m.Subscriptions.Add("u", here)
	d.ok(err, m.Objects.Update(o, 6, map[string][]byte{"b": {2}}, here), m.Objects.Transfer(o, 7, "hearer"), m.Sync("point", nil))
	said := spoken(m)
	d.ok(m.Resign(""))
	return append(said, spoken(m)...)
}

// hear gives the hearer a batch, and takes events for as long as there are any.
func (d *pair) hear(batch []byte) (kinds []delivery.Kind) {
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
	d := newPair(t)
	got, want := d.hear(d.speech()), []delivery.Kind{delivery.Message, delivery.Untimed, delivery.Entered, delivery.Updated, delivery.Acquired}
	if !slices.Equal(got, want) || d.hearer.Err() != nil {
		t.Errorf("got %v and error %v, want %v", got, d.hearer.Err(), want)
	}
}

// Whatever a peer sends, a member goes on or names the peer as lost.
func (d *pair) survive(batch []byte) (lost bool) {
	d.hear(batch)
	err := d.hearer.Resign("speaker")
	if spoken(d.hearer); err != nil && !errors.Is(err, membership.ErrPeerLost) && !errors.Is(err, delivery.ErrMemoryLimit) {
		d.Errorf("% x gives error %v", batch, err)
	}
	return errors.Is(err, membership.ErrPeerLost)
}

func TestDamagedBatchesLoseOnlyThePeer(t *testing.T) {
	speech, losses := newPair(t).speech(), 0
	for i := range speech {
		if newPair(t).survive(speech[:i]) {
			losses++
		}
		for _, b := range []byte{0, 1, speech[i] + 1, 0xFF} {
			newPair(t).survive(slices.Replace(slices.Clone(speech), i, i+1, b))
		}
	}
	// Only a cut between two records leaves a well-formed batch.
	if losses < len(speech)*3/4 {
		t.Errorf("%d of %d truncations were noticed", losses, len(speech))
	}
}

func TestStrangerWithoutAHelloIsTurnedAway(t *testing.T) {
	for _, batch := range [][]byte{nil, {byte(record.Null)}, {byte(record.Hello), 5, 'x'}, {byte(record.Hello), 0, 1, 1}} {
		m := newPair(t).hearer
		m.Receive(9, batch)
		if m.Progress(); m.Err() != nil || len(m.Peers()) != 1 || !slices.Equal(m.Departed(), []uint32{9}) {
			t.Errorf("% x leaves peers %v and error %v", batch, m.Peers(), m.Err())
		}
	}
}

func FuzzReceive(f *testing.F) {
	f.Add(newPair(f).speech(), []byte{byte(record.Hello), 1, 'x', byte(roster.Publishes | roster.Receives), 1, byte(record.Ready), 2, 20, 0, 0, 0, 0})
	f.Fuzz(func(t *testing.T, fromPeer, fromStranger []byte) {
		d := newPair(t)
		d.hearer.Receive(3, fromStranger)
		d.survive(fromPeer)
	})
}
