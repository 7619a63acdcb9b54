package member

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/object"
	"github.com/warpbus/warpbus/internal/federation/subscription"
	"github.com/warpbus/warpbus/internal/federation/syncpoint"
	"github.com/warpbus/warpbus/timemgr"
)

// A Restoration is what a member goes on from.
type Restoration struct {
	*tape.Snapshot
	At timemgr.Stamp
	// InFlight is the member's own messages for later. Members that had no part in the
	// save get them again, by their new subscriptions.
	InFlight []tape.Item
}

// Check refuses a restoration that a member of a role cannot have saved.
func (r *Restoration) Check(role roster.Role) error {
	if len(r.Members) == 0 {
		return errors.New("it has no members")
	}
	if saved := roster.Role(r.Members[0].Role); saved != role {
		return errors.New("it was saved with other settings of ListenOnly, PublishOnly, FixedRegions or Observer")
	}
	if len(r.Subscriptions) > 0 && !role.Has(roster.Receives) {
		return errors.New("it has subscriptions, and only publishes")
	}
	return object.CheckSnapshot(r.Snapshot)
}

// A claim is what a member says of the save that it goes on from.
type claim struct {
	token string
	// founders says of each member that has a part in it whether it was a founder.
	founders map[string]bool
}

func (r *Restoration) claim() *claim {
	c := &claim{token: r.Token, founders: map[string]bool{}}
	for _, saved := range r.Members {
		if !saved.Gone {
			c.founders[saved.Name] = !saved.Late
		}
	}
	return c
}

func (c *claim) String() string {
	if c == nil {
		return "no save"
	}
	return "the save " + c.token
}

// restoring reports whether the member has yet to meet all that have a part in its save. Until
// then it promises nothing beyond the time of the save.
func (m *Member) restoring() bool { return m.claims[m.members.Self] != nil }

// sharesSave reports whether a peer goes on from the save that the member is restoring.
func (m *Member) sharesSave(p *membership.Peer) bool {
	return m.restoring() && m.claims[p] != nil && m.claims[p].token == m.claims[m.members.Self].token
}

func (m *Member) writeClaim(p *membership.Peer) {
	if c := m.claims[m.members.Self]; c != nil {
		w := p.Stream.Extend(record.Restoring, link.Control)
		w.Text(c.token)
		w.Count(len(c.founders))
		for _, name := range slices.Sorted(maps.Keys(c.founders)) {
			w.Text(name)
			w.Byte(record.Flag(c.founders[name], 1))
		}
	}
}

func (m *Member) receiveClaim(p *membership.Peer, r *wire.Reader) {
	c := &claim{token: r.Text(), founders: map[string]bool{}}
	record.ReadEach(r, func() { c.founders[r.Text()] = r.Byte() != 0 })
	if m.claims != nil {
		m.claims[p] = c
	}
}

// checkClaims returns an error if a part of some member's save is missing or differs.
func (m *Member) checkClaims() error {
	self := m.members.Self
	for _, p := range slices.SortedFunc(maps.Keys(m.claims), func(a, b *membership.Peer) int { return cmp.Compare(a.Name, b.Name) }) {
		c := m.claims[p]
		if _, listed := c.founders[self.Name]; !listed && (self.Late || p.Late) {
			continue
		}
		for _, name := range slices.Sorted(maps.Keys(c.founders)) {
			q := m.members.ByName(name)
			if name == self.Name {
				q = self
			}
			switch {
			case q == p:
			case c.founders[name] && (q == nil || q.Late):
				return fmt.Errorf("%w: %q goes on from %v, in which %q has a part, and that is not among the founders", syncpoint.ErrMismatch, p.Name, c, name)
			case q == nil || (q != self && !q.Ready() && m.members.Follows(q)):
			case m.claims[q] == nil || m.claims[q].token != c.token:
				return fmt.Errorf("%w: %q goes on from %v, and %q from %v", syncpoint.ErrMismatch, p.Name, c, name, m.claims[q])
			}
		}
	}
	return nil
}

// RestoredSubscriptions returns those of the save, in its order, until Greet.
func (m *Member) RestoredSubscriptions() []*subscription.Subscription { return m.restoredSubscriptions }

