package rti

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti/ownership"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

var errNotInMIM = service.RTIinternalError.Because("the standard MIM has no such interaction")

// momHandles reports whether the RTI itself receives an interaction class.
func momHandles(class *fom.Class) bool {
	return strings.HasPrefix(class.Path, momRoot) && slices.Contains([]string{"HLAadjust", "HLArequest", "HLAservice"}, class.Parent.Name)
}

// A momCall is an interaction that was sent to the MOM. It keeps the first mistake in its parameters.
type momCall struct {
	*Execution
	given   parameters
	mistake error
}

func (m *momCall) wrong(name string) {
	m.mistake = cmp.Or(m.mistake, service.RTIinternalError.Because("the parameter %s is missing, or is not what the MIM says", name))
}

func (m *momCall) number(name string) uint32 {
	if b := m.given[name]; len(b) == 4 {
		return binary.BigEndian.Uint32(b)
	}
	m.wrong(name)
	return 0
}

func (m *momCall) handle(name string) Handle {
	h := service.ParseHandle(m.given[name])
	if h == 0 {
		m.wrong(name)
	}
	return h
}

// array returns the elements of a variable array, which have one size.
func (m *momCall) array(name string, size int) []byte {
	if b := m.given[name]; len(b) >= 4 && int64(binary.BigEndian.Uint32(b))*int64(size) == int64(len(b)-4) {
		return b[4:]
	}
	m.wrong(name)
	return nil
}

func (m *momCall) text(name string) string {
	var units []uint16
	for unit := range slices.Chunk(m.array(name, 2), 2) {
		units = append(units, binary.BigEndian.Uint16(unit))
	}
	return string(utf16.Decode(units))
}

// time takes one with its count of bytes, or as a federate's LogicalTime encodes itself.
func (m *momCall) time(name string) service.Time {
	if b := m.given[name]; len(b) == 8 {
		return service.ParseTime(b)
	}
	return service.ParseTime(m.array(name, 1))
}

// manage performs an interaction that a federate has sent to the MOM.
func (e *Execution) manage(sender *federate, class *fom.Class, values []service.Value) {
	m := &momCall{Execution: e, given: parameters{}}
	for _, v := range values {
		m.given[class.Members[class.Index(v.Member)].Name] = v.Data
	}
	err := m.perform(class)
	if err = cmp.Or(m.mistake, err); err != nil && e.Joined(sender.handle) {
		e.report(sender, groupCount, "MOMexception", parameters{
			"HLAservice": encodeString(class.Path), "HLAexception": encodeString(err.Error()), "HLAparameterError": encodeBool(m.mistake != nil),
		})
	}
}

func (m *momCall) perform(class *fom.Class) error {
	request, isRequest := strings.CutPrefix(class.Name, "HLArequest")
	isRequest = isRequest && class.Parent.Name == "HLArequest"
	if class.Parent.Parent.Name == "HLAfederation" {
		if isRequest {
			return m.answerOfFederation(request)
		}
		if class.Name != "HLAsetSwitches" {
			return errNotInMIM
		}
		if on := m.number("HLAautoProvide") != 0; m.mistake == nil {
			m.autoProvide = on
			m.reportAttributes(m.self, "HLAautoProvide")
		}
		return nil
	}
	switch f := m.federate(m.handle("HLAfederate")); {
	case f == nil:
		m.wrong("HLAfederate")
		return nil
	case isRequest:
		return m.answer(f, request)
	case class.Parent.Name == "HLAadjust":
		return m.adjust(f, class.Name)
	default:
		return m.callFor(f, class)
	}
}

// as performs a service as if a federate had called it.
func (m *momCall) as(f *federate, name string, a args) error {
	s, ok := services[name]
	if !ok || m.mistake != nil {
		return errNotInMIM
	}
	return s.perform(&call{Execution: m.Execution, args: &a, f: f})
}

func (m *momCall) adjust(f *federate, name string) error {
	switch name {
	case "HLAsetTiming":
		if seconds := int32(m.number("HLAreportPeriod")); seconds < 0 {
			m.wrong("HLAreportPeriod")
		} else if m.mistake == nil {
			f.period = time.Duration(seconds) * time.Second
			f.due = m.now + f.period
		}
		return nil
	case "HLAsetServiceReporting", "HLAsetExceptionReporting":
		return m.as(f, name[3:]+"Switch", args{Flag: m.number("HLAreportingState") != 0})
	case "HLAsetSwitches":
		setting := func(name string, old bool) bool {
			return m.given[name] == nil && old || m.given[name] != nil && m.number(name) != 0
		}
		regions, producer := setting("HLAconveyRegionDesignatorSets", f.conveysRegions), setting("HLAconveyProducingFederate", f.conveysProducer)
		if m.mistake == nil {
			f.conveysRegions, f.conveysProducer = regions, producer
		}
		return nil
	case "HLAmodifyAttributeState":
		return m.modifyAttributeState(f)
	}
	return errNotInMIM
}

func (m *momCall) modifyAttributeState(f *federate) error {
	c := &call{Execution: m.Execution, f: f, args: &args{Object: m.handle("HLAobjectInstance"), Set: []Handle{m.handle("HLAattribute")}}}
	switch owned := m.number("HLAattributeState") != 0; {
	case m.mistake != nil:
		return m.mistake
	case owned:
		return c.negotiation(c.publishedAt, func(a *attribute, notify ownership.Notify) { a.Assign(f.handle, notify) },
			rule{service.AttributeNotOwned, "is the RTI's", func(a *attribute) bool { return a.Owner == rtiOwner }})
	default:
		return c.negotiation(c.owned, func(a *attribute, notify ownership.Notify) { a.Assign(0, notify) })
	}
}

// callFor performs an HLAservice interaction, which is named as its service.
func (m *momCall) callFor(f *federate, class *fom.Class) error {
	name, a := strings.TrimPrefix(class.Name, "HLA"), args{Flag: true}
	for _, member := range class.Members {
		switch p := member.Name; p {
		case "HLAobjectClass":
			a.Class = m.handle(p)
		case "HLAinteractionClass":
			a.Interaction = m.handle(p)
		case "HLAobjectInstance":
			a.Object = m.handle(p)
		case "HLAattributeList":
			for handle := range slices.Chunk(m.array(p, 8), 8) {
				a.Set = append(a.Set, service.ParseHandle(handle))
			}
			a.Set = distinct(a.Set)
		case "HLAlabel":
			a.Name = m.text(p)
		case "HLAtransportation":
			a.Transport = m.model.Transports.Handle(m.text(p))
		case "HLAsendOrder":
			a.Number = m.number(p)
		case "HLAresignAction":
			a.Number = m.number(p) - 1
		case "HLAactive":
			name += either(m.number(p) == 0, "Passively", "")
		case "HLAtag":
			if m.given[p] != nil {
				a.Tag = m.array(p, 1)
			}
		case "HLAtimeStamp", "HLAlookahead":
			if m.given[p] != nil || name != "deleteObjectInstance" {
				a.With, a.Time = service.WithTime, m.time(p)
			}
		}
	}
	err := m.as(f, name, a)
	if !m.Joined(f.handle) {
		m.tell(f, service.Resigned, args{Text: "another federate resigned this one through the MOM"})
	}
	return err
}
