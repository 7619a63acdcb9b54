package rti

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti/region"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
	"github.com/warpbus/warpbus/hla/internal/rti/timing"
)

type federate struct {
	handle           Handle
	name, kind, host string
	modules          []*fom.Module
	clock            *timing.Clock
	switches
	management

	// Declarations, by class and then by attribute or by interaction class.
	publishes         map[Handle]map[Handle]bool
	subscribes        map[Handle]map[Handle]*region.Subscription
	defaults          map[Handle]map[Handle]fom.Sending
	directs, directed map[Handle]map[Handle]audience
	sends             map[Handle]*fom.Sending
	receives          map[Handle]*region.Subscription
	// The published classes that it was last told are wanted.
	wantedClasses, wantedInteractions map[Handle]bool

	views            map[Handle]*view
	viewsByName      map[string]*view
	sent, registered uint64
}

type switches struct {
	classRelevance, interactionRelevance, attributeRelevance, scopeAdvisory bool
	conveysRegions, conveysProducer, reportsServices, reportsExceptions     bool
	resignAction                                                            uint32
}

// Joining describes a federate that joins.
type Joining struct {
	Name       string // made up if it is empty
	Type, Host string
	Modules    []*fom.Module
	// Evolved federates, of the 2010 API, are told who produced something only if a switch says so.
	// It decides which of their two discoverObjectInstance methods is called.
	Evolved bool
}

// Join adds a federate, and returns its handle and name. The error is a *service.Refusal.
func (e *Execution) Join(j Joining, now time.Duration) (Handle, string, error) {
	switch {
	case len(j.Name) > maxNameBytes || len(j.Type) > maxNameBytes:
		return 0, "", service.RTIinternalError.Because("a name has at most %d bytes", maxNameBytes)
	case e.federateNamed(j.Name) != nil:
		return 0, "", service.FederateNameAlreadyInUse.Because("%q has joined %q already", j.Name, e.config.Name)
	}
	model, err := e.model.Extend(j.Modules...)
	if err != nil {
		return 0, "", service.InconsistentFOM.Because("%v", err)
	}
	e.now = now
	e.adopt(model)
	// Names break ties, so one that is made up depends as little as it can on the order of joining.
	name := j.Name
	for n := 1; name == "" || e.federateNamed(name) != nil; n++ {
		name = j.Type + "-" + strconv.Itoa(n)
	}
	e.lastFederate++
	f := newFederate(e.lastFederate, model)
	f.name, f.kind, f.host, f.clock = name, j.Type, j.Host, e.time.Join(f.handle)
	f.conveysProducer = !j.Evolved || model.Switches["conveyProducingFederate"]
	for _, given := range j.Modules {
		// The model's copy serves, so that a module that many bring is kept once.
		module := model.Modules[slices.IndexFunc(model.Modules, func(m *fom.Module) bool { return m.Text == given.Text })]
		if !slices.Contains(f.modules, module) {
			f.modules = append(f.modules, module)
		}
	}
	e.federates = append(e.federates, f)
	e.points.Join(f.handle)
	e.reportJoining(f)
	return f.handle, name, nil
}

func newFederate(h Handle, model *fom.Model) *federate {
	on := model.Switches
	return &federate{
		handle: h,
		switches: switches{
			classRelevance: on["objectClassRelevanceAdvisory"], interactionRelevance: on["interactionRelevanceAdvisory"],
			attributeRelevance: on["attributeRelevanceAdvisory"], scopeAdvisory: on["attributeScopeAdvisory"],
			conveysRegions: on["conveyRegionDesignatorSets"], reportsServices: on["serviceReporting"], reportsExceptions: on["exceptionReporting"],
			resignAction: uint32(slices.Index(fom.ResignActions, cmp.Or(model.ResignAction, fom.ResignActions[service.CancelThenDeleteThenDivest]))),
		},
		management: management{counts: map[counter]int{}},
		publishes:  map[Handle]map[Handle]bool{}, subscribes: map[Handle]map[Handle]*region.Subscription{},
		defaults: map[Handle]map[Handle]fom.Sending{},
		directs:  map[Handle]map[Handle]audience{}, directed: map[Handle]map[Handle]audience{},
		sends: map[Handle]*fom.Sending{}, receives: map[Handle]*region.Subscription{},
		wantedClasses: map[Handle]bool{}, wantedInteractions: map[Handle]bool{},
		views: map[Handle]*view{}, viewsByName: map[string]*view{},
	}
}

