package member

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/ddm/topicmatch"
	"github.com/warpbus/warpbus/timemgr"
)

// An ObjectID names an object for as long as it lives, whoever owns it.
type ObjectID struct{ Origin, Name string }

func (id ObjectID) compare(o ObjectID) int {
	return cmp.Or(strings.Compare(id.Origin, o.Origin), strings.Compare(id.Name, o.Name))
}

// An objectKey is the short name of an object on the wire.
type objectKey struct {
	origin uint32
	serial uint64
}

// An Attribute is a named value. Lists of them are sorted by name.
type Attribute struct {
	Name  string
	Value []byte
}

// overlay returns state with changes made, in place where it can.
func overlay(state, changes []Attribute) []Attribute {
	for _, a := range changes {
		i, found := slices.BinarySearchFunc(state, a.Name, func(a Attribute, name string) int {
			return strings.Compare(a.Name, name)
		})
		if found {
			state[i] = a
		} else {
			state = slices.Insert(state, i, a)
		}
	}
	return state
}

// An Object is one that this member owns, or has owned.
type Object struct {
	// Handle is the program's name for the object, which the member only keeps.
	Handle interface{ Listening() (bool, error) }

	key   objectKey
	id    ObjectID
	topic string

	// As the program sees it, with all its calls made.
	owned   bool
	last    timemgr.Stamp
	regions []ddm.Region
	sizes   map[string]int
	size    int

	// As of the estate's settled stamp.
	state   []Attribute
	thing   *topicmatch.Update[listener, *Object]
	holders []holder
	stirred bool
}

// ID names the object.
func (o *Object) ID() ObjectID { return o.id }

// sortAttributes checks attributes, and copies them into a sorted list.
func (o *Object) sortAttributes(attributes map[string][]byte) ([]Attribute, error) {
	list, size := make([]Attribute, 0, len(attributes)), o.size
	for name, value := range attributes {
		if err := names.Check("attribute name", name); err != nil {
			return nil, err
		}
		a := Attribute{name, value}
		size += a.size() - o.sizes[name]
		list = append(list, a)
	}
	if size > MaxPayload {
		return nil, fmt.Errorf("%w: object %q would hold %d bytes, and the limit is %d", ErrTooLarge, o.id.Name, size, MaxPayload)
	}
	for i := range list {
		list[i].Value = bytes.Clone(list[i].Value)
	}
	slices.SortFunc(list, func(a, b Attribute) int { return strings.Compare(a.Name, b.Name) })
	return list, nil
}

func (a Attribute) size() int { return len(a.Name) + len(a.Value) + 16 }

func (o *Object) account(attributes []Attribute) {
	if o.sizes == nil {
		o.sizes = make(map[string]int, len(attributes))
	}
	for _, a := range attributes {
		o.size += a.size() - o.sizes[a.Name]
		o.sizes[a.Name] = a.size()
	}
}

// stampFor checks that the program may change an object at time t.
func (m *Member) stampFor(o *Object, t timemgr.Time) (timemgr.Stamp, error) {
	at, err := m.stamp(t)
	switch {
	case err != nil:
		return at, err
	case !o.owned:
		return at, fmt.Errorf("%w: %q has deleted or handed on %q", ErrNotOwner, m.cfg.Name, o.id.Name)
	case t < o.last.Time:
		return at, fmt.Errorf("%w: %v is before the last change of object %q, at %v", timemgr.ErrTooEarly, t, o.id.Name, o.last)
	case m.estate != nil && m.estate.bytes > m.cfg.MemoryLimit:
		return at, fmt.Errorf("%w: %q holds %d bytes of changes to objects; advance before making more", ErrMemoryLimit, m.cfg.Name, m.estate.bytes)
	}
	return timemgr.Max(at, o.last), m.admitTo(m.peers)
}

// Register creates an object at time t. It may return ErrFull.
func (m *Member) Register(t timemgr.Time, topic, name string, attributes map[string][]byte, regions []ddm.Region) (*Object, error) {
	o := &Object{id: ObjectID{m.cfg.Name, name}, topic: topic, owned: true, last: timemgr.Dawn()}
	at, err := m.stampFor(o, t)
	if err = cmp.Or(err, names.CheckTopic(topic), names.Check("object name", name), checkUpdateRegions(regions)); err != nil {
		return nil, err
	}
	list, err := o.sortAttributes(attributes)
	if err != nil {
		return nil, err
	}
	e := m.openEstate()
	if free, taken := e.names[name]; taken && at.Before(free) {
		return nil, fmt.Errorf("%w: %q has registered %q before", ErrObjectExists, m.cfg.Name, name)
	}
	e.serial++
	o.key, o.regions = objectKey{m.cfg.ID, e.serial}, CloneRegions(regions)
	e.names[name] = timemgr.Never()
	e.own(o)
	m.enqueue(at, change{kind: changeRegister, object: o, attributes: list, regions: o.regions})
	m.announceShape(topic, regions)
	return o, nil
}

