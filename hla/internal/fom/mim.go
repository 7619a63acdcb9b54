package fom

import (
	"strconv"
	"strings"
	"sync"
)

// MIMName is the designator of the standard management and initialization module.
const MIMName = "HLAstandardMIM"

var builtIn = Place{File: MIMName}

// The tables below leave out the "HLA" that starts every name. A line is a class, indented by
// its depth, with its members as name:type and its dimensions as @name. A line that starts
// with + continues the one before.
const mimObjects = `
objectRoot privilegeToDeleteObject:token
 manager
  federate @federate federateHandle:handle federateName federateType federateHost RTIversion
  + FOMmoduleDesignatorList:moduleDesignatorList timeConstrained:boolean timeRegulating:boolean
  + asynchronousDelivery:boolean federateState:federateState timeManagerState:timeState logicalTime:logicalTime
  + lookahead:timeInterval GALT:logicalTime LITS:logicalTime ROlength:count TSOlength:count reflectionsReceived:count
  + updatesSent:count interactionsReceived:count interactionsSent:count objectInstancesThatCanBeDeleted:count
  + objectInstancesUpdated:count objectInstancesReflected:count objectInstancesDeleted:count objectInstancesRemoved:count
  + objectInstancesRegistered:count objectInstancesDiscovered:count timeGrantedTime:msec timeAdvancingTime:msec
  + conveyRegionDesignatorSets:switch conveyProducingFederate:switch
  federation federationName federatesInFederation:handleList RTIversion MIMdesignator
  + FOMmoduleDesignatorList:moduleDesignatorList currentFDD timeImplementationName lastSaveName lastSaveTime:logicalTime
  + nextSaveName nextSaveTime:logicalTime autoProvide:switch`

// A member without a type is a string, unless usualTypes has its name.
const mimInteractions = `
interactionRoot
 manager
  federate federate:handle
   adjust
    setTiming reportPeriod:seconds
    modifyAttributeState objectInstance attribute:handle attributeState:ownership
    setServiceReporting reportingState:boolean
    setExceptionReporting reportingState:boolean
    setSwitches conveyRegionDesignatorSets:switch conveyProducingFederate:switch
   request
    requestPublications
    requestSubscriptions
    requestObjectInstancesThatCanBeDeleted
    requestObjectInstancesUpdated
    requestObjectInstancesReflected
    requestUpdatesSent
    requestInteractionsSent
    requestReflectionsReceived
    requestInteractionsReceived
    requestObjectInstanceInformation objectInstance
    requestFOMmoduleData FOMmoduleIndicator
   report @federate
    reportObjectClassPublication numberOfClasses:count objectClass attributeList
    reportInteractionPublication interactionClassList:handleList
    reportObjectClassSubscription numberOfClasses:count objectClass active maxUpdateRate:updateRateName attributeList
    reportInteractionSubscription interactionClassList:interactionSubList
    reportObjectInstancesThatCanBeDeleted objectInstanceCounts:objectClassBasedCounts
    reportObjectInstancesUpdated objectInstanceCounts:objectClassBasedCounts
    reportObjectInstancesReflected objectInstanceCounts:objectClassBasedCounts
    reportUpdatesSent transportation updateCounts:objectClassBasedCounts
    reportReflectionsReceived transportation reflectCounts:objectClassBasedCounts
    reportInteractionsSent transportation interactionCounts:interactionCounts
    reportInteractionsReceived transportation interactionCounts:interactionCounts
    reportObjectInstanceInformation objectInstance ownedInstanceAttributeList:handleList registeredClass:handle knownClass:handle
    reportException service exception
    reportServiceInvocation @serviceGroup service successIndicator suppliedArguments:argumentList
    + returnedArguments:argumentList exception serialNumber:count
    reportMOMexception service exception parameterError:boolean
    reportFederateLost federateName timeStamp faultDescription
    reportFOMmoduleData FOMmoduleIndicator FOMmoduleData
   service
    resignFederationExecution resignAction:resignAction
    synchronizationPointAchieved label
    federateSaveBegun
    federateSaveComplete successIndicator
    federateRestoreComplete successIndicator
    publishObjectClassAttributes objectClass attributeList
    unpublishObjectClassAttributes objectClass attributeList
    publishInteractionClass interactionClass
    unpublishInteractionClass interactionClass
    subscribeObjectClassAttributes objectClass attributeList active
    unsubscribeObjectClassAttributes objectClass attributeList
    subscribeInteractionClass interactionClass active
    unsubscribeInteractionClass interactionClass
    deleteObjectInstance objectInstance tag:opaqueData timeStamp
    localDeleteObjectInstance objectInstance
    requestAttributeTransportationTypeChange objectInstance attributeList transportation
    requestInteractionTransportationTypeChange interactionClass transportation
    unconditionalAttributeOwnershipDivestiture objectInstance attributeList
    enableTimeRegulation lookahead:timeInterval
    disableTimeRegulation
    enableTimeConstrained
    disableTimeConstrained
    timeAdvanceRequest timeStamp
    timeAdvanceRequestAvailable timeStamp
    nextMessageRequest timeStamp
    nextMessageRequestAvailable timeStamp
    flushQueueRequest timeStamp
    enableAsynchronousDelivery
    disableAsynchronousDelivery
    modifyLookahead lookahead:timeInterval
    changeAttributeOrderType objectInstance attributeList sendOrder:orderType
    changeInteractionOrderType interactionClass sendOrder:orderType
  federation
   adjust
    setSwitches autoProvide:switch
   request
    requestSynchronizationPoints
    requestSynchronizationPointStatus syncPointName
    requestFOMmoduleData FOMmoduleIndicator
    requestMIMdata
   report
    reportSynchronizationPoints syncPoints:synchPointList
    reportSynchronizationPointStatus syncPointName syncPointFederates:synchPointFederateList
    reportFOMmoduleData FOMmoduleIndicator FOMmoduleData
    reportMIMdata MIMdata`

