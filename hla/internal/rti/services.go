package rti

import (
	"github.com/warpbus/warpbus/hla/internal/rti/region"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
	"github.com/warpbus/warpbus/hla/internal/rti/timing"
)

type handler = func(*call) error

// A group of services is numbered as the MIM's HLAserviceGroup.
type group uint32

const (
	federationGroup group = iota
	declarationGroup
	objectGroup
	ownershipGroup
	timeGroup
	regionGroup
	supportGroup
	groupCount
)

type entryPoint struct {
	perform handler
	group   group
}

// services are those of a joined federate, by name. The MOM performs some of them and is
// reached through one, so the table cannot be a variable's initializer.
var services = map[string]entryPoint{}

func init() {
	for g, table := range [groupCount]map[string]handler{
		federationServices(), declarationServices(), objectServices(), ownershipServices(), timeServices(), regionServices(), supportServices(),
	} {
		for name, perform := range table {
			services[name] = entryPoint{perform, group(g)}
		}
	}
}

// Throttled reports whether a service may be kept waiting for a slow receiver. Those of time and
// of the federation never are: they are how others get on.
func Throttled(name string) bool {
	s, ok := services[name]
	return ok && s.group != timeGroup && s.group != federationGroup
}

func federationServices() map[string]handler {
	table := map[string]handler{
		"resignFederationExecution": (*call).resign,
		"registerFederationSynchronizationPoint": func(c *call) error {
			if len(c.Set) > 0 && c.Set[0] == 0 {
				return service.InvalidFederateHandle.Because("the set holds a handle that this RTI did not give out")
			}
			return c.points.Register(c.f.handle, c.Name, c.Tag, c.Set)
		},
		"synchronizationPointAchieved": func(c *call) error { return c.points.Achieve(c.f.handle, c.Name, c.Flag) },
	}
	for _, name := range []string{
		"requestFederationSave", "federateSaveBegun", "federateSaveComplete", "federateSaveNotComplete", "abortFederationSave",
		"queryFederationSaveStatus", "requestFederationRestore", "federateRestoreComplete", "federateRestoreNotComplete",
		"abortFederationRestore", "queryFederationRestoreStatus",
	} {
		table[name] = func(*call) error {
			return service.RTIinternalError.Because("%s: this RTI does not save or restore federations", name)
		}
	}
	return table
}

func declarationServices() map[string]handler {
	return map[string]handler{
		"publishObjectClassAttributes":                        (*call).publishAttributes,
		"unpublishObjectClass":                                (*call).unpublishClass,
		"unpublishObjectClassAttributes":                      (*call).unpublishAttributes,
		"publishInteractionClass":                             (*call).publishInteraction,
		"unpublishInteractionClass":                           (*call).unpublishInteraction,
		"subscribeObjectClassAttributes":                      func(c *call) error { return c.subscribeAttributes(region.Active) },
		"subscribeObjectClassAttributesPassively":             func(c *call) error { return c.subscribeAttributes(region.Passive) },
		"unsubscribeObjectClassAttributes":                    func(c *call) error { return c.subscribeAttributes(region.None) },
		"unsubscribeObjectClass":                              (*call).unsubscribeClass,
		"subscribeInteractionClass":                           func(c *call) error { return c.subscribeInteraction(region.Active) },
		"subscribeInteractionClassPassively":                  func(c *call) error { return c.subscribeInteraction(region.Passive) },
		"unsubscribeInteractionClass":                         func(c *call) error { return c.subscribeInteraction(region.None) },
		"publishObjectClassDirectedInteractions":              func(c *call) error { return c.declareDirected(c.f.directs, universally) },
		"unpublishObjectClassDirectedInteractions":            func(c *call) error { return c.declareDirected(c.f.directs, never) },
		"subscribeObjectClassDirectedInteractions":            func(c *call) error { return c.declareDirected(c.f.directed, byOwnership) },
		"subscribeObjectClassDirectedInteractionsUniversally": func(c *call) error { return c.declareDirected(c.f.directed, universally) },
		"unsubscribeObjectClassDirectedInteractions":          func(c *call) error { return c.declareDirected(c.f.directed, never) },
	}
}

func objectServices() map[string]handler {
	return map[string]handler{
		"reserveObjectInstanceName":                  (*call).reserveName,
		"reserveMultipleObjectInstanceNames":         (*call).reserveNames,
		"releaseObjectInstanceName":                  func(c *call) error { return c.releaseNames(c.Name) },
		"releaseMultipleObjectInstanceNames":         func(c *call) error { return c.releaseNames(c.Names...) },
		"registerObjectInstance":                     (*call).register,
		"updateAttributeValues":                      (*call).update,
		"sendInteraction":                            (*call).sendInteraction,
		"sendDirectedInteraction":                    (*call).sendDirected,
		"deleteObjectInstance":                       (*call).deleteObject,
		"localDeleteObjectInstance":                  (*call).localDelete,
		"requestInstanceAttributeValueUpdate":        (*call).requestInstanceUpdate,
		"requestClassAttributeValueUpdate":           (*call).requestClassUpdate,
		"requestAttributeTransportationTypeChange":   func(c *call) error { return c.changeAttributes(transport) },
		"changeDefaultAttributeTransportationType":   func(c *call) error { return c.changeDefaults(transport) },
		"requestInteractionTransportationTypeChange": func(c *call) error { return c.changeInteraction(transport) },
		"queryAttributeTransportationType":           (*call).queryAttributeTransport,
		"queryInteractionTransportationType":         (*call).queryInteractionTransport,
	}
}

