package promise

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/timemgr"
)

func TestTheLBTSIsTheLeastPromiseOfThoseThatRemain(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	listener := roster.Identity{ID: 100, Role: roster.Receives}
	m := New(listener, timemgr.NewConservative(timemgr.At(0), 0), false)
	type sender struct {
		*Manager
		here, there Peer
		in, out     record.Stream
	}
	var senders []*sender
	for i := range 20 {
		id := roster.Identity{ID: uint32(i + 1), Role: roster.Publishes}
		s := &sender{Manager: New(id, timemgr.NewConservative(timemgr.At(0), 1), false)}
		m.Add(&s.here, id, &s.in)
		s.Add(&s.there, listener, &s.out)
		senders = append(senders, s)
	}
	promise := func(s *sender) {
		s.WriteNull(&s.there, &Position{Promise: s.Clock.Floor(), Target: timemgr.Dawn()}, 0, false)
		s.out.Flush(0, func(_ uint32, _ link.Kind, batch []byte) []byte {
			s.in.In.Reset(batch[1:])
			m.ReceiveNull(&s.here, &s.in.In)
			return nil
		})
	}
	for _, s := range senders {
		promise(s)
	}
	for len(senders) > 0 {
		i := rng.IntN(len(senders))
		if s := senders[i]; rng.IntN(50) == 0 {
			m.Remove(&s.here)
			senders = slices.Delete(senders, i, i+1)
		} else {
			s.Clock.Grant(s.Clock.Now().Plus(timemgr.Time(rng.IntN(3))))
			promise(s)
		}
		want := timemgr.Never()
		for _, s := range senders {
			want = timemgr.Min(want, s.Clock.Floor())
		}
		if m.LBTS() != want {
			t.Fatalf("the LBTS is %v, want %v", m.LBTS(), want)
		}
	}
}
