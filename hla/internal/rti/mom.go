package rti

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"
	"time"
	"unicode/utf16"

	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti/region"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// management is what the management object model, the MOM, keeps of a federate.
type management struct {
	self        *object
	counts      map[counter]int
	points      [groupCount + 1]*region.Realization // where its reports are sent: for each group, and for none
	serial      int
	period, due time.Duration
	reported    [len(stateNames)]bool
	since       time.Duration    // when it last began or ceased to advance
	spent       [2]time.Duration // granted and advancing, until then
}

type counted uint8

const (
	registered counted = iota
	discovered
	deleted
	removed
	updated
	reflected
	deletable
	updatesSent
	reflections
	interactionsSent
	interactionsReceived
)

type counter struct {
	what             counted
	transport, class Handle
}

var countNames = map[string]counted{
	"HLAobjectInstancesRegistered": registered, "HLAobjectInstancesDiscovered": discovered, "HLAobjectInstancesDeleted": deleted,
	"HLAobjectInstancesRemoved": removed, "HLAobjectInstancesUpdated": updated, "HLAobjectInstancesReflected": reflected,
	"HLAobjectInstancesThatCanBeDeleted": deletable, "HLAupdatesSent": updatesSent, "HLAreflectionsReceived": reflections,
	"HLAinteractionsSent": interactionsSent, "HLAinteractionsReceived": interactionsReceived,
}

// tally counts by class, for one transportation type or with 0 for all.
func (f *federate) tally(what counted, transport Handle) map[Handle]int {
	byClass := map[Handle]int{}
	for c, n := range f.counts {
		if c.what == what && (transport == 0 || c.transport == transport) {
			byClass[c.class] += n
		}
	}
	if what == deletable {
		for _, v := range f.views {
			if v.object.deletableBy(f) {
				byClass[v.object.class.Handle]++
			}
		}
	}
	return byClass
}

// The encodings of the MIM's data types.

func encodeInt[T int | int64 | uint32](n T) []byte {
	return binary.BigEndian.AppendUint32(nil, uint32(min(int64(n), math.MaxInt32)))
}

func encodeBool(b bool) []byte     { return encodeInt(either(b, 1, 0)) }
func encodeHandle(h Handle) []byte { return service.AppendHandle(nil, h) }

func encodeTime(t service.Time, defined bool) []byte {
	return either(defined, binary.BigEndian.AppendUint64(encodeInt(8), uint64(t)), encodeInt(0))
}

func encodeString(s string) []byte {
	units := utf16.Encode([]rune(s))
	b := encodeInt(len(units))
	for _, u := range units {
		b = binary.BigEndian.AppendUint16(b, u)
	}
	return b
}

// encodeList makes a variable array of elements that are aligned to four bytes.
func encodeList[T any](items []T, encode func(T) []byte) []byte {
	b := encodeInt(len(items))
	for _, item := range items {
		b = append(append(b, make([]byte, -len(b)&3)...), encode(item)...)
	}
	return b
}

func encodeModules(modules []*fom.Module) []byte {
	return encodeList(modules, func(m *fom.Module) []byte { return encodeString(m.Name) })
}

// registerMOM makes an object of the RTI's own. It has the attributes for which values has one.
func (e *Execution) registerMOM(class, name string, f *federate) *object {
	o := e.newObject(e.model.Objects.Find("HLAmanager."+class), name, 0)
	o.values = e.federationValue
	if f != nil {
		o.values = func(attribute string) []byte { return e.federateValue(f, attribute) }
	}
	for i, m := range o.class.Members {
		if m.Handle == fom.PrivilegeToDelete || m.Name == "HLAcurrentFDD" || o.values(m.Name) != nil {
			if o.attributes[i].Owner = rtiOwner; f != nil {
				o.associate(m.Handle, e.point(f, groupCount))
			}
		}
	}
	return o
}

func (e *Execution) federationValue(attribute string) []byte {
	switch attribute {
	case "HLAfederationName":
		return encodeString(e.config.Name)
	case "HLAfederatesInFederation":
		return encodeList(e.federates, func(f *federate) []byte { return encodeHandle(f.handle) })
	case "HLARTIversion":
		return encodeString(e.config.Version)
	case "HLAMIMdesignator":
		return encodeString(fom.MIMName)
	case "HLAFOMmoduleDesignatorList":
		return encodeModules(e.model.Modules[1:])
	case "HLAcurrentFDD":
		return encodeString(e.model.XML())
	case "HLAtimeImplementationName":
		return encodeString(string(e.time.Type))
	case "HLAlastSaveName", "HLAnextSaveName", "HLAlastSaveTime", "HLAnextSaveTime":
		return encodeInt(0) // an empty array
	case "HLAautoProvide":
		return encodeBool(e.autoProvide)
	}
	return nil
}

// stateNames are the attributes that are reflected as soon as they change.
var stateNames = [...]string{"HLAtimeManagerState", "HLAtimeConstrained", "HLAtimeRegulating", "HLAasynchronousDelivery", "HLAconveyRegionDesignatorSets"}

func (f *federate) state() [len(stateNames)]bool {
	return [...]bool{f.clock.Advancing(), f.clock.Constrained(), f.clock.Regulating(), f.clock.Asynchronous(), f.conveysRegions}
}

