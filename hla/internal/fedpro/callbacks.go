package fedpro

import "github.com/warpbus/warpbus/hla/internal/rti/service"

// A variant is a kind of callback, with the optional arguments that it has.
type variant struct {
	kind service.Kind
	with service.Options
}

type callbackSignature struct {
	variant
	arguments fields
}

func callback(kind service.Kind, arguments ...field) callbackSignature {
	return callbackSignature{variant{kind: kind}, arguments}
}

func (s callbackSignature) timed() callbackSignature {
	s.with, s.arguments = service.WithTime, append(s.arguments, when, number, received, retraction)
	return s
}

// callbacks are by their field numbers. The gap is for save and restore.
var callbacks = [...]callbackSignature{
	1: callback(service.ConnectionLost, text),
	callback(service.ReportExecutions, listing),
	callback(service.ReportMembers, federation, listing),
	callback(service.ReportNoExecution, federation),
	callback(service.Resigned, text),
	callback(service.SyncPointRegistered, name),
	callback(service.SyncPointRefused, name, number),
	callback(service.AnnounceSyncPoint, name, tag),
	callback(service.Synchronized, name, set),

	22: callback(service.StartRegistration, class),
	callback(service.StopRegistration, class),
	callback(service.TurnInteractionsOn, interaction),
	callback(service.TurnInteractionsOff, interaction),

	26: callback(service.NameReserved, name),
	callback(service.NameRefused, name),
	callback(service.NamesReserved, names),
	callback(service.NamesRefused, names),
	callback(service.Discover, object, class, name, federate),
	callback(service.Reflect, object, values, tag, transport, federate, conveyed),
	callback(service.Reflect, object, values, tag, transport, federate, conveyed).timed(),
	callback(service.Receive, interaction, values, tag, transport, federate, conveyed),
	callback(service.Receive, interaction, values, tag, transport, federate, conveyed).timed(),
	callback(service.ReceiveDirected, interaction, object, values, tag, transport, federate),
	callback(service.ReceiveDirected, interaction, object, values, tag, transport, federate).timed(),
	callback(service.Remove, object, tag, federate),
	callback(service.Remove, object, tag, federate).timed(),
	callback(service.InScope, object, set),
	callback(service.OutOfScope, object, set),
	callback(service.ProvideUpdate, object, set, tag),
	callback(service.TurnUpdatesOn, object, set),
	{variant{service.TurnUpdatesOn, service.WithRate}, fields{object, set, text}},
	callback(service.TurnUpdatesOff, object, set),
	callback(service.ConfirmAttributeTransport, object, set, transport),
	callback(service.ReportAttributeTransport, object, member, transport),
	callback(service.ConfirmInteractionTransport, interaction, transport),
	callback(service.ReportInteractionTransport, federate, interaction, transport),

	49: callback(service.RequestAssumption, object, set, tag),
	callback(service.RequestConfirmation, object, set, tag),
	callback(service.Acquired, object, set, tag),
	callback(service.Unavailable, object, set, tag),
	callback(service.RequestRelease, object, set, tag),
	callback(service.ConfirmCancellation, object, set),
	callback(service.InformOwnership, object, set, federate),
	callback(service.NotOwned, object, set),
	callback(service.OwnedByRTI, object, set),

	58: callback(service.RegulationEnabled, when),
	callback(service.ConstraintEnabled, when),
	callback(service.FlushGrant, when, optimistic),
	callback(service.Grant, when),
	62: callback(service.RequestRetraction, retraction),
}
