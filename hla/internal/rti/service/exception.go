package service

import "fmt"

// An Exception is the standard's name for why a call was refused.
type Exception string

// A Refusal is an exception with its details.
type Refusal struct { //nolint:errname // the standard's word, exception, is taken by its name
	Exception Exception
	Details   string
}

func (r *Refusal) Error() string { return string(r.Exception) + ": " + r.Details }

// Because returns the exception as an error, which is a *Refusal.
func (e Exception) Because(format string, args ...any) error {
	return &Refusal{e, fmt.Sprintf(format, args...)}
}

// The exceptions, as the 2025 edition names them.
const (
	AlreadyConnected                                 Exception = "AlreadyConnected"
	AsynchronousDeliveryAlreadyDisabled              Exception = "AsynchronousDeliveryAlreadyDisabled"
	AsynchronousDeliveryAlreadyEnabled               Exception = "AsynchronousDeliveryAlreadyEnabled"
	AttributeAcquisitionWasNotRequested              Exception = "AttributeAcquisitionWasNotRequested"
	AttributeAlreadyBeingAcquired                    Exception = "AttributeAlreadyBeingAcquired"
	AttributeAlreadyBeingDivested                    Exception = "AttributeAlreadyBeingDivested"
	AttributeAlreadyOwned                            Exception = "AttributeAlreadyOwned"
	AttributeDivestitureWasNotRequested              Exception = "AttributeDivestitureWasNotRequested"
	AttributeNotDefined                              Exception = "AttributeNotDefined"
	AttributeNotOwned                                Exception = "AttributeNotOwned"
	AttributeNotPublished                            Exception = "AttributeNotPublished"
	CouldNotCreateLogicalTimeFactory                 Exception = "CouldNotCreateLogicalTimeFactory"
	CouldNotOpenFOM                                  Exception = "CouldNotOpenFOM"
	CouldNotOpenMIM                                  Exception = "CouldNotOpenMIM"
	DeletePrivilegeNotHeld                           Exception = "DeletePrivilegeNotHeld"
	DesignatorIsHLAstandardMIM                       Exception = "DesignatorIsHLAstandardMIM"
	ErrorReadingFOM                                  Exception = "ErrorReadingFOM"
	ErrorReadingMIM                                  Exception = "ErrorReadingMIM"
	FederateAlreadyExecutionMember                   Exception = "FederateAlreadyExecutionMember"
	FederateHandleNotKnown                           Exception = "FederateHandleNotKnown"
	FederateIsExecutionMember                        Exception = "FederateIsExecutionMember"
	FederateNameAlreadyInUse                         Exception = "FederateNameAlreadyInUse"
	FederateNotExecutionMember                       Exception = "FederateNotExecutionMember"
	FederateOwnsAttributes                           Exception = "FederateOwnsAttributes"
	FederateServiceInvocationsAreBeingReportedViaMOM Exception = "FederateServiceInvocationsAreBeingReportedViaMOM"
	FederatesCurrentlyJoined                         Exception = "FederatesCurrentlyJoined"
	FederationExecutionAlreadyExists                 Exception = "FederationExecutionAlreadyExists"
	FederationExecutionDoesNotExist                  Exception = "FederationExecutionDoesNotExist"
	IllegalName                                      Exception = "IllegalName"
	InconsistentFOM                                  Exception = "InconsistentFOM"
	InteractionClassNotDefined                       Exception = "InteractionClassNotDefined"
	InteractionClassNotPublished                     Exception = "InteractionClassNotPublished"
	InteractionParameterNotDefined                   Exception = "InteractionParameterNotDefined"
	InTimeAdvancingState                             Exception = "InTimeAdvancingState"
	InvalidAttributeHandle                           Exception = "InvalidAttributeHandle"
	InvalidCredentials                               Exception = "InvalidCredentials"
	InvalidDimensionHandle                           Exception = "InvalidDimensionHandle"
	InvalidFederateHandle                            Exception = "InvalidFederateHandle"
	InvalidInteractionClassHandle                    Exception = "InvalidInteractionClassHandle"
	InvalidLogicalTime                               Exception = "InvalidLogicalTime"
	InvalidLookahead                                 Exception = "InvalidLookahead"
	InvalidMessageRetractionHandle                   Exception = "InvalidMessageRetractionHandle"
	InvalidObjectClassHandle                         Exception = "InvalidObjectClassHandle"
	InvalidObjectInstanceHandle                      Exception = "InvalidObjectInstanceHandle"
	InvalidOrderName                                 Exception = "InvalidOrderName"
	InvalidOrderType                                 Exception = "InvalidOrderType"
	InvalidParameterHandle                           Exception = "InvalidParameterHandle"
	InvalidRangeBound                                Exception = "InvalidRangeBound"
	InvalidRegion                                    Exception = "InvalidRegion"
	InvalidRegionContext                             Exception = "InvalidRegionContext"
	InvalidResignAction                              Exception = "InvalidResignAction"
	InvalidServiceGroup                              Exception = "InvalidServiceGroup"
	InvalidTransportationName                        Exception = "InvalidTransportationName"
	InvalidTransportationTypeHandle                  Exception = "InvalidTransportationTypeHandle"
	InvalidUpdateRateDesignator                      Exception = "InvalidUpdateRateDesignator"
	LogicalTimeAlreadyPassed                         Exception = "LogicalTimeAlreadyPassed"
	MessageCanNoLongerBeRetracted                    Exception = "MessageCanNoLongerBeRetracted"
	NameNotFound                                     Exception = "NameNotFound"
	NameSetWasEmpty                                  Exception = "NameSetWasEmpty"
	NoAcquisitionPending                             Exception = "NoAcquisitionPending"
	NotConnected                                     Exception = "NotConnected"
	ObjectClassNotDefined                            Exception = "ObjectClassNotDefined"
	ObjectClassNotPublished                          Exception = "ObjectClassNotPublished"
	ObjectInstanceNameInUse                          Exception = "ObjectInstanceNameInUse"
	ObjectInstanceNameNotReserved                    Exception = "ObjectInstanceNameNotReserved"
	ObjectInstanceNotKnown                           Exception = "ObjectInstanceNotKnown"
	OwnershipAcquisitionPending                      Exception = "OwnershipAcquisitionPending"
	RegionDoesNotContainSpecifiedDimension           Exception = "RegionDoesNotContainSpecifiedDimension"
	RegionInUseForUpdateOrSubscription               Exception = "RegionInUseForUpdateOrSubscription"
	RegionNotCreatedByThisFederate                   Exception = "RegionNotCreatedByThisFederate"
	ReportServiceInvocationsAreSubscribed            Exception = "ReportServiceInvocationsAreSubscribed"
	RequestForTimeConstrainedPending                 Exception = "RequestForTimeConstrainedPending"
	RTIinternalError                                 Exception = "RTIinternalError"
	SynchronizationPointLabelNotAnnounced            Exception = "SynchronizationPointLabelNotAnnounced"
	TimeConstrainedAlreadyEnabled                    Exception = "TimeConstrainedAlreadyEnabled"
	TimeConstrainedIsNotEnabled                      Exception = "TimeConstrainedIsNotEnabled"
	TimeRegulationAlreadyEnabled                     Exception = "TimeRegulationAlreadyEnabled"
	TimeRegulationIsNotEnabled                       Exception = "TimeRegulationIsNotEnabled"
	Unauthorized                                     Exception = "Unauthorized"
)
