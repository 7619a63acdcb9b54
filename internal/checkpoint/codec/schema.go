package codec

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
)

const (
	schemaVersion = 1
	// maxNesting bounds structs and arrays directly inside each other. With maxDepth it bounds the stack.
	maxNesting = 64
	maxSize    = math.MaxInt32 / 2
)

// Kind names an encoding: a Go number type of stated width, such as "int32", or one of the constants.
type Kind string

// The kinds that are not numbers.
const (
	Bool   Kind = "bool"
	String Kind = "string"
	Array  Kind = "array"
	Slice  Kind = "slice"
	Map    Kind = "map"
	Struct Kind = "struct"
)

// widths holds the encoded size of every kind that has a fixed one.
var widths = map[Kind]int{
	Bool: 1, "int8": 1, "int16": 2, "int32": 4, "int64": 8, "uint8": 1, "uint16": 2, "uint32": 4, "uint64": 8,
	"float32": 4, "float64": 8, "complex64": 8, "complex128": 16,
}

// Schema describes an encoding, so that values can be read without their Go type.
// It names fields but not types: renaming a type changes nothing.
type Schema struct {
	Version int `json:"version"`
	// Types refer to each other by index. The first is the type of the whole value.
	Types []Type `json:"types"`
}

// Type is one entry of a [Schema].
type Type struct {
	Kind   Kind    `json:"kind"`
	Len    int     `json:"len,omitempty"`    // of an array
	Key    int     `json:"key,omitempty"`    // of a map
	Elem   int     `json:"elem,omitempty"`   // of an array, slice or map
	Fields []Field `json:"fields,omitempty"` // of a struct
}

// Field is a saved field of a struct.
type Field struct {
	Name string `json:"name"`
	Type int    `json:"type"`
}

func describe(t reflect.Type) *Schema {
	s := &Schema{Version: schemaVersion}
	s.add(t, map[reflect.Type]int{})
	return s
}

func (s *Schema) add(t reflect.Type, known map[reflect.Type]int) int {
	if index, ok := known[t]; ok {
		return index
	}
	index := len(s.Types)
	known[t] = index
	s.Types = append(s.Types, Type{})
	entry := Type{Kind: Kind(t.Kind().String())}
	switch t.Kind() {
	case reflect.Int, reflect.Uint:
		entry.Kind += "64"
	case reflect.Array:
		entry.Len, entry.Elem = t.Len(), s.add(t.Elem(), known)
	case reflect.Slice:
		entry.Elem = s.add(t.Elem(), known)
	case reflect.Map:
		entry.Key, entry.Elem = s.add(t.Key(), known), s.add(t.Elem(), known)
	case reflect.Struct:
		for f := range t.Fields() {
			if saved(f) {
				entry.Fields = append(entry.Fields, Field{f.Name, s.add(f.Type, known)})
			}
		}
	default:
	}
	s.Types[index] = entry
	return index
}

// Nest adds the types of another schema, and returns the index of the first.
func (s *Schema) Nest(inner *Schema) int {
	base := len(s.Types)
	for _, t := range inner.Types {
		if t.Kind == Map {
			t.Key += base
		}
		if t.hasElements() {
			t.Elem += base
		}
		t.Fields = slices.Clone(t.Fields)
		for i := range t.Fields {
			t.Fields[i].Type += base
		}
		s.Types = append(s.Types, t)
	}
	return base
}

func (t Type) hasElements() bool { return t.Kind == Array || t.Kind == Slice || t.Kind == Map }

// Validate checks a schema that was read from outside.
func (s *Schema) Validate() error {
	_, err := s.measure()
	return err
}

// layout is a valid schema and what follows from it, by type.
type layout struct {
	types   []Type
	least   []int // the size of the shortest encoding
	nesting []int // 0 until measured
}

func (s *Schema) measure() (*layout, error) {
	if s == nil || len(s.Types) == 0 {
		return nil, errors.New("the schema is empty")
	}
	if s.Version != schemaVersion {
		return nil, fmt.Errorf("the schema has version %d, and this program reads version %d", s.Version, schemaVersion)
	}
	for i, t := range s.Types {
		if err := t.check(len(s.Types)); err != nil {
			return nil, fmt.Errorf("type %d of the schema %w", i, err)
		}
	}
	l := &layout{types: s.Types, least: make([]int, len(s.Types)), nesting: make([]int, len(s.Types))}
	for i := range s.Types {
		if err := l.measure(i, 1); err != nil {
			return nil, fmt.Errorf("type %d of the schema %w", i, err)
		}
	}
	return l, nil
}

func (t Type) check(types int) error {
	switch t.Kind {
	case String, Array, Slice, Map, Struct:
	default:
		if widths[t.Kind] == 0 {
			return fmt.Errorf("has the unknown kind %q", t.Kind)
		}
	}
	if t.Len < 0 {
		return errors.New("has a negative length")
	}
	low, high := min(t.Key, t.Elem), max(t.Key, t.Elem)
	names := make(map[string]bool, len(t.Fields))
	for _, f := range t.Fields {
		if f.Name == "" || names[f.Name] {
			return fmt.Errorf("has the empty or repeated field name %q", f.Name)
		}
		names[f.Name] = true
		low, high = min(low, f.Type), max(high, f.Type)
	}
	if low < 0 || high >= types {
		return errors.New("refers to a type that is not there")
	}
	return nil
}

func (l *layout) measure(index, level int) error {
	if level+max(l.nesting[index]-1, 0) > maxNesting {
		return fmt.Errorf("contains itself, or nests structs and arrays more than %d deep", maxNesting)
	}
	if l.nesting[index] > 0 {
		return nil
	}
	t := l.types[index]
	least, nesting, copies := widths[t.Kind], 0, 1
	var parts []Field
	switch t.Kind {
	case Struct:
		parts = t.Fields
	case Array:
		parts, copies = []Field{{Type: t.Elem}}, t.Len
	case String, Slice, Map:
		least = 1
	default:
	}
	for _, part := range parts {
		if err := l.measure(part.Type, level+1); err != nil {
			return err
		}
		each := l.least[part.Type]
		if each > 0 && copies > (maxSize-least)/each {
			return errors.New("takes 1 GiB or more")
		}
		least += copies * each
		nesting = max(nesting, l.nesting[part.Type])
	}
	l.least[index], l.nesting[index] = least, nesting+1
	return nil
}

// Equal reports whether both schemas are valid and describe the same encoding with the same field names.
func (s *Schema) Equal(o *Schema) bool {
	if s.Validate() != nil || o.Validate() != nil {
		return false
	}
	type pair struct{ mine, theirs int }
	seen := map[pair]bool{}
	for pending := []pair{{}}; len(pending) > 0; pending = pending[1:] {
		if seen[pending[0]] {
			continue
		}
		seen[pending[0]] = true
		a, b := s.Types[pending[0].mine], o.Types[pending[0].theirs]
		if a.Kind != b.Kind || a.Len != b.Len || len(a.Fields) != len(b.Fields) {
			return false
		}
		for i, f := range a.Fields {
			if f.Name != b.Fields[i].Name {
				return false
			}
			pending = append(pending, pair{f.Type, b.Fields[i].Type})
		}
		if a.Kind == Map {
			pending = append(pending, pair{a.Key, b.Key})
		}
		if a.hasElements() {
			pending = append(pending, pair{a.Elem, b.Elem})
		}
	}
	return true
}
