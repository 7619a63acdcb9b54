// Package testpeer stands in for the rest of a member, in the tests of one of its parts.
package testpeer

import (
	"slices"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/timemgr/promise"
	"github.com/warpbus/warpbus/timemgr"
)

// Member returns a running member "self" with a lookahead of 1, and its peers, which are
// ready and have room.
func Member(role roster.Role, names ...string) (*membership.Table, *promise.Manager, []*membership.Peer) {
	self := roster.Identity{ID: 1, Name: "self", Role: role}
	table, time := membership.New(self), promise.New(self, timemgr.NewConservative(timemgr.At(0), 1), false)
	table.Enter(membership.Running)
	for i, name := range names {
		p := table.Add(roster.Identity{ID: uint32(i + 2), Name: name, Role: role})
		time.Add(&p.Time, p.Identity, &p.Stream)
		p.Welcome()
		p.SetReady(timemgr.At(0))
		time.Ready(&p.Time)
		p.Stream.AddCredit(1 << 20)
	}
	return table, time, slices.Clone(table.Present())
}

// Sent returns a reader of all that has been written to a peer since the last call.
func Sent(p *membership.Peer) *wire.Reader {
	var all []byte
	p.Stream.Flush(p.ID, func(_ uint32, _ link.Kind, batch []byte) []byte {
		all = append(all, batch...)
		return nil
	})
	p.Stream.In.Reset(all)
	return &p.Stream.In
}
