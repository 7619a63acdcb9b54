package object

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/subscription"
	"github.com/warpbus/warpbus/internal/timemgr/stampq"
	"github.com/warpbus/warpbus/timemgr"
)

// restoredSerial is added to an object's serial number whenever it is restored. Members have
// other IDs then, so its key must be one that none of them will use.
const restoredSerial = 1 << 44

// An Index numbers the members of a snapshot. It is -1 for those that are not in it.
type Index func(*membership.Peer) int

func saveAttributes(list []Attribute) (saved []tape.Attribute) {
	for _, a := range list {
		saved = append(saved, tape.Attribute(a))
	}
	return saved
}

func restoreAttributes(saved []tape.Attribute) (list []Attribute) {
	for _, a := range saved {
		list = append(list, Attribute(a))
	}
	return list
}

func (u update) save() tape.State {
	return tape.State{
		Member: u.key.origin, Serial: u.key.serial, Origin: u.id.Origin, Name: u.id.Name, Topic: u.topic,
		Regions: u.regions, Attributes: saveAttributes(u.attributes),
	}
}

func restoreUpdate(s *tape.State) update {
	return update{
		key: key{s.Member, s.Serial + restoredSerial}, id: ID{s.Origin, s.Name}, topic: s.Topic,
		regions: s.Regions, attributes: restoreAttributes(s.Attributes),
	}
}

// SaveAction fills in held, and reports whether the action is one to save. A departure, and
// the member's own notice of a transfer that it has yet to send, are made again on restoring.
func (s *Scope) SaveAction(action delivery.Action, held *tape.Held, index Index) bool {
	switch a := action.(type) {
	case *received:
		held.Kind, held.Operation, held.Object, held.To = tape.HeldUpdate, uint8(a.op), a.save(), index(a.newOwner())
		return a.from != s.members.Self || a.op == opTransfer
	case *request:
		held.Kind, held.Object = tape.HeldRequest, tape.State{Origin: a.id.Origin, Name: a.id.Name}
		return true
	}
	return false
}

// RestoreAction reverses SaveAction.
func (s *Scope) RestoreAction(from *membership.Peer, held *tape.Held, peer func(int) *membership.Peer) delivery.Action {
	if held.Kind == tape.HeldRequest {
		return &request{s, from.Name, ID{held.Object.Origin, held.Object.Name}}
	}
	u := &received{update: restoreUpdate(&held.Object), scope: s, from: from, heir: peer(held.To)}
	u.op = operation(held.Operation)
	return u
}

// Save adds the subscriptions and the replicas to a snapshot that is taken at a stamp.
func (s *Scope) Save(to *tape.Snapshot, at timemgr.Stamp, index Index) {
	moves := map[*subscription.Subscription][]tape.Move{}
	for sub, held := range s.regions {
		moves[sub] = []tape.Move{{At: at, Regions: held.regions}}
	}
	for _, e := range slices.SortedFunc(s.moves.All, func(a, b *stampq.Entry[move]) int { return cmp.Compare(a.Seq, b.Seq) }) {
		moves[e.Value.sub] = append(moves[e.Value.sub], tape.Move{At: timemgr.Max(at, e.At), Regions: e.Value.regions})
	}
	for _, sub := range slices.SortedFunc(maps.Keys(moves), subscription.Compare) {
		to.Subscriptions = append(to.Subscriptions, tape.Subscription{Topic: sub.Topic(), Moves: moves[sub]})
	}
	for _, r := range slices.SortedFunc(maps.Values(s.replicas), compareReplicas) {
		if owner := index(r.owner); owner >= 0 {
			u := update{key: r.key, id: r.id, topic: r.place.Topic(), regions: r.place.Regions(), attributes: r.state}
			to.Replicas = append(to.Replicas, tape.Replica{
				State: u.save(), Owner: owner, Giver: index(r.giver), Handed: r.handed, Shared: r.shared, InScope: r.inScope,
			})
		}
	}
}

// Restore brings back the replicas, with the regions that hold at a stamp.
func (s *Scope) Restore(from *tape.Snapshot, at timemgr.Stamp, peer func(int) *membership.Peer) {
	s.Begin(at)
	for _, saved := range from.Replicas {
		u := restoreUpdate(&saved.State)
		r := s.upsert(&u)
		r.owner, r.giver, r.handed, r.shared, r.inScope = peer(saved.Owner), peer(saved.Giver), saved.Handed, saved.Shared, saved.InScope
		if r.inScope && !r.owner.Role.Owns() {
			s.inScope[r.id] = r
		}
	}
}