func (e *Execution) federateNamed(name string) *federate {
	if i := slices.IndexFunc(e.federates, func(f *federate) bool { return f.name == name }); i >= 0 {
		return e.federates[i]
	}
	return nil
}

// adopt takes a model with more modules, which may give existing objects more attributes.
func (e *Execution) adopt(model *fom.Model) {
	if model == e.model {
		return
	}
	e.model = model
	for _, o := range e.objects {
		o.fit(model)
	}
	e.reportAttributes(e.self, "HLAFOMmoduleDesignatorList", "HLAcurrentFDD")
}

// A directive is what a resign action does.
type directive struct{ cancels, deletes, divests bool }

var directives = [...]directive{
	service.Divest: {divests: true}, service.Delete: {deletes: true}, service.Cancel: {cancels: true},
	service.DeleteThenDivest: {deletes: true, divests: true}, service.CancelThenDeleteThenDivest: {true, true, true}, service.NoAction: {},
}

func checkResignAction(action uint32) error {
	if action > service.NoAction {
		return service.InvalidResignAction.Because("there is no resign action %d", action)
	}
	return nil
}

func (c *call) resign() error {
	if err := checkResignAction(c.Number); err != nil {
		return err
	}
	d := directives[c.Number]
	for _, h := range keys(c.f.views) {
		o := c.f.views[h].object
		switch {
		case o.deleted:
		case !d.cancels && o.awaitedBy(c.f):
			return service.OwnershipAcquisitionPending.Because("the federate is acquiring attributes of %q; resign with an action that cancels", o.name)
		case !d.divests && o.ownedBy(c.f) && (!d.deletes || !o.deletableBy(c.f)):
			return service.FederateOwnsAttributes.Because("the federate owns attributes of %q; resign with an action that deletes or divests", o.name)
		}
	}
	c.remove(c.f, d.deletes)
	return nil
}

// Lose resigns a federate that is gone, by its automatic resign directive. What
// that leaves it owning or acquiring is divested or cancelled all the same.
func (e *Execution) Lose(federate Handle, reason string, now time.Duration) {
	if f := e.federate(federate); f != nil {
		e.now = now
		e.reportLoss(f, reason)
		e.remove(f, directives[f.resignAction].deletes)
		e.settle()
	}
}

// Joined reports whether a federate is still a member.
func (e *Execution) Joined(federate Handle) bool { return e.federate(federate) != nil }

func (e *Execution) remove(f *federate, deletes bool) {
	e.federates = slices.DeleteFunc(e.federates, func(other *federate) bool { return other == f })
	for _, h := range keys(f.views) {
		v := f.views[h]
		if deletes && !v.object.deleted && v.object.deletableBy(f) {
			e.destroy(&message{kind: service.Remove, sender: f, object: v.object})
		} else {
			e.forget(v)
		}
	}
	for _, class := range keys(f.subscribes) {
		for _, attribute := range keys(f.subscribes[class]) {
			e.space.Clear(f.subscribes[class][attribute])
		}
	}
	for _, class := range keys(f.receives) {
		e.space.Clear(f.receives[class])
	}
	maps.DeleteFunc(e.reserved, func(_ string, by Handle) bool { return by == f.handle })
	maps.DeleteFunc(e.retractable.messages, func(_ Handle, m *message) bool { return m.sender == f })
	e.time.Leave(f.clock)
	e.points.Leave(f.handle)
	e.reportLeaving(f)
	e.space.DeleteAll(f.handle)
	e.adviseClasses(root)
	e.adviseInteractions(root)
	f.reportsServices, f.reportsExceptions = false, false
}