var usualTypes = map[string]string{
	"objectInstance": "handle", "objectClass": "handle", "interactionClass": "handle", "attributeList": "handleList",
	"transportation": "transportationName", "timeStamp": "logicalTime", "active": "boolean", "successIndicator": "boolean",
	"FOMmoduleIndicator": "index",
}

const (
	mimSimpleTypes = `ASCIIchar:octet unicodeChar:octetPairBE byte:octet count:integer32BE seconds:integer32BE msec:integer32BE
		normalizedFederateHandle:integer32BE index:integer32BE integer64Time:integer64BE float64Time:float64BE`
	mimArrays = `ASCIIstring:ASCIIchar unicodeString:unicodeChar opaqueData:byte token:byte handle:byte logicalTime:byte
		timeInterval:byte transportationName:unicodeChar updateRateName:unicodeChar handleList:handle
		interactionSubList:interactionSubscription argumentList:unicodeString objectClassBasedCounts:objectClassBasedCount
		interactionCounts:interactionCount synchPointList:unicodeString synchPointFederateList:synchPointFederate
		moduleDesignatorList:unicodeString`
	mimRecords = `interactionSubscription interactionClass:handle active:boolean
		objectClassBasedCount objectClass:handle count:count
		interactionCount interactionClass:handle interactionCount:count
		synchPointFederate federate:handle federateSynchStatus:synchPointStatus`
	// An enumerator's position is its value, and - is a value that is not used.
	mimEnumerations = `boolean HLAfalse HLAtrue
		federateState - ActiveFederate - FederateSaveInProgress - FederateRestoreInProgress
		timeState TimeGranted TimeAdvancing
		ownership Unowned Owned
		resignAction - DivestOwnership DeleteObjectInstances CancelPendingAcquisitions DeleteObjectInstancesThenDivestOwnership CancelPendingAcquisitionsThenDeleteObjectInstancesThenDivestOwnership NoAction
		orderType Receive TimeStamp
		switch Disabled Enabled
		synchPointStatus NoActivity AttemptingToRegisterSynchPoint MovingToSynchPoint WaitingForRestOfFederation
		normalizedServiceGroup FederationManagement DeclarationManagement ObjectManagement OwnershipManagement TimeManagement DataDistributionManagement SupportServices`
)

