package hla

import (
	"slices"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/hla/internal/fedpro"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

func TestEveryCallWorksOverASocket(t *testing.T) {
	parts := []struct {
		name string
		test func(*testing.T, *RTI)
	}{
		{"federation", testFederation}, {"sync", testSyncPoints}, {"save", testSave}, {"declarations", testDeclarations},
		{"objects", testObjects}, {"directed", testDirected}, {"ownership", testOwnership}, {"time", testTime},
		{"retraction", testRetraction}, {"regions", testRegions}, {"support", testSupport}, {"MOM", testMOM},
	}
	ran := 0
	for _, part := range parts {
		t.Run(part.name, func(t *testing.T) { ran++; part.test(t, start(t, Config{})) })
	}
	for _, name := range fedpro.Calls() {
		if _, ok := succeeded.Load(name); !ok && ran == len(parts) && !savesOrRestores(name) {
			t.Errorf("no test has made %s with success", name)
		}
	}
}

func savesOrRestores(name string) bool {
	return strings.Contains(name, "Save") || strings.Contains(name, "Restore")
}

func testSave(t *testing.T, r *RTI) {
	t.Helper()
	c := join(t, r, "a")
	for _, name := range fedpro.Calls() {
		if savesOrRestores(name) && !strings.Contains(c.refused(service.RTIinternalError, name, args{}), "does not save or restore") {
			t.Errorf("%s gives no reason", name)
		}
	}
}

func module(name, body string) service.Module {
	return service.Module{Name: name, Content: []byte("<objectModel>\n" + body + "</objectModel>")}
}

func testFederation(t *testing.T, r *RTI) {
	t.Helper()
	c, modules, mim := dial(t, r), testModules(t), module("mim.xml", "")
	c.refused(service.NotConnected, "listFederationExecutions", args{})
	for _, with := range []string{"", "WithCredentials", "WithConfiguration", "WithConfigurationAndCredentials"} {
		c.do("disconnect", args{})
		c.do("connect"+with, args{})
		c.refused(service.AlreadyConnected, "connect", args{})
	}
	var want []service.Listed
	for _, with := range []string{"", "WithMIM", "WithMIMAndTime", "WithModules", "WithModulesAndTime", "WithTime"} {
		c.do("createFederationExecution"+with, args{Federation: "f" + with, Modules: modules, MIM: &mim, Type: "HLAinteger64Time"})
		want = append(want, service.Listed{Name: "f" + with, Type: map[bool]string{true: "HLAinteger64Time", false: "HLAfloat64Time"}[strings.HasSuffix(with, "Time")]})
	}
	c.do("listFederationExecutions", args{})
	same(t, c.expect(service.ReportExecutions)[0].Listing, want)
	c.refused(service.CouldNotCreateLogicalTimeFactory, "createFederationExecutionWithTime", args{Federation: "g", Modules: modules, Type: "Mine"})
	c.refused(service.CouldNotOpenFOM, "createFederationExecution", args{Federation: "g", Modules: []service.Module{{Name: "file:a.xml", Form: service.URL}}})
	same(t, c.refused(service.ErrorReadingFOM, "createFederationExecution", args{Federation: "g", Modules: []service.Module{module("a.xml", "<x>")}}),
		"a.xml:2: bad XML: element <x> closed by </objectModel>")

	for _, with := range []string{"", "WithModules", "WithName", "WithNameAndModules"} {
		c.refused(service.FederateNotExecutionMember, "queryGALT", args{})
		same(t, c.do("joinFederationExecution"+with, args{Name: "a", Type: "t", Federation: "fWithTime", Modules: modules}).Type, "HLAinteger64Time")
		c.refused(service.FederateIsExecutionMember, "disconnect", args{})
		c.refused(service.FederatesCurrentlyJoined, "destroyFederationExecution", args{Federation: "fWithTime"})
		c.do("resignFederationExecution", args{Number: service.NoAction})
	}
	c.do("destroyFederationExecution", args{Federation: "fWithTime"})
	c.do("listFederationExecutionMembers", args{Federation: "fWithTime"})
	c.expect(service.ReportNoExecution)

	// A module that comes late may add to a class that has objects. One that contradicts changes nothing.
	a := join(t, r, "a")
	ship := a.class("Vehicle.Ship", "Draught")
	a.do("publishObjectClassAttributes", ship)
	object := a.do("registerObjectInstance", ship).Object
	late := func(attribute string) args {
		return args{Type: "t", Federation: "f", Modules: []service.Module{module("late.xml",
			`<objects><objectClass name="HLAobjectRoot"><objectClass name="Vehicle"><attribute `+attribute+`/></objectClass></objectClass></objects>`)}}
	}
	c.refused(service.InconsistentFOM, "joinFederationExecutionWithModules", late(`name="Fuel" order="Receive"`))
	c.refused(service.FederateNameAlreadyInUse, "joinFederationExecutionWithName", args{Name: "a", Federation: "f"})
	c.do("joinFederationExecutionWithModules", late(`name="Flag"`))
	c.do("listFederationExecutionMembers", args{Federation: "f"})
	same(t, c.expect(service.ReportMembers)[0].Listing, []service.Listed{{Name: "a", Type: "test"}, {Name: "t-1", Type: "t"}})
	both := c.class("Vehicle.Ship", "Draught Flag")
	c.do("subscribeObjectClassAttributes", both)
	a.do("publishObjectClassAttributes", both)
	a.do("attributeOwnershipAcquisition", args{Object: object, Set: both.Set[1:]})
	a.do("updateAttributeValues", args{Object: object, Values: values("v", both.Set...)})
	same(t, c.expect(service.Discover, service.Reflect)[1].Values, values("v", both.Set...))
	a.refused(service.FederateOwnsAttributes, "resignFederationExecution", args{Number: service.NoAction})
	a.do("resignFederationExecution", args{Number: service.Delete})
	c.expect(service.Remove)
}

func testSyncPoints(t *testing.T, r *RTI) {
	t.Helper()
	a, b := join(t, r, "a"), join(t, r, "b")
	a.do("registerFederationSynchronizationPoint", args{Name: "all", Tag: []byte("why")})
	a.do("registerFederationSynchronizationPointWithSet", args{Name: "b", Set: []handle{b.handle}})
	a.do("registerFederationSynchronizationPoint", args{Name: "b"})
	a.expect(service.SyncPointRegistered, service.AnnounceSyncPoint, service.SyncPointRegistered, service.SyncPointRefused)
	a.refused(service.SynchronizationPointLabelNotAnnounced, "synchronizationPointAchieved", args{Name: "b"})
	late := join(t, r, "late")
	same(t, string(late.expect(service.AnnounceSyncPoint)[0].Tag), "why")
	a.do("synchronizationPointAchieved", args{Name: "all", Flag: true})
	b.do("synchronizationPointAchieved", args{Name: "all"})
	a.expect()
	late.do("resignFederationExecution", args{})
	same(t, a.expect(service.Synchronized)[0].Set, []handle{b.handle})
}

func testDeclarations(t *testing.T, r *RTI) {
	t.Helper()
	a, b := join(t, r, "a"), join(t, r, "b")
	for _, name := range []string{"ObjectClassRelevanceAdvisory", "InteractionRelevanceAdvisory", "AttributeRelevanceAdvisory"} {
		a.do("set"+name+"Switch", args{Flag: true})
	}
	ship, vehicle := a.class("Vehicle.Ship", "Noise Draught"), a.class("Vehicle", "Noise")
	a.do("publishObjectClassAttributes", ship)
	object := a.do("registerObjectInstance", ship).Object
	b.refused(service.AttributeNotDefined, "subscribeObjectClassAttributes", args{Class: vehicle.Class, Set: ship.Set})
	b.do("subscribeObjectClassAttributesPassively", vehicle)
	same(t, b.expect(service.Discover)[0].Class, vehicle.Class)
	a.expect()
	b.do("subscribeObjectClassAttributes", vehicle)
	a.expect(service.TurnUpdatesOn, service.StartRegistration)

	vehicle.Text = "Rare"
	b.do("subscribeObjectClassAttributesWithRate", vehicle)
	same(t, a.expect(service.TurnUpdatesOn)[0].Text, "Rare")
	same(t, b.do("getUpdateRateValueForAttribute", args{Object: object, Member: vehicle.Set[0]}).Real, b.do("getUpdateRateValue", vehicle).Real)
	for range 3 {
		a.do("updateAttributeValues", args{Object: object, Values: values("v", ship.Set...)})
	}
	same(t, b.expect(service.Reflect)[0].Values, values("v", vehicle.Set...))
	b.do("subscribeObjectClassAttributesPassivelyWithRate", vehicle)
	a.expect(service.TurnUpdatesOff, service.StopRegistration)
	b.do("subscribeObjectClassAttributesPassively", ship)
	b.do("localDeleteObjectInstance", args{Object: object})
	same(t, b.expect(service.Discover)[0].Class, ship.Class)
	b.do("unsubscribeObjectClassAttributes", vehicle)
	b.do("unsubscribeObjectClass", vehicle)
	a.do("unpublishObjectClassAttributes", args{Class: ship.Class, Set: vehicle.Set})
	a.refused(service.AttributeNotOwned, "updateAttributeValues", args{Object: object, Values: values("v", ship.Set...)})
	a.do("unpublishObjectClass", ship)
	a.refused(service.ObjectClassNotPublished, "registerObjectInstance", ship)

	ping, loud := a.interaction("Ping"), a.interaction("Ping.Loud")
	count, volume := a.do("getParameterHandle", args{Interaction: loud.Interaction, Name: "Count"}), a.do("getParameterHandle", args{Interaction: loud.Interaction, Name: "Volume"})
	loud.Values = values("v", count.Member, volume.Member)
	a.do("publishInteractionClass", loud)
	b.do("subscribeInteractionClassPassively", ping)
	a.do("sendInteraction", loud)
	a.expect()
	same(t, b.expect(service.Receive)[0].Args, args{Interaction: ping.Interaction, Values: values("v", count.Member), Transport: 1, Federate: a.handle})
	b.do("subscribeInteractionClass", ping)
	b.do("unsubscribeInteractionClass", ping)
	a.expect(service.TurnInteractionsOn, service.TurnInteractionsOff)
	a.do("unpublishInteractionClass", loud)
	a.refused(service.InteractionClassNotPublished, "sendInteraction", loud)
}

// shared has a register a vehicle, which b discovers. Both publish and subscribe to the attributes.
func shared(a, b *client, attributes string) args {
	vehicle := a.class("Vehicle", attributes)
	for _, c := range []*client{a, b} {
		c.do("publishObjectClassAttributes", vehicle)
		c.do("subscribeObjectClassAttributes", vehicle)
	}
	vehicle.Object, vehicle.Values = a.do("registerObjectInstance", vehicle).Object, values("v", vehicle.Set...)
	b.expect(service.Discover)
	return vehicle
}

func testObjects(t *testing.T, r *RTI) {
	t.Helper()
	a, b := join(t, r, "a"), join(t, r, "b")
	v := shared(a, b, "Position Noise")
	v.Name, v.Member = "x", v.Set[0]
	a.refused(service.IllegalName, "reserveObjectInstanceName", args{Name: "HLAx"})
	a.refused(service.ObjectInstanceNameNotReserved, "registerObjectInstanceWithName", v)
	a.do("reserveObjectInstanceName", v)
	b.do("reserveMultipleObjectInstanceNames", args{Names: []string{"y", "x"}})
	a.do("reserveMultipleObjectInstanceNames", args{Names: []string{"y", "z"}})
	a.do("releaseMultipleObjectInstanceNames", args{Names: []string{"y", "z"}})
	x := a.do("registerObjectInstanceWithName", v)
	a.do("releaseObjectInstanceName", v)
	b.do("reserveObjectInstanceName", v)
	a.expect(service.NameReserved, service.NamesReserved)
	b.expect(service.NamesRefused, service.Discover, service.NameRefused)
	same(t, b.do("getObjectInstanceHandle", v).Object, x.Object)
	same(t, b.do("getObjectInstanceName", x).Name, "x")
	same(t, b.do("getKnownObjectClassHandle", x).Class, v.Class)
	same(t, b.do("normalizeObjectInstanceHandle", x).Number, uint32(x.Object))

	b.do("requestInstanceAttributeValueUpdate", v)
	b.do("requestClassAttributeValueUpdate", v)
	same(t, a.expect(service.ProvideUpdate, service.ProvideUpdate, service.ProvideUpdate)[2].Object, x.Object)
	b.refused(service.DeletePrivilegeNotHeld, "deleteObjectInstance", x)
	a.do("deleteObjectInstance", x)
	b.do("localDeleteObjectInstance", v)
	b.refused(service.ObjectInstanceNotKnown, "getObjectInstanceName", v)
	a.do("updateAttributeValues", v)
	got := b.expect(service.Remove, service.Discover, service.Reflect, service.Reflect)
	same(t, []handle{got[2].Transport, got[3].Transport}, []handle{1, 2})

	v.Transport, v.Interaction, v.Federate = 2, a.interaction("Ping").Interaction, a.handle
	a.do("requestAttributeTransportationTypeChange", v)
	a.do("changeDefaultAttributeTransportationType", v)
	v.Object = a.do("registerObjectInstance", v).Object
	a.do("publishInteractionClass", v)
	a.do("requestInteractionTransportationTypeChange", v)
	a.expect(service.ConfirmAttributeTransport, service.ConfirmInteractionTransport)
	b.do("queryAttributeTransportationType", v)
	b.do("queryInteractionTransportationType", v)
	got = b.expect(service.Discover, service.ReportAttributeTransport, service.ReportInteractionTransport)
	same(t, []handle{got[1].Transport, got[2].Transport}, []handle{2, 2})
}

func testDirected(t *testing.T, r *RTI) {
	t.Helper()
	owner, sender, other := join(t, r, "owner"), join(t, r, "sender"), join(t, r, "other")
	v := shared(owner, sender, "Fuel")
	other.do("subscribeObjectClassAttributes", v)
	hail := sender.interaction("Hail")
	hail.Class, hail.Object, hail.Set = v.Class, v.Object, []handle{hail.Interaction}
	sender.refused(service.InteractionClassNotPublished, "sendDirectedInteraction", hail)
	sender.refused(service.InteractionClassNotDefined, "publishObjectClassDirectedInteractions", args{Class: v.Class, Set: []handle{1}})
	sender.do("publishObjectClassDirectedInteractions", hail)
	owner.do("subscribeObjectClassDirectedInteractions", hail)
	other.do("subscribeObjectClassDirectedInteractions", hail)
	sender.do("sendDirectedInteraction", hail)
	same(t, owner.expect(service.ReceiveDirected)[0].Object, v.Object)
	other.expect(service.Discover)
	other.do("subscribeObjectClassDirectedInteractionsUniversally", hail)
	owner.do("unsubscribeObjectClassDirectedInteractions", hail)
	sender.do("sendDirectedInteractionWithTime", hail)
	other.do("unsubscribeObjectClassDirectedInteractionsWithSet", hail)
	sender.do("sendDirectedInteraction", hail)
	owner.expect()
	other.expect(service.ReceiveDirected)
	for _, with := range []string{"", "WithSet"} {
		sender.do("publishObjectClassDirectedInteractions", hail)
		sender.do("unpublishObjectClassDirectedInteractions"+with, hail)
		sender.refused(service.InteractionClassNotPublished, "sendDirectedInteraction", hail)
	}
}

func testOwnership(t *testing.T, r *RTI) {
	t.Helper()
	a, b := join(t, r, "a"), join(t, r, "b")
	v := shared(a, b, "Fuel")
	v.Member = v.Set[0]
	// Each step is a call, and what a and b then hear.
	for _, s := range []struct {
		by        *client
		call      string
		exception service.Exception
		a, b      service.Kind
	}{
		{b, "attributeOwnershipAcquisitionIfAvailable", "", "", service.Unavailable},
		{b, "cancelAttributeOwnershipAcquisition", service.AttributeAcquisitionWasNotRequested, "", ""},
		{b, "attributeOwnershipAcquisition", "", service.RequestRelease, ""},
		{b, "unpublishObjectClass", service.OwnershipAcquisitionPending, "", ""},
		{a, "attributeOwnershipReleaseDenied", "", "", service.Unavailable},
		{a, "negotiatedAttributeOwnershipDivestiture", "", "", service.RequestAssumption},
		{a, "confirmDivestiture", service.AttributeDivestitureWasNotRequested, "", ""},
		{b, "attributeOwnershipAcquisition", "", service.RequestConfirmation, ""},
		{b, "cancelAttributeOwnershipAcquisition", "", "", service.ConfirmCancellation},
		{a, "confirmDivestiture", service.NoAcquisitionPending, "", ""},
		{b, "attributeOwnershipAcquisitionIfAvailable", "", service.RequestConfirmation, ""},
		{a, "confirmDivestiture", "", "", service.Acquired},
		{a, "updateAttributeValues", service.AttributeNotOwned, "", ""},
		{b, "updateAttributeValues", "", service.Reflect, ""},
		{b, "negotiatedAttributeOwnershipDivestiture", "", service.RequestAssumption, ""},
		{a, "attributeOwnershipAcquisition", "", "", service.RequestConfirmation},
		{b, "cancelNegotiatedAttributeOwnershipDivestiture", "", "", service.RequestRelease},
		{b, "attributeOwnershipDivestitureIfWanted", "", service.Acquired, ""},
		{b, "queryAttributeOwnership", "", "", service.InformOwnership},
		{a, "unconditionalAttributeOwnershipDivestiture", "", "", service.RequestAssumption},
		{b, "queryAttributeOwnership", "", "", service.NotOwned},
		{b, "attributeOwnershipAcquisitionIfAvailable", "", "", service.Acquired},
	} {
		s.by.refused(s.exception, s.call, v)
		a.expect(slices.DeleteFunc([]service.Kind{s.a}, func(k service.Kind) bool { return k == "" })...)
		b.expect(slices.DeleteFunc([]service.Kind{s.b}, func(k service.Kind) bool { return k == "" })...)
	}
	same(t, []bool{a.do("isAttributeOwnedByFederate", v).Flag, b.do("isAttributeOwnedByFederate", v).Flag}, []bool{false, true})
}

func testSupport(t *testing.T, r *RTI) {
	t.Helper()
	c := join(t, r, "a")
	ship, loud := c.class("Vehicle.Ship", ""), c.interaction("Ping.Loud")
	for kind, name := range map[string]string{
		"Federate": "a", "ObjectClass": "HLAobjectRoot.Vehicle.Ship", "InteractionClass": "HLAinteractionRoot.Ping", "Attribute": "Fuel",
		"Parameter": "Count", "TransportationType": "HLAbestEffort", "Dimension": "Y",
	} {
		found := c.do("get"+kind+"Handle", args{Name: name, Class: ship.Class, Interaction: loud.Interaction})
		if found.Member != 0 {
			found.Class, found.Interaction = ship.Class, loud.Interaction
		}
		same(t, c.do("get"+kind+"Name", found).Name, name)
		if _, exception := c.try("get"+kind+"Name", args{}); !strings.HasPrefix(string(exception), "Invalid") {
			t.Errorf("the name of no %s: %q", kind, exception)
		}
	}
	same(t, c.do("getOrderName", c.do("getOrderType", args{Name: "TimeStamp"})).Name, "TimeStamp")
	dimensions := c.do("getAvailableDimensionsForObjectClass", ship).Set
	same(t, c.do("getAvailableDimensionsForInteractionClass", loud).Set, dimensions)
	same(t, c.do("getDimensionUpperBound", args{Dimension: dimensions[1]}).Number, 1000000)
	for _, name := range []string{"ServiceGroup", "FederateHandle", "ObjectClassHandle", "InteractionClassHandle"} {
		same(t, c.do("normalize"+name, args{Number: 1, Federate: 1, Class: 1, Interaction: 1}).Number, 1)
	}
	for _, name := range []string{
		"ObjectClassRelevanceAdvisory", "AttributeRelevanceAdvisory", "AttributeScopeAdvisory", "InteractionRelevanceAdvisory",
		"ConveyRegionDesignatorSets", "ServiceReporting", "ExceptionReporting",
	} {
		same(t, c.do("get"+name+"Switch", args{}).Flag, false)
		c.do("set"+name+"Switch", args{Flag: true})
		same(t, c.do("get"+name+"Switch", args{}).Flag, true)
	}
	c.do("setSendServiceReportsToFileSwitch", args{})
	for name, on := range map[string]bool{
		"SendServiceReportsToFile": false, "AutoProvide": false, "DelaySubscriptionEvaluation": false,
		"AdvisoriesUseKnownClass": true, "AllowRelaxedDDM": false, "NonRegulatedGrant": true,
	} {
		same(t, c.do("get"+name+"Switch", args{}).Flag, on)
	}
	c.refused(service.InvalidResignAction, "setAutomaticResignDirective", args{Number: 6})
	c.do("setAutomaticResignDirective", args{Number: service.Delete})
	same(t, c.do("getAutomaticResignDirective", args{}).Number, service.Delete)
}
