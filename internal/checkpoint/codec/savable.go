package codec

import (
	"fmt"
	"reflect"
	"time"
)

const orSkip = ", or tag the field `sim:\"-\"` if it never changes"

func tagged(f reflect.StructField) bool { return f.Tag.Get("sim") == "-" }

func saved(f reflect.StructField) bool { return f.Name != "_" && !tagged(f) }

// place is a type and whether it lies in a slice or map, where Decode builds it from nothing.
type place struct {
	typ       reflect.Type
	inElement bool
}

// checker remembers the places that it has entered, so that recursive types end.
type checker map[place]bool

func checkSavable(t reflect.Type) error {
	name := t.Name()
	if name == "" {
		name = "value"
	}
	if problem := (checker{}).problem(place{typ: t}, name); problem != "" {
		return fmt.Errorf("%v %w: %s", t, ErrUnsavable, problem)
	}
	return nil
}

// problem describes the first thing under path that cannot be saved, if there is one.
func (c checker) problem(at place, path string) string {
	if c[at] {
		return ""
	}
	c[at] = true
	if what, instead := refusal(at.typ); what != "" {
		if !at.inElement {
			instead += orSkip
		}
		return fmt.Sprintf("%s is %s; %s", path, what, instead)
	}
	switch at.typ.Kind() {
	case reflect.Array:
		return c.problem(place{at.typ.Elem(), at.inElement}, path+"[]")
	case reflect.Slice:
		return c.problem(place{at.typ.Elem(), true}, path+"[]")
	case reflect.Map:
		if problem := c.problem(place{at.typ.Key(), true}, path+"[key]"); problem != "" {
			return problem
		}
		return c.problem(place{at.typ.Elem(), true}, path+"[]")
	case reflect.Struct:
		return c.fieldProblem(at, path)
	default:
		return ""
	}
}

func (c checker) fieldProblem(at place, path string) string {
	for f := range at.typ.Fields() {
		if tagged(f) && at.inElement {
			return fmt.Sprintf("%s.%s is tagged `sim:\"-\"` inside a slice or map, where a restore would lose it; "+
				"move it out of the element, or remove the tag", path, f.Name)
		}
		if !saved(f) {
			continue
		}
		if problem := c.problem(place{f.Type, at.inElement}, path+"."+f.Name); problem != "" {
			return problem
		}
	}
	return ""
}

// refusal says what t is and what to use instead, if t itself cannot be saved.
func refusal(t reflect.Type) (what, instead string) {
	switch t.PkgPath() {
	case "sync", "sync/atomic", "internal/sync":
		return "a " + t.String(), "use plain fields, as only one handler runs on a state at a time"
	}
	if t == reflect.TypeFor[time.Time]() {
		return "a time.Time, which holds a pointer", "use a time.Duration or a count of nanoseconds"
	}
	switch t.Kind() {
	case reflect.Pointer:
		return "a pointer", "hold the value itself, an index or an ID"
	case reflect.Interface:
		return "an interface", "use a concrete type, such as a struct with a field that says which case it holds"
	case reflect.Func:
		return "a function", "keep a number or name that selects the function"
	case reflect.Chan:
		return "a channel", "use a slice as the queue"
	case reflect.Uintptr:
		return "a uintptr", "use a uint64, an index or an ID"
	case reflect.UnsafePointer:
		return "an unsafe.Pointer", "hold the value itself, an index or an ID"
	default:
		return "", ""
	}
}
