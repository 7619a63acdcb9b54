package object

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/internal/federation/delivery"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/timemgr"
)

// stampFor checks that the program may change an object at time t.
func (w *Owner) stampFor(o *Object, t timemgr.Time) (timemgr.Stamp, error) {
	at, err := w.publisher.Stamp(t)
	switch self := w.members.Self.Name; {
	case err != nil:
		return at, err
	case !o.owned:
		return at, fmt.Errorf("%w: %q has deleted or handed on %q", ErrNotOwner, self, o.id.Name)
	case t < o.last.Time:
		return at, fmt.Errorf("%w: %v is before the last change of object %q, at %v", timemgr.ErrTooEarly, t, o.id.Name, o.last)
	case w.bytes > w.memoryLimit:
		return at, fmt.Errorf("%w: %q holds %d bytes of changes to objects; advance before making more", delivery.ErrMemoryLimit, self, w.bytes)
	}
	return timemgr.Max(at, o.last), w.publisher.CheckRoom(w.members.Present())
}

// Register creates an object at time t. Like the other calls, it may return publication.ErrFull.
func (w *Owner) Register(t timemgr.Time, topic, name string, attributes map[string][]byte, regions []ddm.Region) (*Object, error) {
	self := w.members.Self
	o := &Object{id: ID{w.origin, name}, topic: topic, owned: true, last: timemgr.Dawn()}
	at, err := w.stampFor(o, t)
	if err = cmp.Or(err, names.CheckTopic(topic), names.Check("object name", name), record.CheckRegions(regions)); err != nil {
		return nil, err
	}
	list, err := o.sortAttributes(attributes)
	if err != nil {
		return nil, err
	}
	if free, taken := w.names[name]; taken && at.Before(free) {
		return nil, fmt.Errorf("%w: %q has registered %q before", ErrExists, self.Name, name)
	}
	w.serial++
	o.key, o.regions = key{self.ID, w.serial}, topicmatch.Clone(regions)
	w.names[name] = timemgr.Never()
	w.own(o)
	w.enqueue(at, change{kind: changeRegister, object: o, attributes: list, regions: o.regions})
	w.publisher.AnnounceShape(topic, regions)
	return o, nil
}

// Update changes an object's attributes at time t, and moves it if any regions are given.
func (w *Owner) Update(o *Object, t timemgr.Time, attributes map[string][]byte, regions []ddm.Region) error {
	at, err := w.stampFor(o, t)
	if err = cmp.Or(err, record.CheckRegions(regions)); err != nil {
		return err
	}
	list, err := o.sortAttributes(attributes)
	if err != nil {
		return err
	}
	moved := topicmatch.Clone(regions)
	if moved != nil {
		o.regions = moved
	}
	w.enqueue(at, change{kind: changeUpdate, object: o, attributes: list, regions: moved})
	return nil
}

// Delete ends an object at time t.
func (w *Owner) Delete(o *Object, t timemgr.Time) error {
	at, err := w.stampFor(o, t)
	if err == nil {
		w.delete(o, at)
	}
	return err
}

func (w *Owner) delete(o *Object, at timemgr.Stamp) {
	w.disown(o)
	if o.id.Origin == w.origin {
		w.names[o.id.Name] = at
	}
	w.enqueue(at, change{kind: changeDelete, object: o})
}

// Transfer hands an object to another federate at time t.
func (w *Owner) Transfer(o *Object, t timemgr.Time, to string) error {
	at, err := w.stampFor(o, t)
	if err != nil {
		return err
	}
	heir, err := w.heir(to, at)
	if err == nil {
		w.transfer(o, at, heir)
	}
	return err
}

