package agentrecord

import "github.com/warpbus/warpbus/internal/checkpoint/codec"

// The types here are put together at run time, from those of a model.

type field struct {
	name string
	of   *codec.Schema
}

var version = func() int {
	c, _ := codec.For[bool]() // it cannot fail
	return c.Schema().Version
}()

func plain(kind codec.Kind) *codec.Schema {
	return &codec.Schema{Version: version, Types: []codec.Type{{Kind: kind}}}
}

// include copies another schema's types into s, and returns the index of its root.
func include(s, other *codec.Schema) int {
	base := len(s.Types)
	for _, t := range other.Types {
		moved := codec.Type{Kind: t.Kind, Len: t.Len, Key: t.Key + base, Elem: t.Elem + base}
		for _, f := range t.Fields {
			moved.Fields = append(moved.Fields, codec.Field{Name: f.Name, Type: f.Type + base})
		}
		s.Types = append(s.Types, moved)
	}
	return base
}

func structOf(fields ...field) *codec.Schema {
	s := plain(codec.Struct)
	for _, f := range fields {
		index := include(s, f.of)
		s.Types[0].Fields = append(s.Types[0].Fields, codec.Field{Name: f.name, Type: index})
	}
	return s
}

// tableOf is a map from agents' IDs.
func tableOf(element *codec.Schema) *codec.Schema {
	s := plain(codec.Map)
	key, elem := include(s, plain("uint64")), include(s, element)
	s.Types[0].Key, s.Types[0].Elem = key, elem
	return s
}
