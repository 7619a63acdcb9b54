package rti

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti/region"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// parameters are an interaction's of the MOM, by name.
type parameters map[string][]byte

const momRoot = fom.InteractionRoot + ".HLAmanager."

func (e *Execution) serviceReports() *fom.Class {
	return e.model.Interactions.Named(momRoot + "HLAfederate.HLAreport.HLAreportServiceInvocation")
}

// report sends one of the MOM's reports about a federate, or with nil about the federation.
func (e *Execution) report(f *federate, g group, name string, p parameters) {
	var regions []*region.Realization
	if f != nil {
		p["HLAfederate"], regions = encodeHandle(f.handle), []*region.Realization{e.point(f, g)}
	}
	class := e.model.Interactions.Named(momRoot + either(f != nil, "HLAfederate", "HLAfederation") + ".HLAreport.HLAreport" + name)
	var values []service.Value
	for _, m := range class.Members {
		if data, ok := p[m.Name]; ok {
			values = append(values, service.Value{Member: m.Handle, Data: data})
		}
	}
	e.postAll(e.routeInteraction(&message{kind: service.Receive}, class, values, fom.Reliable, regions))
}

func (e *Execution) reportLoss(f *federate, reason string) {
	e.report(f, groupCount, "FederateLost", parameters{
		"HLAfederateName": encodeString(f.name), "HLAtimeStamp": encodeTime(f.clock.Now(), true), "HLAfaultDescription": encodeString(reason),
	})
}

func (e *Execution) reportCall(f *federate, c *service.Call, g group, result *args, err error) {
	exception := ""
	if err != nil {
		exception, result = err.Error(), &args{}
	}
	if f.reportsServices {
		e.report(f, g, "ServiceInvocation", parameters{
			"HLAservice": encodeString(c.Service), "HLAsuccessIndicator": encodeBool(err == nil), "HLAexception": encodeString(exception),
			"HLAsuppliedArguments": encodeList(e.describe(&c.Args), encodeString), "HLAreturnedArguments": encodeList(e.describe(result), encodeString),
			"HLAserialNumber": encodeInt(f.serial),
		})
		f.serial++
	}
	if err != nil && f.reportsExceptions {
		e.report(f, groupCount, "Exception", parameters{"HLAservice": encodeString(c.Service), "HLAexception": encodeString(exception)})
	}
}

// describe writes those arguments for people that are not zero.
func (e *Execution) describe(a *args) (words []string) {
	add := func(name string, value any, given bool) {
		if given {
			words = append(words, fmt.Sprintf("%s=%v", name, value))
		}
	}
	handles := map[string]Handle{
		"federate": a.Federate, "object": a.Object, "class": a.Class, "interaction": a.Interaction, "member": a.Member,
		"dimension": a.Dimension, "region": a.Region, "transportation": a.Transport, "retraction": a.Retraction,
	}
	for _, name := range slices.Sorted(maps.Keys(handles)) {
		add(name, handles[name], handles[name] != 0)
	}
	add("name", a.Name, a.Name != "")
	add("names", a.Names, a.Names != nil)
	add("rate", a.Text, a.Text != "")
	add("set", a.Set, a.Set != nil)
	add("regions", a.Pairs, a.Pairs != nil)
	for _, v := range a.Values {
		words = append(words, fmt.Sprintf("value %d=%.64x", v.Member, v.Data))
	}
	add("tag", fmt.Sprintf("%.64x", a.Tag), len(a.Tag) > 0)
	add("time", e.time.Type.Format(a.Time), a.Time != 0 || a.Has(service.WithTime))
	add("range", a.Range, a.Range.Upper != 0)
	add("number", a.Number, a.Number != 0)
	add("number", a.Real, a.Real != 0)
	add("flag", a.Flag, a.Flag)
	return words
}

func encodeCounts(byClass map[Handle]int) []byte {
	return encodeList(keys(byClass), func(class Handle) []byte { return append(encodeHandle(class), encodeInt(byClass[class])...) })
}

