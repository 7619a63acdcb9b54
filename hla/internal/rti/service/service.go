// Package service has the words that federates and the RTI exchange: calls,
// callbacks, their arguments and exceptions.
package service

import (
	"encoding/binary"

	"github.com/warpbus/warpbus/hla/internal/fom"
)

// A Handle names a federate, an object, a region, a sent message or a part of the FOM.
type Handle = fom.Handle

// AppendHandle encodes a handle as the MIM's HLAhandle, a counted array of bytes. So what a
// federate's handle encodes to can be sent to the MOM, and the reverse.
func AppendHandle(b []byte, h Handle) []byte {
	return binary.BigEndian.AppendUint32(append(b, 0, 0, 0, 4), uint32(h))
}

// ParseHandle returns 0 for bytes that are no handle of ours.
func ParseHandle(b []byte) Handle {
	for len(b) > 4 && int64(binary.BigEndian.Uint32(b)) == int64(len(b)-4) {
		b = b[4:]
	}
	if len(b) != 4 {
		return 0
	}
	return Handle(binary.BigEndian.Uint32(b))
}

// A Time is the bits of an HLAinteger64Time or an HLAfloat64Time, or of an interval.
// Those that are not negative compare rightly as they are.
type Time int64

// BadTime stands for bytes that are no time. It is negative, and as a float not a number.
const BadTime Time = -0xBAD

// ParseTime returns BadTime unless there are eight bytes.
func ParseTime(b []byte) Time {
	if len(b) != 8 {
		return BadTime
	}
	return Time(binary.BigEndian.Uint64(b))
}

// The orders, as Args.Number and Args.Received have them.
const (
	ReceiveOrder uint32 = iota
	TimeStampOrder
)

// The actions of a resignation, as Args.Number has them.
const (
	Divest uint32 = iota
	Delete
	Cancel
	DeleteThenDivest
	CancelThenDeleteThenDivest
	NoAction
)

// Options say which of a service's optional arguments are given.
type Options uint8

// The optional arguments whose zero value is not the same as none.
const (
	WithTime Options = 1 << iota
	WithName
	WithSet
	WithRate
)

// Args are the arguments of a call or a callback, or a call's results. Each service uses a few.
type Args struct {
	With Options
	Flag bool

	Federate, Object, Class, Interaction, Dimension, Region, Transport, Retraction Handle
	Member                                                                         Handle // an attribute or a parameter

	Number, Received uint32 // an enumeration or a count; and the order of receipt
	Range            Range
	Real             float64
	Time, Optimistic Time

	Name       string // of whatever the service is about, or a label
	Federation string
	Type       string // of a federate, of time, or of credentials
	Text       string // a reason, settings, or an update rate's name

	Set      []Handle
	Values   []Value
	Tag      []byte
	Pairs    []Pair
	Conveyed [][]Range
	Names    []string
	Listing  []Listed
	Modules  []Module
	MIM      *Module
}

// Has reports whether an optional argument is given.
func (a *Args) Has(o Options) bool { return a.With&o != 0 }

// A Value is an attribute's or a parameter's.
type Value struct {
	Member Handle
	Data   []byte
}

// A Pair gives attributes regions.
type Pair struct{ Attributes, Regions []Handle }

// A Range reaches from Lower up to, but not including, Upper.
type Range struct {
	Dimension    Handle
	Lower, Upper uint32
}

// Listed is a federation with its type of time, or a federate with its type.
type Listed struct{ Name, Type string }

// A Module is a FOM module as a federate sends it.
type Module struct {
	Name    string
	Content []byte
	Form    Form
}

// A Form is how a module comes.
type Form uint8

// The forms. A ZIP archive has no name, and a URL has nothing else.
const (
	File Form = iota
	ZIP
	URL
)

// A Call asks for a service, by the standard's name for it.
type Call struct {
	Service string
	Args
}

// A Callback is a service that the RTI asks of a federate.
type Callback struct {
	To   Handle
	Kind Kind
	Args
}

// A Kind of callback is the standard's name for it.
type Kind string

// The callbacks.
const (
	ConnectionLost              Kind = "connectionLost"
	ReportExecutions            Kind = "reportFederationExecutions"
	ReportMembers               Kind = "reportFederationExecutionMembers"
	ReportNoExecution           Kind = "reportFederationExecutionDoesNotExist"
	Resigned                    Kind = "federateResigned"
	SyncPointRegistered         Kind = "synchronizationPointRegistrationSucceeded"
	SyncPointRefused            Kind = "synchronizationPointRegistrationFailed"
	AnnounceSyncPoint           Kind = "announceSynchronizationPoint"
	Synchronized                Kind = "federationSynchronized"
	StartRegistration           Kind = "startRegistrationForObjectClass"
	StopRegistration            Kind = "stopRegistrationForObjectClass"
	TurnInteractionsOn          Kind = "turnInteractionsOn"
	TurnInteractionsOff         Kind = "turnInteractionsOff"
	NameReserved                Kind = "objectInstanceNameReservationSucceeded"
	NameRefused                 Kind = "objectInstanceNameReservationFailed"
	NamesReserved               Kind = "multipleObjectInstanceNameReservationSucceeded"
	NamesRefused                Kind = "multipleObjectInstanceNameReservationFailed"
	Discover                    Kind = "discoverObjectInstance"
	Reflect                     Kind = "reflectAttributeValues"
	Receive                     Kind = "receiveInteraction"
	ReceiveDirected             Kind = "receiveDirectedInteraction"
	Remove                      Kind = "removeObjectInstance"
	InScope                     Kind = "attributesInScope"
	OutOfScope                  Kind = "attributesOutOfScope"
	ProvideUpdate               Kind = "provideAttributeValueUpdate"
	TurnUpdatesOn               Kind = "turnUpdatesOnForObjectInstance"
	TurnUpdatesOff              Kind = "turnUpdatesOffForObjectInstance"
	ConfirmAttributeTransport   Kind = "confirmAttributeTransportationTypeChange"
	ReportAttributeTransport    Kind = "reportAttributeTransportationType"
	ConfirmInteractionTransport Kind = "confirmInteractionTransportationTypeChange"
	ReportInteractionTransport  Kind = "reportInteractionTransportationType"
	RequestAssumption           Kind = "requestAttributeOwnershipAssumption"
	RequestConfirmation         Kind = "requestDivestitureConfirmation"
	Acquired                    Kind = "attributeOwnershipAcquisitionNotification"
	Unavailable                 Kind = "attributeOwnershipUnavailable"
	RequestRelease              Kind = "requestAttributeOwnershipRelease"
	ConfirmCancellation         Kind = "confirmAttributeOwnershipAcquisitionCancellation"
	InformOwnership             Kind = "informAttributeOwnership"
	NotOwned                    Kind = "attributeIsNotOwned"
	OwnedByRTI                  Kind = "attributeIsOwnedByRTI"
	RegulationEnabled           Kind = "timeRegulationEnabled"
	ConstraintEnabled           Kind = "timeConstrainedEnabled"
	FlushGrant                  Kind = "flushQueueGrant"
	Grant                       Kind = "timeAdvanceGrant"
	RequestRetraction           Kind = "requestRetraction"
)