// Save adds the member's own objects to a snapshot.
func (w *Owner) Save(to *tape.Snapshot, index Index) {
	to.Settled, to.Latest, to.Names, to.Origin, to.HandedOn = w.settled, w.latest, maps.Clone(w.names), w.origin, w.handedOn
	numbers := map[*Object]int{}
	number := func(o *Object) int {
		if _, known := numbers[o]; !known {
			numbers[o] = len(to.Owned)
			to.Owned = append(to.Owned, o.save(index))
		}
		return numbers[o]
	}
	for _, o := range w.Sorted() {
		number(o)
	}
	for _, e := range slices.SortedFunc(w.changes.All, func(a, b *stampq.Entry[change]) int { return cmp.Compare(a.Seq, b.Seq) }) {
		c := &e.Value
		to.Changes = append(to.Changes, tape.Change{
			Kind: uint8(c.kind), At: e.At, Shared: c.shared, Seq: e.Seq, Object: number(c.object), Other: index(c.other),
			Regions: c.regions, Attributes: saveAttributes(c.attributes),
		})
	}
}

func (o *Object) save(index Index) tape.Object {
	u := update{key: o.key, id: o.id, topic: o.topic}
	if o.place != nil {
		u = o.whole(opWhole)
	}
	saved := tape.Object{State: u.save(), Placed: o.place != nil, Owned: o.owned, Last: o.last, Where: o.regions, Sizes: maps.Clone(o.sizes)}
	for _, h := range o.holders {
		if i := index(h.peer); i >= 0 {
			saved.Holders = append(saved.Holders, i)
		}
	}
	return saved
}

// Restore reverses Save. The peers' covers may be other ones now, so every object is matched anew.
func (w *Owner) Restore(from *tape.Snapshot, peer func(int) *membership.Peer) {
	w.settled, w.latest, w.origin, w.handedOn, w.restored = from.Settled, from.Latest, from.Origin, from.HandedOn, true
	maps.Copy(w.names, from.Names)
	objects := make([]*Object, len(from.Owned))
	for i, saved := range from.Owned {
		u := restoreUpdate(&saved.State)
		o := &Object{key: u.key, id: u.id, topic: u.topic, owned: true, last: saved.Last, regions: saved.Where, sizes: maps.Clone(saved.Sizes), state: u.attributes}
		for _, size := range o.sizes {
			o.size += size
		}
		for _, h := range saved.Holders {
			o.holders = append(o.holders, holder{peer: peer(h)})
		}
		if w.open(); saved.Owned {
			w.own(o)
		} else {
			o.owned = false
		}
		if objects[i] = o; saved.Placed {
			w.place(o, u.regions)
			w.touch(o)
		}
	}
	for _, saved := range from.Changes {
		w.publisher.Defer()
		w.push(saved.At, saved.Seq, change{
			kind: changeKind(saved.Kind), object: objects[saved.Object], attributes: restoreAttributes(saved.Attributes),
			regions: saved.Regions, other: cmp.Or(peer(saved.Other), &membership.Peer{}), shared: saved.Shared,
		})
	}
}

// CheckSnapshot refuses one that Restore could not work with.
func CheckSnapshot(s *tape.Snapshot) error {
	var errs []error
	member := func(i, least int) {
		if i < least || i >= len(s.Members) {
			errs = append(errs, fmt.Errorf("it has no member %d", i))
		}
	}
	state := func(topic string, regions []ddm.Region) {
		if err := cmp.Or(names.CheckTopic(topic), topicmatch.Validate(regions)); err != nil {
			errs = append(errs, err)
		}
	}
	for _, m := range s.Members {
		for _, held := range m.Inbox {
			if member(held.To, -1); held.Kind == tape.HeldUpdate && operation(held.Operation).whole() {
				state(held.Object.Topic, held.Object.Regions)
			}
		}
	}
	for _, sub := range s.Subscriptions {
		for _, m := range sub.Moves {
			state(sub.Topic, m.Regions)
		}
	}
	for _, r := range s.Replicas {
		member(r.Owner, 0)
		member(r.Giver, -1)
		state(r.Topic, r.Regions)
	}
	placed := make([]bool, len(s.Owned))
	for i, o := range s.Owned {
		placed[i] = o.Placed
		for _, h := range o.Holders {
			member(h, 0)
		}
		state(o.Topic, o.Regions)
	}
	for _, c := range s.Changes {
		kind := changeKind(c.Kind)
		if member(c.Other, -1); c.Object < 0 || c.Object >= len(placed) || kind > changeAdopt || placed[c.Object] == (kind == changeRegister || kind == changeAdopt) {
			return errors.New("it has a change to no object")
		}
		placed[c.Object] = kind != changeDelete && kind != changeTransfer
	}
	return cmp.Or(errs...)
}
