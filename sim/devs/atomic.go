package devs

import (
	"fmt"
	"reflect"
	"strconv"

	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/sim"
)

// Passive is the time advance of an atomic that only waits for input.
const Passive = sim.Forever

// An Atomic is the behaviour of an atomic model. Each transition returns the time
// advance of the new state: how long until the next time-out, unless input comes first.
//
// It may also be a [Starter] or [Confluent].
type Atomic interface {
	// Output sends values at a time-out, just before the transition.
	Output(c *Context)
	// Internal is the transition at a time-out with no input.
	Internal(c *Context) sim.Time
	// External is the transition on input. It returns c.Remaining() to leave the
	// time-out where it was.
	External(c *Context) sim.Time
}

// A Starter is an atomic that does not start passive.
type Starter interface {
	// Start runs at time zero, and returns the first time advance.
	Start(c *Context) sim.Time
}

// A Confluent atomic has its own transition for input that comes exactly at a
// time-out. Any other makes Internal, and then External with no time elapsed.
type Confluent interface {
	Confluent(c *Context) sim.Time
}

// Add adds an atomic model with an initial state. It returns the model's own copy,
// whose ports are ready to be coupled, and which after a run holds the final state
// if the atomic ran in this process.
//
// S is a struct that can be saved, as for [sim.Add]. Its ports may lie in nested
// structs and arrays, and in slices that are tagged `sim:"-"`. Neither they nor other
// fields with that tag are saved, so a run must not change them.
func Add[S any, P interface {
	*S
	Atomic
}](parent Parent, name string, initial S) *S {
	a := parent.self().child(name)
	m := a.model
	typ, err := atomicTypeOf[S, P](m)
	states := new(slab[S])
	if err == nil {
		states = typ.states.(*slab[S])
	}
	state := states.place(initial)
	a.state, a.typ = P(state), typ
	// A misplaced port gets a better message here than from the codec.
	if a.bindPorts(reflect.ValueOf(state).Elem(), ""); err != nil {
		m.refuse(fmt.Errorf("%v: %w", &a, err))
	}
	m.atomics = append(m.atomics, &a)
	return state
}

// An atomicType is what all atomics of one Go type share.
type atomicType struct {
	number    int
	pointer   reflect.Type
	schema    *codec.Schema
	confluent bool
	states    any // a *slab of the type
	save      func(dst []byte, a Atomic) []byte
	load      func(src []byte, a Atomic) error
}

func atomicTypeOf[S any, P Atomic](m *Model) (*atomicType, error) {
	pointer := reflect.TypeFor[P]()
	if t := m.atomicTypes[pointer]; t != nil {
		return t, nil
	}
	// A slip in the signature of an optional method would otherwise go unnoticed.
	_, hasStart := pointer.MethodByName("Start")
	_, hasConfluent := pointer.MethodByName("Confluent")
	if hasStart != pointer.Implements(reflect.TypeFor[Starter]()) || hasConfluent != pointer.Implements(reflect.TypeFor[Confluent]()) {
		return nil, fmt.Errorf("%w: Start and Confluent of %v must take a *devs.Context and return a sim.Time", ErrBadAtomic, pointer)
	}
	state, err := codec.For[S]()
	if err != nil {
		return nil, err
	}
	t := &atomicType{
		number: len(m.atomicTypes), pointer: pointer, schema: savedSchema(state.Schema()), confluent: hasConfluent, states: new(slab[S]),
		save: func(dst []byte, a Atomic) []byte { return state.Append(dst, any(a).(*S)) },
		load: func(src []byte, a Atomic) error { return state.Decode(src, any(a).(*S)) },
	}
	m.atomicTypes[pointer] = t
	return t, nil
}

// A binder is a pointer to an In or an Out.
type binder interface {
	bind(owner *component, name string)
}

// isPort is false for a struct that is a binder only because it embeds a port.
func isPort(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t.NumField() == 2 && t.Field(1).Type == reflect.TypeFor[*port]() &&
		reflect.PointerTo(t).Implements(reflect.TypeFor[binder]())
}

func (m *Model) holdsPorts(t reflect.Type) bool {
	holds, known := m.holders[t]
	if known {
		return holds
	}
	m.holders[t] = false // ends recursive types
	switch t.Kind() {
	case reflect.Array, reflect.Slice, reflect.Map:
		holds = m.holdsPorts(t.Elem())
	case reflect.Struct:
		holds = isPort(t)
		for f := range t.Fields() {
			holds = holds || m.holdsPorts(f.Type)
		}
	default:
	}
	m.holders[t] = holds
	return holds
}

// bindPorts makes the ports in v the atomic's own, and names them after their fields.
func (c *component) bindPorts(v reflect.Value, name string) {
	t := v.Type()
	v = reflect.NewAt(t, v.Addr().UnsafePointer()).Elem() // reaches unexported fields too
	switch {
	case isPort(t):
		v.Addr().Interface().(binder).bind(c, name)
	case t.Kind() == reflect.Struct:
		for i := range t.NumField() {
			if c.model.holdsPorts(v.Field(i).Type()) {
				c.bindField(v.Field(i), t.Field(i), name)
			}
		}
	case t.Kind() == reflect.Array || t.Kind() == reflect.Slice:
		if t.Kind() == reflect.Slice && v.Len() > 0 {
			// Several atomics may have been given the same slice.
			v.Set(reflect.AppendSlice(reflect.Zero(t), v))
		}
		for i := range v.Len() {
			c.bindPorts(v.Index(i), name+"["+strconv.Itoa(i)+"]")
		}
	}
}

func (c *component) bindField(v reflect.Value, f reflect.StructField, within string) {
	if within != "" {
		f.Name = within + "." + f.Name
	}
	if v.Kind() == reflect.Map || (v.Kind() == reflect.Slice && f.Tag.Get("sim") != "-") {
		c.model.refuse(fmt.Errorf("%v: %w: keep the ports of %s in an array, or in a slice that is tagged `sim:\"-\"`", c, ErrBadAtomic, f.Name))
	}
	c.bindPorts(v, f.Name)
}
