package rti

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti/ownership"
	"github.com/warpbus/warpbus/hla/internal/rti/region"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// rtiOwner owns the attributes of the MOM's objects.
const rtiOwner = ^Handle(0)

// An object lasts while some federate knows it. Whoever owns or awaits an attribute does.
type object struct {
	handle, producer Handle
	name             string
	class            *fom.Class  // as registered
	attributes       []attribute // as class.Members
	views            []*view
	forgetful        []*federate // deleted it locally, and discover it again at its next update
	deleted          bool        // though its removal has yet to reach some
	values           func(name string) []byte
}

type attribute struct {
	ownership.Attribute
	fom.Sending
	regions []*region.Realization // none is the default region
	// What the owner was last told: whether updates are wanted, and at which rate.
	wanted bool
	rate   string
}

// A view is what one federate knows of an object. Its scope is kept up to date as regions,
// subscriptions and owners change, so that an update has nothing to match.
type view struct {
	federate *federate
	object   *object
	class    Handle            // as known
	scope    []region.Interest // as object.attributes
	due      []time.Duration   // likewise, once an update rate applies: when the next value may pass
	latest   *delivery         // of the reflections that wait in time-stamp order

	forgotten, updated, reflected bool
}

// fit gives the object all the attributes of its class in a model.
func (o *object) fit(model *fom.Model) {
	o.class = model.Objects.Get(o.class.Handle)
	o.attributes = slices.Grow(o.attributes, len(o.class.Members)-len(o.attributes))
	for _, m := range o.class.Members[len(o.attributes):] {
		o.attributes = append(o.attributes, attribute{Sending: m.Sending})
	}
	for _, v := range o.views {
		v.scope, v.due = append(v.scope, make([]region.Interest, len(o.attributes)-len(v.scope))...), nil
	}
}

func (o *object) attribute(h Handle) *attribute { return &o.attributes[o.class.Index(h)] }

func (o *object) all() []Handle {
	set := make([]Handle, len(o.attributes))
	for i, m := range o.class.Members {
		set[i] = m.Handle
	}
	return set
}

func (o *object) ownedBy(f *federate) bool {
	return slices.ContainsFunc(o.attributes, func(a attribute) bool { return a.Owner == f.handle })
}

func (o *object) awaitedBy(f *federate) bool {
	return slices.ContainsFunc(o.attributes, func(a attribute) bool { waits, _ := a.Waits(f.handle); return waits })
}

func (o *object) deletableBy(f *federate) bool {
	return o.attribute(fom.PrivilegeToDelete).Owner == f.handle
}

func (e *Execution) newObject(class *fom.Class, name string, producer Handle) *object {
	for e.lastObject++; e.lastObject == 0 || e.objects[e.lastObject] != nil; {
		e.lastObject++
	}
	o := &object{handle: e.lastObject, producer: producer, name: name, class: class}
	e.insert(o)
	return o
}

func (e *Execution) insert(o *object) {
	o.fit(e.model)
	e.objects[o.handle], e.names[o.name], entry(e.instances, o.class.Handle)[o.handle] = o, o, o
}

// retire stops an object from being discovered, and frees its name.
func (e *Execution) retire(o *object) {
	if !o.deleted {
		o.deleted, o.forgetful = true, nil
		delete(e.names, o.name)
	}
	if len(o.views) == 0 {
		delete(e.objects, o.handle)
		prune(e.instances, o.class.Handle, o.handle)
	}
}

// objectsOf returns those of a class and of the classes below it, oldest first.
func (e *Execution) objectsOf(class *fom.Class) (objects []*object) {
	for h, instances := range e.instances {
		if e.model.Objects.Get(h).Is(class.Handle) {
			objects = slices.AppendSeq(objects, maps.Values(instances))
		}
	}
	slices.SortFunc(objects, func(a, b *object) int { return cmp.Compare(a.handle, b.handle) })
	return objects
}

func (f *federate) learn(o *object, class Handle) *view {
	v := &view{federate: f, object: o, class: class, scope: make([]region.Interest, len(o.attributes))}
	o.views, f.views[o.handle], f.viewsByName[o.name] = append(o.views, v), v, v
	return v
}

// forget ends a federate's knowledge of an object, and all its claims to it.
func (e *Execution) forget(v *view) {
	f, o := v.federate, v.object
	v.forgotten, v.latest = true, nil
	o.views = slices.DeleteFunc(o.views, func(other *view) bool { return other == v })
	if delete(f.views, o.handle); f.viewsByName[o.name] == v {
		delete(f.viewsByName, o.name)
	}
	if o.ownedBy(f) || o.awaitedBy(f) {
		e.transfer(o, o.all(), f.letGo)
	}
	if len(o.views) == 0 && (o.values == nil || o.deleted) {
		e.retire(o)
	}
	e.adviseOwners(o)
}

