// Package rti is one federation execution, as a state machine: calls go in and
// callbacks come out. It has no I/O and no clock, and the same calls give the
// same callbacks. A call that is refused changes nothing.
//
// Time, regions, ownership and synchronisation points are packages that own their
// state. This one checks the arguments, joins those parts, and routes the data.
package rti

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti/region"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
	"github.com/warpbus/warpbus/hla/internal/rti/syncpoint"
	"github.com/warpbus/warpbus/hla/internal/rti/timing"
)

type (
	// Handle is the services'.
	Handle = service.Handle
	args   = service.Args
)

const (
	// maxEach is the most objects that one execution holds; and regions, reserved names, and messages that can be retracted.
	maxEach      = 1 << 21
	maxNameBytes = 4096
)

// Config describes an execution.
type Config struct {
	Name    string
	Model   *fom.Model
	Time    timing.Type
	Version string // of the RTI, for the MOM
	// HoldLimit is the most bytes of messages that may wait for one federate's time.
	HoldLimit int
}

// An Execution is not safe for concurrent use.
type Execution struct {
	config Config
	model  *fom.Model
	time   *timing.Manager
	space  *region.Space
	points *syncpoint.Table

	federates   []*federate // by handle
	objects     map[Handle]*object
	instances   map[Handle]map[Handle]*object // by registered class
	names       map[string]*object
	reserved    map[string]Handle
	retractable retractions
	autoProvide bool
	self        *object // in the MOM

	lastFederate, lastObject Handle
	now                      time.Duration

	out     []service.Callback
	holding []Handle
	current call
	routed  []delivery
}

// New returns an execution that nobody has joined.
func New(config Config) *Execution {
	e := &Execution{
		config: config, model: config.Model, space: region.NewSpace(), autoProvide: config.Model.Switches["autoProvide"],
		objects: map[Handle]*object{}, instances: map[Handle]map[Handle]*object{}, names: map[string]*object{}, reserved: map[string]Handle{},
		retractable: retractions{messages: map[Handle]*message{}},
	}
	send := func(c service.Callback) { e.out = append(e.out, c) }
	e.time, e.points = timing.New(config.Time, send), syncpoint.New(send)
	e.self = e.registerMOM("HLAfederation", "HLAfederation", nil)
	return e
}

// Model is the FOM, with the modules that federates have brought.
func (e *Execution) Model() *fom.Model { return e.model }

// TimeType is the execution's type of time.
func (e *Execution) TimeType() timing.Type { return e.time.Type }

// Members lists the joined federates.
func (e *Execution) Members() (members []service.Listed) {
	for _, f := range e.federates {
		members = append(members, service.Listed{Name: f.name, Type: f.kind})
	}
	return members
}

// Output returns the callbacks that are due, and the federates for which a message was held
// back, since it was last called. Both are valid until the next call.
func (e *Execution) Output() (callbacks []service.Callback, holding []Handle) {
	callbacks, holding = e.out, e.holding
	e.out, e.holding = e.out[:0], e.holding[:0]
	if cap(e.out) > 1024 {
		e.out = nil
	}
	return callbacks, holding
}

// Neglected is the size of the messages that wait for a federate to ask for an advance.
func (e *Execution) Neglected(federate Handle) int {
	if f := e.federate(federate); f != nil && !f.clock.Advancing() {
		return f.clock.Held()
	}
	return 0
}

// A call is a service that is being performed.
type call struct {
	*Execution
	*args
	f      *federate
	result args
}

// Call performs a joined federate's call, whose arguments it may keep and reorder. The time is
// any monotonic clock's, and serves only update rates and the MOM. The result is valid until the
// next call, and the error is a *service.Refusal.
func (e *Execution) Call(from Handle, c *service.Call, now time.Duration) (*args, error) {
	f := e.federate(from)
	if f == nil {
		return nil, service.FederateNotExecutionMember.Because("join a federation execution first")
	}
	s, ok := services[c.Service]
	if !ok {
		return nil, service.RTIinternalError.Because("there is no service %q", c.Service)
	}
	e.now, c.Set = now, distinct(c.Set)
	e.current = call{Execution: e, args: &c.Args, f: f}
	err := s.perform(&e.current)
	if f.reportsServices || err != nil && f.reportsExceptions {
		e.reportCall(f, c, s.group, &e.current.result, err)
	}
	// Plain data cannot make a grant due, and is most of what comes.
	if plain := c.Service == "updateAttributeValues" && !c.Has(service.WithTime); !plain {
		e.settle()
	}
	return &e.current.result, err
}

func (e *Execution) settle() {
	e.time.Settle()
	for _, f := range e.federates {
		e.reportState(f)
	}
}

func (e *Execution) tell(f *federate, kind service.Kind, a args) {
	e.out = append(e.out, service.Callback{To: f.handle, Kind: kind, Args: a})
}

func (e *Execution) federate(h Handle) *federate {
	if i, ok := slices.BinarySearchFunc(e.federates, h, func(f *federate, h Handle) int { return cmp.Compare(f.handle, h) }); ok {
		return e.federates[i]
	}
	return nil
}

func distinct(set []Handle) []Handle {
	slices.Sort(set)
	return slices.Compact(set)
}

// keys lets maps be walked in the same order on every run.
func keys[V any](m map[Handle]V) []Handle { return slices.Sorted(maps.Keys(m)) }

// entry returns the inner map of a key, which it makes if need be.
func entry[V any](m map[Handle]map[Handle]V, key Handle) map[Handle]V {
	if m[key] == nil {
		m[key] = map[Handle]V{}
	}
	return m[key]
}

// prune deletes from an inner map, and that from the outer once it is empty.
func prune[V any](m map[Handle]map[Handle]V, key, inner Handle) {
	if delete(m[key], inner); len(m[key]) == 0 {
		delete(m, key)
	}
}

func full(what string) error {
	return service.RTIinternalError.Because("a federation execution has at most %d %s", maxEach, what)
}
