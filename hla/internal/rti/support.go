package rti

import (
	"maps"
	"slices"

	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

var orderNames = []string{service.ReceiveOrder: fom.Receive, service.TimeStampOrder: fom.TimeStamp}

// query makes a handler of a lookup and of what to answer with its result.
func query[T any](find func(*call) (T, error), answer func(c *call, found T)) handler {
	return func(c *call) error {
		found, err := find(c)
		if err == nil {
			answer(c, found)
		}
		return err
	}
}

func named[T comparable](found T, what, name string, otherwise service.Exception) (T, error) {
	var none T
	if found == none {
		return none, otherwise.Because("there is no %s %q", what, name)
	}
	return found, nil
}

func supportServices() map[string]handler {
	table := map[string]handler{}
	for _, part := range []map[string]handler{classQueries(), objectQueries(), otherQueries(), switchServices()} {
		maps.Copy(table, part)
	}
	return table
}

func classQueries() map[string]handler {
	objectClass := func(c *call) (*fom.Class, error) {
		return lookUp(&c.model.Objects.Table, c.Class, "object class", service.InvalidObjectClassHandle)
	}
	interactionClass := func(c *call) (*fom.Class, error) {
		return lookUp(&c.model.Interactions.Table, c.Interaction, "interaction class", service.InvalidInteractionClassHandle)
	}
	memberHandle := func(find func(*call) (*fom.Class, error)) handler {
		return query(func(c *call) (*fom.Member, error) {
			class, err := find(c)
			if err != nil {
				return nil, err
			}
			return named(class.Member(c.Name), "attribute or parameter of "+class.Path+" named", c.Name, service.NameNotFound)
		}, func(c *call, m *fom.Member) { c.result.Member = m.Handle })
	}
	memberName := func(c *call, class *fom.Class, tree *fom.Tree, invalid, undefined service.Exception) error {
		if i := class.Index(c.Member); i >= 0 {
			c.result.Name = class.Members[i].Name
			return nil
		}
		return checkMembers(class, []Handle{c.Member}, either(c.Member == 0 || int64(c.Member) > int64(tree.Members), invalid, undefined))
	}
	path := func(c *call, class *fom.Class) { c.result.Name = class.Path }
	number := func(c *call, class *fom.Class) { c.result.Number = uint32(class.Handle) }
	dimensions := func(c *call, class *fom.Class) { c.result.Set = class.Available(class.Members...) }
	return map[string]handler{
		"getObjectClassHandle": query(func(c *call) (*fom.Class, error) {
			return named(c.model.Objects.Find(c.Name), "object class", c.Name, service.NameNotFound)
		}, func(c *call, class *fom.Class) { c.result.Class = class.Handle }),
		"getInteractionClassHandle": query(func(c *call) (*fom.Class, error) {
			return named(c.model.Interactions.Find(c.Name), "interaction class", c.Name, service.NameNotFound)
		}, func(c *call, class *fom.Class) { c.result.Interaction = class.Handle }),
		"getAttributeName": func(c *call) error {
			class, err := objectClass(c)
			if err != nil {
				return err
			}
			return memberName(c, class, &c.model.Objects, service.InvalidAttributeHandle, service.AttributeNotDefined)
		},
		"getParameterName": func(c *call) error {
			class, err := interactionClass(c)
			if err != nil {
				return err
			}
			return memberName(c, class, &c.model.Interactions, service.InvalidParameterHandle, service.InteractionParameterNotDefined)
		},
		"getAttributeHandle":                        memberHandle(objectClass),
		"getParameterHandle":                        memberHandle(interactionClass),
		"getObjectClassName":                        query(objectClass, path),
		"getInteractionClassName":                   query(interactionClass, path),
		"normalizeObjectClassHandle":                query(objectClass, number),
		"normalizeInteractionClassHandle":           query(interactionClass, number),
		"getAvailableDimensionsForObjectClass":      query(objectClass, dimensions),
		"getAvailableDimensionsForInteractionClass": query(interactionClass, dimensions),
	}
}

func objectQueries() map[string]handler {
	known := func(c *call) (*view, error) { return c.known() }
	everJoined := func(c *call) error {
		if c.Federate == 0 || c.Federate > c.lastFederate {
			return service.InvalidFederateHandle.Because("no federate has had the handle %d", c.Federate)
		}
		return nil
	}
	return map[string]handler{
		"getKnownObjectClassHandle": query(known, func(c *call, v *view) { c.result.Class = v.class }),
		"getObjectInstanceName":     query(known, func(c *call, v *view) { c.result.Name = v.object.name }),
		"getObjectInstanceHandle": query(func(c *call) (*view, error) {
			return named(c.f.viewsByName[c.Name], "known object", c.Name, service.ObjectInstanceNotKnown)
		}, func(c *call, v *view) { c.result.Object = v.object.handle }),
		"getUpdateRateValueForAttribute": query(func(c *call) (*view, error) { return c.known(c.Member) },
			func(c *call, v *view) { c.result.Real = c.hertz(v.rate(c.Member)) }),
		"normalizeObjectInstanceHandle": func(c *call) error {
			if c.result.Number = uint32(c.Object); c.objects[c.Object] == nil {
				return service.InvalidObjectInstanceHandle.Because("there is no object with the handle %d", c.Object)
			}
			return nil
		},
		"getFederateHandle": query(func(c *call) (*federate, error) {
			return named(c.federateNamed(c.Name), "joined federate", c.Name, service.NameNotFound)
		}, func(c *call, f *federate) { c.result.Federate = f.handle }),
		"getFederateName": func(c *call) error {
			if f := c.federate(c.Federate); f != nil {
				c.result.Name = f.name
			} else if everJoined(c) == nil {
				return service.FederateHandleNotKnown.Because("the federate %d has resigned", c.Federate)
			}
			return everJoined(c)
		},
		"normalizeFederateHandle": func(c *call) error { c.result.Number = uint32(c.Federate); return everJoined(c) },
	}
}

func otherQueries() map[string]handler {
	dimension := func(c *call) (*fom.Dimension, error) { return c.dimension(c.Dimension) }
	return map[string]handler{
		"getUpdateRateValue": query((*call).rate, func(c *call, rate string) { c.result.Real = c.hertz(rate) }),
		"getOrderType": func(c *call) error {
			i := slices.Index(orderNames, c.Name)
			if c.result.Number = uint32(i); i < 0 {
				return service.InvalidOrderName.Because("%q is neither Receive nor TimeStamp", c.Name)
			}
			return nil
		},
		"getOrderName": query(func(c *call) (uint32, error) { return c.Number, checkOrder(c.Number) },
			func(c *call, number uint32) { c.result.Name = orderNames[number] }),
		"getTransportationTypeHandle": query(func(c *call) (Handle, error) {
			return named(c.model.Transports.Handle(c.Name), "transportation type", c.Name, service.InvalidTransportationName)
		}, func(c *call, h Handle) { c.result.Transport = h }),
		"getTransportationTypeName": query(func(c *call) (*fom.Transport, error) {
			return lookUp(&c.model.Transports, c.Transport, "transportation type", service.InvalidTransportationTypeHandle)
		}, func(c *call, t *fom.Transport) { c.result.Name = t.Name }),
		"getDimensionHandle": query(func(c *call) (Handle, error) {
			return named(c.model.Dimensions.Handle(c.Name), "dimension", c.Name, service.NameNotFound)
		}, func(c *call, h Handle) { c.result.Dimension = h }),
		"getDimensionName":       query(dimension, func(c *call, d *fom.Dimension) { c.result.Name = d.Name }),
		"getDimensionUpperBound": query(dimension, func(c *call, d *fom.Dimension) { c.result.Number = d.UpperBound() }),
		"getDimensionHandleSet": func(c *call) error {
			r, err := c.ownRegion(c.Region, service.InvalidRegion)
			if err != nil {
				return err
			}
			for _, d := range r.Draft {
				c.result.Set = append(c.result.Set, d.Dimension)
			}
			return nil
		},
		"getRangeBounds": query(func(c *call) (*service.Range, error) { return c.draftRange(service.InvalidRegion) },
			func(c *call, r *service.Range) { c.result.Range = *r }),
		"setRangeBounds": (*call).setRange,
		"normalizeServiceGroup": func(c *call) error {
			if c.result.Number = c.Number; group(c.Number) >= groupCount {
				return service.InvalidServiceGroup.Because("there is no service group %d", c.Number)
			}
			return nil
		},
	}
}

func switchServices() map[string]handler {
	fixed := func(on bool) handler { return func(c *call) error { c.result.Flag = on; return nil } }
	table := map[string]handler{
		"getAutomaticResignDirective": func(c *call) error { c.result.Number = c.f.resignAction; return nil },
		"setAutomaticResignDirective": query(func(c *call) (uint32, error) { return c.Number, checkResignAction(c.Number) },
			func(c *call, action uint32) { c.f.resignAction = action }),
		"getAutoProvideSwitch": func(c *call) error { c.result.Flag = c.autoProvide; return nil },
		// These say what this RTI does, whatever the FOM asks for.
		"getDelaySubscriptionEvaluationSwitch": fixed(false),
		"getAdvisoriesUseKnownClassSwitch":     fixed(true),
		"getAllowRelaxedDDMSwitch":             fixed(false),
		"getNonRegulatedGrantSwitch":           fixed(true),
		"getSendServiceReportsToFileSwitch":    fixed(false),
		"setSendServiceReportsToFileSwitch": func(c *call) error {
			if c.Flag {
				return service.RTIinternalError.Because("a federate cannot make this RTI write files; subscribe to HLAreportServiceInvocation")
			}
			return nil
		},
	}
	add := func(name string, field func(*federate) *bool, then func(*call)) {
		table["get"+name+"Switch"] = func(c *call) error { c.result.Flag = *field(c.f); return nil }
		table["set"+name+"Switch"] = func(c *call) error {
			if *field(c.f) = c.Flag; then != nil {
				then(c)
			}
			return nil
		}
	}
	add("ObjectClassRelevanceAdvisory", func(f *federate) *bool { return &f.classRelevance }, func(c *call) { c.adviseClasses(root) })
	add("InteractionRelevanceAdvisory", func(f *federate) *bool { return &f.interactionRelevance }, func(c *call) { c.adviseInteractions(root) })
	add("AttributeRelevanceAdvisory", func(f *federate) *bool { return &f.attributeRelevance }, func(c *call) {
		for _, h := range keys(c.f.views) {
			c.adviseOwners(c.objects[h])
		}
	})
	add("AttributeScopeAdvisory", func(f *federate) *bool { return &f.scopeAdvisory }, nil)
	add("ConveyRegionDesignatorSets", func(f *federate) *bool { return &f.conveysRegions }, nil)
	add("ExceptionReporting", func(f *federate) *bool { return &f.reportsExceptions }, nil)
	add("ServiceReporting", func(f *federate) *bool { return &f.reportsServices }, nil)
	table["setServiceReportingSwitch"] = func(c *call) error {
		if c.Flag && c.f.receives[c.serviceReports().Handle] != nil {
			return service.ReportServiceInvocationsAreSubscribed.Because("unsubscribe from HLAreportServiceInvocation first")
		}
		c.f.reportsServices = c.Flag
		return nil
	}
	return table
}