func (e *Execution) federateValue(f *federate, attribute string) []byte {
	if i := slices.Index(stateNames[:], attribute); i >= 0 {
		return encodeBool(f.state()[i])
	}
	switch attribute {
	case "HLAfederateHandle":
		return encodeHandle(f.handle)
	case "HLAfederateName":
		return encodeString(f.name)
	case "HLAfederateType":
		return encodeString(f.kind)
	case "HLAfederateHost":
		return encodeString(f.host)
	case "HLARTIversion":
		return encodeString(e.config.Version)
	case "HLAFOMmoduleDesignatorList":
		return encodeModules(f.modules)
	case "HLAconveyProducingFederate":
		return encodeBool(f.conveysProducer)
	case "HLAfederateState":
		return encodeInt(1) // active
	}
	return e.periodicValue(f, attribute)
}

// periodicValue returns nil for an attribute that is not reflected at the federate's report period.
func (e *Execution) periodicValue(f *federate, attribute string) []byte {
	if what, ok := countNames[attribute]; ok {
		total := 0
		for _, n := range f.tally(what, 0) {
			total += n
		}
		return encodeInt(total)
	}
	switch attribute {
	case "HLAlogicalTime":
		return encodeTime(f.clock.Now(), true)
	case "HLAlookahead":
		return encodeTime(f.clock.Lookahead(), f.clock.Regulating())
	case "HLAGALT":
		return encodeTime(f.clock.GALT())
	case "HLALITS":
		return encodeTime(f.clock.LITS())
	case "HLAROlength", "HLATSOlength":
		unordered, ordered := f.clock.Lengths()
		return encodeInt(either(attribute == "HLAROlength", unordered, ordered))
	case "HLAtimeGrantedTime", "HLAtimeAdvancingTime":
		e.account(f)
		return encodeInt(f.spent[either(attribute == "HLAtimeGrantedTime", 0, 1)].Milliseconds())
	}
	return nil
}

func (e *Execution) account(f *federate) {
	f.spent[either(f.reported[0], 1, 0)] += e.now - f.since
	f.since = e.now
}

// provide reflects attributes of one of the RTI's objects.
func (e *Execution) provide(o *object, set []Handle) {
	if len(set) == 0 || len(o.views)+len(o.forgetful) == 0 || o.deleted {
		return
	}
	var values []service.Value
	for _, h := range set {
		if data := o.values(o.class.Members[o.class.Index(h)].Name); data != nil {
			values = append(values, service.Value{Member: h, Data: data})
		}
	}
	m := &message{kind: service.Reflect, object: o}
	e.postAll(e.routeUpdate(m, split(nil, m, values)))
}

// postAll sends a message of the RTI's. It has no sender to refuse, so a receiver without room goes without.
func (e *Execution) postAll(routed []delivery) {
	for _, d := range routed {
		if e.hasRoom(&d) {
			e.post(d)
		}
	}
}

func (e *Execution) reportAttributes(o *object, names ...string) {
	set := make([]Handle, len(names))
	for i, name := range names {
		set[i] = o.class.Member(name).Handle
	}
	e.provide(o, set)
}

func (e *Execution) reportState(f *federate) {
	state := f.state()
	if state == f.reported {
		return
	}
	e.account(f)
	var changed []string
	for i, name := range stateNames {
		if state[i] != f.reported[i] && len(f.self.views) > 0 {
			changed = append(changed, name)
		}
	}
	f.reported = state
	e.reportAttributes(f.self, changed...)
}

// Tick makes the MOM's periodic reports that are due. Once a second is often enough.
func (e *Execution) Tick(now time.Duration) {
	e.now = now
	for _, f := range e.federates {
		if f.period == 0 || now < f.due {
			continue
		}
		f.due += (now-f.due)/f.period*f.period + f.period
		e.provide(f.self, slices.DeleteFunc(f.self.all(), func(h Handle) bool {
			return e.periodicValue(f, f.self.class.Members[f.self.class.Index(h)].Name) == nil
		}))
	}
}

// point is the region of what the MOM says of a federate, and of one of its groups of services.
func (e *Execution) point(f *federate, g group) *region.Realization {
	if f.points[g] == nil {
		at := []service.Range{{Dimension: e.model.Dimensions.Handle("HLAfederate"), Lower: uint32(f.handle)}}
		if g < groupCount {
			at = append(at, service.Range{Dimension: e.model.Dimensions.Handle("HLAserviceGroup"), Lower: uint32(g)})
		}
		f.points[g] = e.space.Point(rtiOwner, at...)
	}
	return f.points[g]
}

func (e *Execution) reportJoining(f *federate) {
	f.since, f.reported = e.now, f.state()
	f.self = e.registerMOM("HLAfederate", "HLAfederate."+strconv.Itoa(int(f.handle)), f)
	e.review(f.self)
	e.reportAttributes(e.self, "HLAfederatesInFederation")
}

func (e *Execution) reportLeaving(f *federate) {
	for _, h := range f.self.all() {
		f.self.unassociate(h, nil)
	}
	e.destroy(&message{kind: service.Remove, object: f.self})
	for _, z := range f.points {
		if z != nil {
			e.space.Delete(z.Region)
		}
	}
	e.reportAttributes(e.self, "HLAfederatesInFederation")
}