var standardMIM = sync.OnceValue(func() *Module {
	m := &Module{
		Name: MIMName, Edition: 2010, objects: mimTree(mimObjects), interactions: mimTree(mimInteractions), types: mimTypes(),
		dimensions: []Dimension{{Place: builtIn, Name: "HLAfederate"}, {Place: builtIn, Name: "HLAserviceGroup", upper: 7}},
		transports: []Transport{{builtIn, "HLAreliable", true}, {builtIn, "HLAbestEffort", false}},
	}
	// Its text is that of a model with nothing else in it.
	g := merger{Model: &Model{}}
	g.add(m)
	g.resolve()
	m.Text = g.XML()
	return m
})

func mimPair(word string) (name, dataType string) {
	name, dataType, typed := strings.Cut(word, ":")
	if !typed {
		if dataType, typed = usualTypes[name]; !typed {
			dataType = "unicodeString"
		}
	}
	return "HLA" + name, "HLA" + dataType
}

func mimTree(table string) []*classDef {
	open := []*classDef{{}}
	for line := range strings.Lines(table[1:]) {
		words := strings.Fields(line)
		if words[0] != "+" {
			depth := strings.Index(line, words[0])
			c := &classDef{traits: traits{Place: builtIn, name: "HLA" + words[0]}}
			open[depth].children = append(open[depth].children, c)
			open = append(open[:depth+1], c)
		}
		c := open[len(open)-1]
		for _, word := range words[1:] {
			if dimension, ok := strings.CutPrefix(word, "@"); ok {
				c.dimensions = append(c.dimensions, "HLA"+dimension)
				continue
			}
			member := traits{Place: builtIn}
			if member.name, member.dataType = mimPair(word); member.name == "HLAprivilegeToDeleteObject" {
				member.order = TimeStamp
			}
			c.members = append(c.members, member)
		}
	}
	return open[0].children
}

func mimTypes() (types []DataType) {
	add := func(t DataType) {
		t.Place = builtIn
		types = append(types, t)
	}
	add(DataType{Name: "HLAoctet", Kind: Basic, Bits: 8})
	for _, endian := range []string{"BE", "LE"} {
		add(DataType{Name: "HLAoctetPair" + endian, Kind: Basic, Bits: 16, LittleEndian: endian == "LE"})
		for _, bits := range []int{16, 32, 64} {
			for _, number := range []string{"integer", "unsignedInteger", "float"} {
				if number != "float" || bits > 16 {
					add(DataType{Name: "HLA" + number + strconv.Itoa(bits) + endian, Kind: Basic, Bits: bits, LittleEndian: endian == "LE"})
				}
			}
		}
	}
	for word := range strings.FieldsSeq(mimSimpleTypes) {
		name, base := mimPair(word)
		add(DataType{Name: name, Kind: Simple, Base: base})
	}
	for word := range strings.FieldsSeq(mimArrays) {
		t := DataType{Kind: Array, Cardinality: "Dynamic", Encoding: "HLAvariableArray"}
		if t.Name, t.Base = mimPair(word); t.Name == "HLAtoken" {
			t.Cardinality, t.Encoding = "0", "HLAfixedArray"
		}
		add(t)
	}
	for line := range strings.Lines(mimRecords) {
		words := strings.Fields(line)
		t := DataType{Name: "HLA" + words[0], Kind: FixedRecord, Encoding: "HLAfixedRecord"}
		for _, word := range words[1:] {
			name, dataType := mimPair(word)
			t.Parts = append(t.Parts, Part{Name: name, Type: dataType})
		}
		add(t)
	}
	for line := range strings.Lines(mimEnumerations) {
		words := strings.Fields(line)
		t := DataType{Name: "HLA" + words[0], Kind: Enumerated, Base: "HLAinteger32BE"}
		for value, name := range words[1:] {
			if name != "-" {
				t.Parts = append(t.Parts, Part{Name: name, Values: strconv.Itoa(value)})
			}
		}
		add(t)
	}
	return types
}