// interest is a federate's in one attribute of an object, given its subscriptions to one class.
func (e *Execution) interest(o *object, i int, f *federate, subscriptions map[Handle]*region.Subscription) region.Interest {
	a := &o.attributes[i]
	if a.Owner == 0 || a.Owner == f.handle {
		return region.None
	}
	return e.space.Interest(subscriptions[o.class.Members[i].Handle], a.regions)
}

// candidate is the closest class to an object's to which a federate subscribes, or nil.
func (f *federate) candidate(o *object) *fom.Class {
	class := o.class
	for class != nil && f.subscribes[class.Handle] == nil {
		class = class.Parent
	}
	return class
}

// discover has a federate discover an object, if some attribute is in scope at the candidate class.
func (e *Execution) discover(o *object, f *federate) *view {
	class := f.candidate(o)
	if class == nil || o.deleted {
		return nil
	}
	for i := range o.attributes {
		if e.interest(o, i, f, f.subscribes[class.Handle]) != region.None {
			f.counts[counter{what: discovered}]++
			e.tell(f, service.Discover, args{Object: o.handle, Class: class.Handle, Name: o.name, Federate: either(f.conveysProducer, o.producer, 0)})
			return f.learn(o, class.Handle)
		}
	}
	return nil
}

// rescope brings a federate's view of an object up to date. The caller then advises the owners.
func (e *Execution) rescope(o *object, f *federate) {
	v := f.views[o.handle]
	isNew := v == nil
	if isNew {
		if v = e.discover(o, f); v == nil {
			return
		}
	}
	var entered, left []Handle
	subscriptions := f.subscribes[v.class]
	for i, old := range v.scope {
		if o.deleted && old != region.None && o.attributes[i].Owner == 0 {
			continue // its removal is on the way, and says it all
		}
		switch v.scope[i] = e.interest(o, i, f, subscriptions); {
		case old == region.None && v.scope[i] != region.None:
			entered = append(entered, o.class.Members[i].Handle)
		case old != region.None && v.scope[i] == region.None:
			left = append(left, o.class.Members[i].Handle)
		}
	}
	if f.scopeAdvisory && left != nil {
		e.tell(f, service.OutOfScope, args{Object: o.handle, Set: left})
	}
	if f.scopeAdvisory && entered != nil {
		e.tell(f, service.InScope, args{Object: o.handle, Set: entered})
	}
	if isNew {
		var n notices
		e.offer(v, &n)
		e.send(o, n)
		if e.autoProvide {
			e.requestUpdate(o, f, entered, nil)
		}
	}
}

// review brings everybody's view of an object up to date.
func (e *Execution) review(o *object) {
	o.forgetful = nil
	for _, f := range e.federates {
		e.rescope(o, f)
	}
	e.adviseOwners(o)
}

// adviseOwners turns updates on and off, as active subscribers come into scope and leave it.
func (e *Execution) adviseOwners(o *object) {
	var n notices
	for i := range o.attributes {
		a := &o.attributes[i]
		if owner := e.federate(a.Owner); owner == nil || !owner.attributeRelevance || o.deleted {
			continue
		}
		h, wanted, rate := o.class.Members[i].Handle, false, ""
		for _, v := range o.views {
			if v.scope[i] != region.Active {
				continue
			}
			if r := v.rate(h); !wanted || r == "" || rate != "" && e.hertz(r) > e.hertz(rate) {
				wanted, rate = true, r
			}
		}
		if wanted != a.wanted || rate != a.rate {
			a.wanted, a.rate = wanted, rate
			n.add(notice{to: a.Owner, kind: either(wanted, service.TurnUpdatesOn, service.TurnUpdatesOff), rate: rate}, h)
		}
	}
	e.send(o, n)
}

// rate names the update rate at which the federate subscribes to an attribute.
func (v *view) rate(attribute Handle) string {
	if u := v.federate.subscribes[v.class][attribute]; u != nil {
		return u.Rate
	}
	return ""
}

// A notice is a callback about some attributes of an object.
type notice struct {
	to, owner Handle
	kind      service.Kind
	tag, rate string
}

type notices []noticeWithSet

type noticeWithSet struct {
	notice
	set []Handle
}

// add gathers the attributes of like notices into one set.
func (n *notices) add(what notice, attribute Handle) {
	i := slices.IndexFunc(*n, func(old noticeWithSet) bool { return old.notice == what })
	if i < 0 {
		i, *n = len(*n), append(*n, noticeWithSet{notice: what})
	}
	(*n)[i].set = append((*n)[i].set, attribute)
}

func (n *notices) about(attribute Handle) ownership.Notify {
	return func(to Handle, kind service.Kind, tag []byte) {
		n.add(notice{to: to, kind: kind, tag: string(tag)}, attribute)
	}
}

func (e *Execution) send(o *object, all notices) {
	for _, n := range all {
		if f := e.federate(n.to); f != nil {
			with := either(n.rate != "", service.WithRate, 0)
			e.tell(f, n.kind, args{With: with, Object: o.handle, Set: n.set, Tag: []byte(n.tag), Text: n.rate, Federate: n.owner})
		}
	}
}