// answer makes the reports that a request about a federate asks for.
func (m *momCall) answer(f *federate, request string) error {
	report := func(p parameters) { m.report(f, groupCount, request, p) }
	switch request {
	case "Publications":
		m.reportPublications(f)
	case "Subscriptions":
		m.reportSubscriptions(f)
	case "ObjectInstancesThatCanBeDeleted", "ObjectInstancesUpdated", "ObjectInstancesReflected":
		report(parameters{"HLAobjectInstanceCounts": encodeCounts(f.tally(countNames["HLAo"+request[1:]], 0))})
	case "UpdatesSent", "ReflectionsReceived", "InteractionsSent", "InteractionsReceived":
		what := countNames["HLA"+strings.ToLower(request[:1])+request[1:]]
		for i, t := range m.model.Transports.All {
			counts := encodeCounts(f.tally(what, Handle(i+1))) // the report takes the one of the three that its class has
			report(parameters{"HLAtransportation": encodeString(t.Name), "HLAupdateCounts": counts, "HLAreflectCounts": counts, "HLAinteractionCounts": counts})
		}
	case "ObjectInstanceInformation":
		h := m.handle("HLAobjectInstance")
		p := parameters{"HLAobjectInstance": encodeHandle(h), "HLAownedInstanceAttributeList": encodeInt(0)}
		if v := f.views[h]; v != nil {
			owned := slices.DeleteFunc(v.object.all(), func(a Handle) bool { return v.object.attribute(a).Owner != f.handle })
			p["HLAownedInstanceAttributeList"] = encodeList(owned, encodeHandle)
			p["HLAregisteredClass"], p["HLAknownClass"] = encodeHandle(v.object.class.Handle), encodeHandle(v.class)
		}
		if m.mistake == nil {
			report(p)
		}
	case "FOMmoduleData":
		m.reportModule(f, f.modules)
	default:
		return errNotInMIM
	}
	return nil
}

func (m *momCall) answerOfFederation(request string) error {
	report := func(p parameters) { m.report(nil, groupCount, request, p) }
	switch request {
	case "SynchronizationPoints":
		report(parameters{"HLAsyncPoints": encodeList(m.points.Labels(), encodeString)})
	case "SynchronizationPointStatus":
		labels := m.points.Labels()
		if m.given["HLAsyncPointName"] != nil {
			labels = []string{m.text("HLAsyncPointName")}
		}
		for _, label := range labels {
			report(parameters{"HLAsyncPointName": encodeString(label), "HLAsyncPointFederates": encodeList(m.federates, func(f *federate) []byte {
				return append(encodeHandle(f.handle), encodeInt(uint32(m.points.Status(label, f.handle)))...)
			})})
		}
	case "FOMmoduleData":
		m.reportModule(nil, m.model.Modules[1:])
	case "MIMdata":
		report(parameters{"HLAMIMdata": encodeString(m.model.Modules[0].Text)})
	default:
		return errNotInMIM
	}
	return nil
}

func (m *momCall) reportModule(f *federate, modules []*fom.Module) {
	i := m.number("HLAFOMmoduleIndicator")
	if int64(i) >= int64(len(modules)) {
		m.wrong("HLAFOMmoduleIndicator")
	}
	if m.mistake == nil {
		m.report(f, groupCount, "FOMmoduleData", parameters{"HLAFOMmoduleIndicator": encodeInt(i), "HLAFOMmoduleData": encodeString(modules[i].Text)})
	}
}

func (e *Execution) reportPublications(f *federate) {
	count := encodeInt(len(f.publishes))
	for _, class := range keys(f.publishes) {
		e.report(f, groupCount, "ObjectClassPublication", parameters{
			"HLAnumberOfClasses": count, "HLAobjectClass": encodeHandle(class), "HLAattributeList": encodeList(keys(f.publishes[class]), encodeHandle),
		})
	}
	if len(f.publishes) == 0 {
		e.report(f, groupCount, "ObjectClassPublication", parameters{"HLAnumberOfClasses": count})
	}
	e.report(f, groupCount, "InteractionPublication", parameters{"HLAinteractionClassList": encodeList(keys(f.sends), encodeHandle)})
}

func (e *Execution) reportSubscriptions(f *federate) {
	count := encodeInt(len(f.subscribes))
	for _, class := range keys(f.subscribes) {
		var alike notices // the attributes that have one rate, and are active or not
		for _, h := range keys(f.subscribes[class]) {
			u := f.subscribes[class][h]
			alike.add(notice{kind: either(u.Anywhere() == region.Active, service.TurnUpdatesOn, ""), rate: u.Rate}, h)
		}
		for _, n := range alike {
			e.report(f, groupCount, "ObjectClassSubscription", parameters{
				"HLAnumberOfClasses": count, "HLAobjectClass": encodeHandle(class), "HLAactive": encodeBool(n.kind != ""),
				"HLAmaxUpdateRate": encodeString(either(n.rate == "", defaultRate, n.rate)), "HLAattributeList": encodeList(n.set, encodeHandle),
			})
		}
	}
	if len(f.subscribes) == 0 {
		e.report(f, groupCount, "ObjectClassSubscription", parameters{"HLAnumberOfClasses": count})
	}
	e.report(f, groupCount, "InteractionSubscription", parameters{"HLAinteractionClassList": encodeList(keys(f.receives), func(class Handle) []byte {
		return append(encodeHandle(class), encodeBool(f.receives[class].Anywhere() == region.Active)...)
	})})
}