// Update changes an object's attributes at time t, and moves it if any regions
// are given. It may return ErrFull.
func (m *Member) Update(o *Object, t timemgr.Time, attributes map[string][]byte, regions []ddm.Region) error {
	at, err := m.stampFor(o, t)
	if err = cmp.Or(err, checkUpdateRegions(regions)); err != nil {
		return err
	}
	list, err := o.sortAttributes(attributes)
	if err != nil {
		return err
	}
	if regions = CloneRegions(regions); regions != nil {
		o.regions = regions
	}
	m.enqueue(at, change{kind: changeUpdate, object: o, attributes: list, regions: regions})
	return nil
}

// Delete ends an object at time t. It may return ErrFull.
func (m *Member) Delete(o *Object, t timemgr.Time) error {
	at, err := m.stampFor(o, t)
	if err == nil {
		m.delete(o, at)
	}
	return err
}

func (m *Member) delete(o *Object, at timemgr.Stamp) {
	m.disown(o)
	if o.key.origin == m.cfg.ID {
		m.estate.names[o.id.Name] = at
	}
	m.enqueue(at, change{kind: changeDelete, object: o})
}

func (m *Member) disown(o *Object) {
	o.owned = false
	m.estate.owned[o.id] = slices.DeleteFunc(m.estate.owned[o.id], func(p *Object) bool { return p == o })
	if len(m.estate.owned[o.id]) == 0 {
		delete(m.estate.owned, o.id)
	}
}

// Transfer hands an object to another federate at time t. It may return ErrFull.
func (m *Member) Transfer(o *Object, t timemgr.Time, to string) error {
	at, err := m.stampFor(o, t)
	if err != nil {
		return err
	}
	heir, err := m.heir(to, at)
	if err == nil {
		m.transfer(o, at, heir)
	}
	return err
}

// heir finds a federate that can own objects at a stamp. That it has resigned
// is no error, since the news may or may not be here yet: the object returns.
func (m *Member) heir(name string, at timemgr.Stamp) (*peer, error) {
	p := m.byName[name]
	switch {
	case name == m.cfg.Name:
		return nil, fmt.Errorf("%w: %q owns the object already", ErrState, name)
	case p == nil || !p.ready && !p.gone:
		return nil, fmt.Errorf("%w: %q has not joined", ErrUnknownMember, name)
	case !p.Role.owns():
		return nil, fmt.Errorf("%w: %q cannot be handed objects, as it does not both publish and receive", ErrRole, name)
	case !m.entered(p, at):
		return nil, fmt.Errorf("%w: %q enters at %v", timemgr.ErrTooEarly, name, p.start)
	}
	return p, nil
}

// entered reports whether a peer is a member at a stamp of this member's.
func (m *Member) entered(p *peer, at timemgr.Stamp) bool {
	return (p.ready || p.gone) && !at.Before(p.start)
}

func (m *Member) transfer(o *Object, at timemgr.Stamp, to *peer) {
	m.disown(o)
	c := change{kind: changeTransfer, object: o, other: to}
	if m.cfg.Role.Has(Receives) {
		// From that stamp on, this member sees the object as others do.
		c.echo = &objectRecord{}
		m.self.inbox.Push(at, m.seq+1, item{kind: itemObject, object: c.echo})
	}
	m.enqueue(at, c)
}

// RequestObject asks whoever owns an object at time t to hand it over. It may
// return ErrFull.
func (m *Member) RequestObject(id ObjectID, t timemgr.Time) error {
	at, err := m.stamp(t)
	if err = cmp.Or(err, m.check(Receives), names.Check("origin", id.Origin), names.Check("object name", id.Name)); err != nil {
		return err
	}
	if err := m.admitTo(m.peers); err != nil {
		return err
	}
	m.seq++
	for _, p := range m.peers {
		if p.Role.owns() && m.entered(p, at) {
			w := m.stamped(p, recordRequest, at, m.seq)
			w.Symbol(id.Origin)
			w.Text(id.Name)
		}
	}
	return nil
}

// ObjectListening reports whether any advertised region meets an object.
func (m *Member) ObjectListening(o *Object) (bool, error) {
	return m.Listening(&Address{topic: o.topic, regions: o.regions})
}