func ownershipServices() map[string]handler {
	return map[string]handler{
		"unconditionalAttributeOwnershipDivestiture":    (*call).divest,
		"negotiatedAttributeOwnershipDivestiture":       (*call).negotiate,
		"confirmDivestiture":                            (*call).confirmDivestiture,
		"attributeOwnershipAcquisition":                 func(c *call) error { return c.acquire(false) },
		"attributeOwnershipAcquisitionIfAvailable":      func(c *call) error { return c.acquire(true) },
		"attributeOwnershipReleaseDenied":               (*call).denyRelease,
		"attributeOwnershipDivestitureIfWanted":         (*call).divestIfWanted,
		"cancelNegotiatedAttributeOwnershipDivestiture": (*call).cancelDivestiture,
		"cancelAttributeOwnershipAcquisition":           (*call).cancelAcquisition,
		"queryAttributeOwnership":                       (*call).queryOwnership,
		"isAttributeOwnedByFederate":                    (*call).isOwned,
	}
}

func timeServices() map[string]handler {
	request := func(mode timing.Mode) handler {
		return func(c *call) error { return c.f.clock.Request(mode, c.Time) }
	}
	query := func(bound func(*timing.Clock) (timing.Time, bool)) handler {
		return func(c *call) error {
			if t, ok := bound(c.f.clock); ok {
				c.result.Time, c.result.Flag = t, true
			}
			return nil
		}
	}
	return map[string]handler{
		"enableTimeRegulation":            func(c *call) error { return c.f.clock.EnableRegulation(c.Time) },
		"disableTimeRegulation":           func(c *call) error { return c.f.clock.DisableRegulation() },
		"enableTimeConstrained":           func(c *call) error { return c.f.clock.EnableConstraint() },
		"disableTimeConstrained":          func(c *call) error { return c.f.clock.DisableConstraint() },
		"timeAdvanceRequest":              request(timing.Advance),
		"timeAdvanceRequestAvailable":     request(timing.AdvanceAvailable),
		"nextMessageRequest":              request(timing.Next),
		"nextMessageRequestAvailable":     request(timing.NextAvailable),
		"flushQueueRequest":               request(timing.Flush),
		"enableAsynchronousDelivery":      func(c *call) error { return c.f.clock.SetAsynchronous(true) },
		"disableAsynchronousDelivery":     func(c *call) error { return c.f.clock.SetAsynchronous(false) },
		"queryGALT":                       query((*timing.Clock).GALT),
		"queryLITS":                       query((*timing.Clock).LITS),
		"queryLogicalTime":                func(c *call) error { c.result.Time = c.f.clock.Now(); return nil },
		"modifyLookahead":                 func(c *call) error { return c.f.clock.ModifyLookahead(c.Time) },
		"queryLookahead":                  func(c *call) error { c.result.Time = c.f.clock.Lookahead(); return c.f.clock.NeedRegulation() },
		"retract":                         (*call).retract,
		"changeAttributeOrderType":        func(c *call) error { return c.changeAttributes(order) },
		"changeDefaultAttributeOrderType": func(c *call) error { return c.changeDefaults(order) },
		"changeInteractionOrderType":      func(c *call) error { return c.changeInteraction(order) },
	}
}

func regionServices() map[string]handler {
	return map[string]handler{
		"createRegion":                                (*call).createRegion,
		"commitRegionModifications":                   (*call).commitRegions,
		"deleteRegion":                                (*call).deleteRegion,
		"registerObjectInstanceWithRegions":           (*call).register,
		"associateRegionsForUpdates":                  (*call).associate,
		"unassociateRegionsForUpdates":                (*call).unassociate,
		"subscribeObjectClassAttributesWithRegions":   (*call).subscribeAttributesWithRegions,
		"unsubscribeObjectClassAttributesWithRegions": (*call).unsubscribeAttributesWithRegions,
		"subscribeInteractionClassWithRegions":        (*call).subscribeInteractionWithRegions,
		"unsubscribeInteractionClassWithRegions":      (*call).unsubscribeInteractionWithRegions,
		"sendInteractionWithRegions":                  (*call).sendInteraction,
		"requestAttributeValueUpdateWithRegions":      (*call).requestUpdateWithRegions,
	}
}