// restoreSubscriptions makes again those of the save, and their changes to come.
func (m *Member) restoreSubscriptions() {
	type step struct {
		tape.Move
		index int
	}
	var steps []step
	saved := m.cfg.Restore.Subscriptions
	for i, sub := range saved {
		for _, move := range sub.Moves {
			steps = append(steps, step{move, i})
		}
	}
	slices.SortStableFunc(steps, func(a, b step) int { return a.At.Compare(b.At) })
	for i, s := range steps {
		m.Subscriptions.Restore(m.restoredSubscriptions[s.index], s.Regions)
		if i+1 == len(steps) || steps[i+1].At != s.At {
			m.Subscriptions.Advertise(s.At, m.scope.Follow)
		}
	}
	m.restoredSubscriptions = nil
}

// stepRestore puts the snapshot in place once all that have a part in it are ready.
func (m *Member) stepRestore() error {
	from, self := m.cfg.Restore, m.members.Self
	peers := make([]*membership.Peer, len(from.Members))
	for i, saved := range from.Members {
		switch p := m.members.ByName(saved.Name); {
		case i == 0:
			peers[i] = self
		case !saved.Gone && (p == nil || !p.Ready() || !m.sharesSave(p)):
			return nil
		case !saved.Gone:
			peers[i] = p
		case p != nil && !p.Late && !m.sharesSave(p) && roster.Role(saved.Role).Has(roster.Publishes) && (from.Objects || roster.Role(saved.Role).Has(roster.Receives)):
			// Only a feed can play its part again, since it needs nothing from the others.
			return fmt.Errorf("%w: %q had left before %v, so leave it out, and expect one founder fewer", syncpoint.ErrMismatch, p.Name, m.claims[self])
		}
	}
	for i, saved := range slices.Backward(from.Members) {
		if p := m.members.ByName(saved.Name); !saved.Gone {
			peers[i].SetReady(saved.Start)
		} else if p == nil || p.Late || m.sharesSave(p) || from.Objects { // otherwise it is playing its part again
			peers[i] = m.addFormer(&saved)
		}
	}
	peer := func(i int) *membership.Peer {
		if i < 0 {
			return nil
		}
		return peers[i]
	}
	for i, p := range peers {
		for _, held := range from.Members[i].Inbox {
			if p != nil {
				m.restoreHeld(p, &held, peer)
			}
		}
	}
	m.Publisher.Advance()
	m.Publisher.SkipTo(from.Seq)
	if from.Objects {
		m.scope.Restore(from.Snapshot, from.At, peer)
		m.Objects.Restore(from.Snapshot, peer)
	}
	for _, item := range from.InFlight {
		if err := m.Publisher.Resend(item.At, m.Publisher.To(item.Topic, item.Regions), item.Data, m.sharesSave); err != nil {
			return err
		}
	}
	m.outsiders = slices.DeleteFunc(slices.Clone(m.members.Present()), m.sharesSave)
	m.claims, m.cfg.Restore = nil, &Restoration{At: from.At}
	return nil
}

// addFormer adds a member that had left before the save, for what it left on its way.
func (m *Member) addFormer(saved *tape.Member) *membership.Peer {
	how := membership.Resigned
	if saved.Dropped {
		how = membership.Dropped
	}
	p := m.members.AddFormer(roster.Identity{Name: saved.Name, Role: roster.Role(saved.Role), Late: saved.Late}, saved.Start, how)
	p.Time.End(saved.Now, saved.Floor)
	if m.queue.Open(&p.Inbox, p.Identity); saved.Left {
		p.SetLeft()
	} else {
		m.scope.Depart(p)
	}
	return p
}

func (m *Member) restoreHeld(from *membership.Peer, held *tape.Held, peer func(int) *membership.Peer) {
	it := delivery.Item{Retraction: held.Kind == tape.HeldRetraction, Topic: held.Topic, Data: held.Data}
	if held.Kind > tape.HeldRetraction {
		it.Action = m.scope.RestoreAction(from, held, peer)
	} else if held.Entity != "" {
		it.Action = &entityMessage{m.queue, Event{From: held.Entity, Topic: held.Topic, Data: held.Data}}
	}
	m.queue.Restore(&from.Inbox, held.At, held.Seq, it)
}

// dropBeforeSave discards what members that had no part in the save have sent for before it.
// They have all passed it by now.
func (m *Member) dropBeforeSave() {
	for _, p := range m.outsiders {
		m.queue.DiscardMessages(&p.Inbox, m.Now())
	}
	m.outsiders = nil
}
