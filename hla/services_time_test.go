package hla

import (
	"math"
	"testing"

	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

func at(a args, t float64) args {
	a.Time = float(t)
	return a
}

func testTime(t *testing.T, r *RTI) {
	t.Helper()
	z, a, c := join(t, r, "z"), join(t, r, "a"), join(t, r, "c")
	ping := c.interaction("Ping")
	same(t, c.do("queryGALT", args{}).Flag, false)
	c.refused(service.InvalidLookahead, "enableTimeRegulation", at(ping, -1))
	c.do("enableTimeConstrained", args{})
	c.do("subscribeInteractionClass", ping)
	for _, sender := range []*client{z, a} {
		sender.keepTime(0)
		sender.do("publishInteractionClass", ping)
		sender.do("sendInteractionWithTime", at(ping, 0.1))
	}
	z.do("sendInteraction", ping)
	c.expect(service.ConstraintEnabled)
	same(t, []service.Time{c.do("queryGALT", args{}).Time, c.do("queryLITS", args{}).Time}, []service.Time{0, 0})
	c.refused(service.InvalidLogicalTime, "nextMessageRequest", at(ping, math.NaN()))
	c.do("nextMessageRequest", at(ping, 5))
	c.refused(service.InTimeAdvancingState, "timeAdvanceRequest", at(ping, 5))
	c.expect(service.Receive)

	// With no lookahead, a federate may send at its own time only after asking for what is available.
	z.do("timeAdvanceRequest", at(ping, 0.1))
	a.do("timeAdvanceRequestAvailable", at(ping, 0.1))
	a.expect(service.Grant)
	z.refused(service.InvalidLogicalTime, "sendInteractionWithTime", at(ping, 0.1))
	a.do("sendInteractionWithTime", at(ping, 0.1))
	c.expect()
	a.do("disableTimeRegulation", args{})
	got := c.expect(service.Receive, service.Receive, service.Receive, service.Grant)
	same(t, []handle{got[0].Federate, got[1].Federate, got[2].Federate}, []handle{a.handle, a.handle, z.handle})
	same(t, c.do("queryLogicalTime", args{}).Time, float(0.1))
	c.refused(service.LogicalTimeAlreadyPassed, "timeAdvanceRequest", args{})

	// A lookahead shrinks only as time advances.
	z.do("modifyLookahead", at(ping, 4))
	z.do("modifyLookahead", at(ping, 1))
	z.do("nextMessageRequestAvailable", at(ping, 2.1))
	same(t, z.do("queryLookahead", args{}).Time, float(float64(4.1)-float64(2.1)))
	z.refused(service.InvalidLogicalTime, "sendInteractionWithTime", at(ping, 4))

	z.do("changeInteractionOrderType", ping)
	same(t, z.do("sendInteractionWithTime", ping).Flag, false)
	c.expect()
	c.do("enableAsynchronousDelivery", args{})
	c.expect(service.Receive)
	c.do("disableAsynchronousDelivery", args{})
	z.do("sendInteraction", ping)
	c.do("disableTimeConstrained", args{})
	c.expect(service.Receive)
}

func testRetraction(t *testing.T, r *RTI) {
	t.Helper()
	a, b := join(t, r, "a"), join(t, r, "b")
	a.keepTime(1)
	b.keepTime(1)
	v := shared(a, b, "Fuel")
	a.refused(service.MessageCanNoLongerBeRetracted, "retract", a.do("updateAttributeValuesWithTime", at(v, 1)))
	a.do("retract", a.do("updateAttributeValuesWithTime", at(v, 2)))
	a.do("retract", a.do("deleteObjectInstanceWithTime", at(v, 3)))
	late := a.do("updateAttributeValuesWithTime", at(v, 9))
	b.refused(service.InvalidMessageRetractionHandle, "retract", late)
	b.do("flushQueueRequest", at(v, 5))
	same(t, b.expect(service.Reflect, service.Reflect, service.FlushGrant)[2].Args, args{Time: float(1), Optimistic: float(1)})
	a.do("retract", late)
	same(t, b.expect(service.RequestRetraction)[0].Retraction, late.Retraction)

	// The removal that a resignation causes does not overtake the object's last update.
	a.do("updateAttributeValuesWithTime", at(v, 4))
	a.do("changeAttributeOrderType", v)
	a.do("changeDefaultAttributeOrderType", v)
	same(t, a.do("updateAttributeValuesWithTime", v).Flag, false)
	a.do("resignFederationExecution", args{Number: service.Delete})
	b.do("timeAdvanceRequest", at(v, 4))
	got := b.expect(service.Reflect, service.Reflect, service.Remove, service.Grant)
	same(t, []uint32{got[0].Received, got[1].Received}, []uint32{service.ReceiveOrder, service.TimeStampOrder})
}

func testRegions(t *testing.T, r *RTI) {
	t.Helper()
	a, b := join(t, r, "a"), join(t, r, "b")
	b.do("setAttributeScopeAdvisorySwitch", args{Flag: true})
	b.do("setConveyRegionDesignatorSetsSwitch", args{Flag: true})
	near, far := a.region(map[string][2]uint32{"X": {9, 10}}), a.region(map[string][2]uint32{"X": {10, 11}})
	wanted := b.region(map[string][2]uint32{"X": {0, 10}, "Y": {0, 1}})
	x := a.do("getDimensionHandleSet", args{Region: far}).Set[0]
	same(t, a.do("getRangeBounds", args{Region: far, Dimension: x}).Range, service.Range{Lower: 10, Upper: 11})
	a.refused(service.InvalidRangeBound, "setRangeBounds", args{Region: far, Dimension: x, Range: service.Range{Lower: 3, Upper: 3}})
	v := a.class("Vehicle", "Position Fuel")
	v.Flag, v.Name, v.Values = true, "x", values("v", v.Set...)
	with := func(region handle, set ...handle) args {
		v.Pairs = []service.Pair{{Attributes: set, Regions: []handle{region}}}
		return v
	}
	a.do("publishObjectClassAttributes", v)
	a.do("reserveObjectInstanceName", v)
	a.refused(service.RegionNotCreatedByThisFederate, "registerObjectInstanceWithRegions", with(wanted, v.Set...))
	a.refused(service.InvalidRegionContext, "registerObjectInstanceWithRegions", with(a.region(map[string][2]uint32{"Band": {0, 1}}), v.Set...))
	a.do("registerObjectInstanceWithRegions", with(far, v.Set...))
	v.Object = a.do("registerObjectInstanceWithNameAndRegions", with(far, v.Set...)).Object
	b.do("subscribeObjectClassAttributesWithRegions", with(wanted, v.Set[0]))
	b.do("subscribeObjectClassAttributesWithRegionsAndRate", with(wanted, v.Set[1]))
	b.expect()
	a.do("associateRegionsForUpdates", with(near, v.Set[0]))
	a.do("updateAttributeValues", v)
	got := b.expect(service.Discover, service.InScope, service.Reflect)[2]
	same(t, got.Values, v.Values[:1])
	same(t, got.Conveyed, [][]service.Range{{{Dimension: x, Lower: 10, Upper: 11}}, {{Dimension: x, Lower: 9, Upper: 10}}})
	b.do("requestAttributeValueUpdateWithRegions", with(wanted, v.Set...))
	same(t, a.expect(service.NameReserved, service.ProvideUpdate)[1].Set, v.Set[:1])
	a.refused(service.RegionInUseForUpdateOrSubscription, "deleteRegion", args{Region: near})
	a.do("unassociateRegionsForUpdates", with(near, v.Set...))
	a.do("deleteRegion", args{Region: near})
	a.do("unassociateRegionsForUpdates", with(far, v.Set[1])) // which leaves it the default region
	b.do("unsubscribeObjectClassAttributesWithRegions", with(wanted, v.Set...))
	same(t, b.expect(service.OutOfScope, service.InScope, service.OutOfScope)[1].Set, v.Set[1:])

	// A region that leaves out Band has its default range, [0, 2).
	radio := a.interaction("Radio")
	in := func(region handle) args { return args{Interaction: radio.Interaction, Set: []handle{region}} }
	a.do("publishInteractionClass", radio)
	low, high := b.region(map[string][2]uint32{"Band": {1, 2}}), b.region(map[string][2]uint32{"Band": {2, 3}})
	b.do("subscribeInteractionClassWithRegions", in(low))
	b.do("subscribeInteractionClassWithRegions", in(high))
	a.do("sendInteractionWithRegions", in(far))
	b.expect(service.Receive)
	b.do("unsubscribeInteractionClassWithRegions", in(low))
	a.do("sendInteractionWithRegionsAndTime", in(far))
	b.expect()
}

// manage sends an interaction to the MOM.
func (c *client) manage(name string, parameters map[string][]byte) {
	c.tb.Helper()
	a := c.interaction("HLAmanager." + name)
	for a.Name = range parameters {
		a.Values = append(a.Values, service.Value{Member: c.do("getParameterHandle", a).Member, Data: parameters[a.Name]})
	}
	c.do("publishInteractionClass", a)
	c.do("sendInteraction", a)
}

func (c *client) parameter(of service.Callback, name string) []byte {
	c.tb.Helper()
	h := c.do("getParameterHandle", args{Interaction: of.Interaction, Name: name}).Member
	for _, v := range of.Values {
		if v.Member == h {
			return v.Data
		}
	}
	return nil
}

func text(b []byte) string {
	s, _ := decodeString(b)
	return s
}

func testMOM(t *testing.T, r *RTI) {
	t.Helper()
	m := join(t, r, "manager")
	federates := m.class("HLAmanager.HLAfederate", "HLAfederateName HLAtimeRegulating HLAupdatesSent")
	m.do("subscribeObjectClassAttributes", federates)
	b := join(t, r, "b")
	federates.Object = m.expect(service.Discover, service.Discover)[1].Object
	m.do("requestInstanceAttributeValueUpdate", federates)
	m.do("queryAttributeOwnership", federates)
	same(t, text(m.expect(service.Reflect, service.OwnedByRTI)[0].Values[0].Data), "b")

	yes, who := []byte{0, 0, 0, 1}, service.AppendHandle(nil, b.handle)
	for _, report := range []string{"MOMexception", "Exception", "ServiceInvocation", "InteractionPublication"} {
		m.do("subscribeInteractionClass", m.interaction("HLAmanager.HLAfederate.HLAreport.HLAreport"+report))
	}
	m.manage("HLAfederate.HLAservice.HLAenableTimeRegulation", map[string][]byte{"HLAfederate": who})
	same(t, m.parameter(m.expect(service.Receive)[0], "HLAparameterError"), yes)
	m.manage("HLAfederate.HLAservice.HLAenableTimeRegulation", map[string][]byte{"HLAfederate": who, "HLAlookahead": make([]byte, 8)})
	b.expect(service.RegulationEnabled)
	same(t, m.expect(service.Reflect)[0].Values, values(string(yes), federates.Set[1]))

	ping := b.interaction("Ping")
	b.do("publishInteractionClass", ping)
	m.manage("HLAfederate.HLArequest.HLArequestPublications", map[string][]byte{"HLAfederate": who})
	same(t, m.parameter(m.expect(service.Receive)[0], "HLAinteractionClassList"), service.AppendHandle(yes, ping.Interaction))
	m.manage("HLAfederate.HLAadjust.HLAsetServiceReporting", map[string][]byte{"HLAfederate": who, "HLAreportingState": yes})
	m.manage("HLAfederate.HLAadjust.HLAsetExceptionReporting", map[string][]byte{"HLAfederate": who, "HLAreportingState": yes})
	b.refused(service.InvalidRegion, "deleteRegion", args{})
	same(t, text(m.parameter(m.expect(service.Receive, service.Receive)[1], "HLAservice")), "deleteRegion")

	m.manage("HLAfederate.HLAadjust.HLAsetTiming", map[string][]byte{"HLAfederate": who, "HLAreportPeriod": yes})
	same(t, m.await(service.Reflect).Values, values("\x00\x00\x00\x00", federates.Set[2]))
	m.manage("HLAfederate.HLAservice.HLAresignFederationExecution", map[string][]byte{"HLAfederate": who, "HLAresignAction": yes})
	b.expect(service.Resigned)
	b.refused(service.FederateNotExecutionMember, "queryGALT", args{})
	same(t, m.await(service.Remove).Object, federates.Object)
}