// heir finds a federate that can own objects at a stamp. That it has resigned
// is no error, since the news may or may not be here yet: the object returns.
func (w *Owner) heir(name string, at timemgr.Stamp) (*membership.Peer, error) {
	switch p, err := w.members.Find(name); {
	case name == w.members.Self.Name:
		return nil, fmt.Errorf("%w: %q owns the object already", membership.ErrState, name)
	case err != nil:
		return nil, err
	case !p.Role.Owns():
		return nil, fmt.Errorf("%w: %q cannot be handed objects, as it does not both publish and receive", membership.ErrRole, name)
	case !p.Entered(at):
		return nil, fmt.Errorf("%w: %q enters at %v", timemgr.ErrTooEarly, name, p.Start())
	default:
		return p, nil
	}
}

func (w *Owner) transfer(o *Object, at timemgr.Stamp, to *membership.Peer) {
	w.disown(o)
	w.handedOn = w.handedOn || o.id.Origin == w.origin
	w.enqueue(at, change{kind: changeTransfer, object: o, other: to})
}

// Request asks whoever owns an object at time t to hand it over.
func (w *Owner) Request(id ID, t timemgr.Time) error {
	at, err := w.publisher.Stamp(t)
	if err = cmp.Or(err, w.members.Check(roster.Receives), names.Check("origin", id.Origin), names.Check("object name", id.Name)); err != nil {
		return err
	}
	if err := cmp.Or(w.checkRequest(id), w.publisher.CheckRoom(w.members.Present())); err != nil {
		return err
	}
	seq := w.publisher.NextSeq()
	w.latest = timemgr.Max(w.latest, at)
	for _, p := range w.members.Present() {
		if p.Role.Owns() && p.Welcomed() { // a newcomer may be about to enter before then
			out := w.time.Stamped(&p.Time, record.Request, at, seq)
			out.Symbol(id.Origin)
			out.Text(id.Name)
		}
	}
	return nil
}

// checkRequest refuses a request that no owner can get.
func (w *Owner) checkRequest(id ID) error {
	if r := w.scope.inScope[id]; r != nil && !r.owner.Role.Owns() {
		return fmt.Errorf("%w: %q owns %q, and gets no requests, as it only publishes", membership.ErrRole, r.owner.Name, id.Name)
	}
	if !w.members.Complete() || id.Origin == w.origin {
		return nil
	}
	if p := w.members.ByName(id.Origin); p != nil && p.Role.Owns() {
		return nil
	}
	known, heard := false, false
	for p := range w.members.All() {
		known = known || p.Name == id.Origin || strings.HasPrefix(id.Origin, p.Name+"#")
		heard = heard || (p != w.members.Self && p.Role.Owns())
	}
	switch {
	case !known && !w.restored:
		return fmt.Errorf("%w: %q, the origin of %q, has not joined", membership.ErrUnknownMember, id.Origin, id.Name)
	case !heard && !w.restored:
		return fmt.Errorf("%w: no other federate both publishes and receives, so none gets a request for %q", membership.ErrRole, id.Name)
	}
	return nil
}

// Listening reports whether any advertised region meets an object.
func (w *Owner) Listening(o *Object) (bool, error) {
	return w.publisher.Listening(w.publisher.To(o.Where()))
}

// Resign disposes of all objects, each at the floor or at its last change. They pass to heir
// if that federate can own objects, and are deleted otherwise. If an heir is named, that is a mistake.
func (w *Owner) Resign(heir string) (mistake error) {
	if !w.Busy() {
		return nil
	}
	for _, o := range w.Sorted() {
		at := timemgr.Max(o.last, w.time.Clock.Floor())
		if at.Time == timemgr.Forever {
			continue
		}
		p, err := w.heir(heir, at)
		if err == nil {
			w.transfer(o, at, p)
			continue
		}
		if w.delete(o, at); heir != "" && heir != w.members.Self.Name && mistake == nil {
			mistake = fmt.Errorf("%q was deleted, and not handed to the heir: %w", o.id.Name, err)
		}
	}
	known := w.regionsKnown()
	w.settle(known)
	w.flooding = true
	for c := range w.changes.All {
		if known.Before(c.At) {
			w.touch(c.Value.object)
		}
	}
	w.settle(timemgr.Never())
	return mistake
}
