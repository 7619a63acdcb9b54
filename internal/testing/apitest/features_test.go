package apitest

import (
	"fmt"
	"go/types"
	"iter"
	"strings"
)

const module = "github.com/warpbus/warpbus"

// A surveyor lists what programs can depend on, one feature a line, so that a compatible
// change only adds lines. That includes the internal types which the public ones lead to.
// They go by the first public name that leads there, so they are free to move.
type surveyor struct {
	lines []string
	names map[*types.TypeName]string
	queue []*types.TypeName
}

func features(packages []*types.Package) []string {
	s := &surveyor{names: map[*types.TypeName]string{}}
	each := func(visit func(name string, o types.Object)) {
		for _, p := range packages {
			for _, name := range p.Scope().Names() {
				if o := p.Scope().Lookup(name); o.Exported() {
					visit(p.Name()+"."+name, o)
				}
			}
		}
	}
	each(func(name string, o types.Object) {
		if _, isType := o.(*types.TypeName); isType {
			if named, ok := types.Unalias(o.Type()).(*types.Named); ok && (named.Obj() == o || hidden(named.Obj())) {
				s.call(named.Obj(), name)
			}
		}
	})
	each(s.object)
	for ; len(s.queue) > 0; s.queue = s.queue[1:] {
		s.members(s.queue[0])
	}
	return s.lines
}

func hidden(o *types.TypeName) bool {
	return o.Pkg() != nil && strings.HasPrefix(o.Pkg().Path(), module) && (!o.Exported() || strings.Contains(o.Pkg().Path(), "/internal/"))
}

func (s *surveyor) call(o *types.TypeName, name string) {
	if s.names[o] == "" {
		s.names[o], s.queue = name, append(s.queue, o)
	}
}

func (s *surveyor) add(format string, args ...any) {
	s.lines = append(s.lines, fmt.Sprintf(format, args...))
}

func (s *surveyor) object(name string, o types.Object) {
	switch o := o.(type) {
	case *types.Const:
		s.add("%s: const %s = %s", name, s.text(o.Type()), o.Val().ExactString())
	case *types.Var:
		s.add("%s: var %s", name, s.text(o.Type()))
	case *types.Func:
		s.add("%s: %s", name, s.text(o.Type()))
	case *types.TypeName:
		if text := s.text(o.Type()); o.IsAlias() && text != name {
			s.add("%s: type = %s", name, text)
		}
	}
}

func (s *surveyor) members(o *types.TypeName) {
	name, named := s.names[o], o.Type().(*types.Named)
	kind := "type" + s.parameters(named.TypeParams())
	switch t := named.Underlying().(type) {
	case *types.Struct:
		s.add("%s: %s struct", name, kind)
		s.fields(name, t)
	case *types.Interface:
		// A new method breaks those who implement it, if anyone can.
		methods := join(t.Methods(), (*types.Func).Name)
		for m := range t.Methods() {
			if !m.Exported() {
				methods = "sealed"
			}
		}
		s.add("%s: %s interface{%s}", name, kind, methods)
	default:
		s.add("%s: %s %s", name, kind, s.text(t))
	}
	byValue := types.NewMethodSet(named)
	for _, receiver := range []types.Type{named, types.NewPointer(named)} {
		for m := range types.NewMethodSet(receiver).Methods() {
			if o := m.Obj(); o.Exported() && receiver == named {
				s.add("%s.%s: method %s", name, o.Name(), s.text(m.Type()))
			} else if o.Exported() && byValue.Lookup(nil, o.Name()) == nil {
				s.add("%s.%s: pointer method %s", name, o.Name(), s.text(m.Type()))
			}
		}
	}
}

func (s *surveyor) fields(name string, t *types.Struct) {
	for i := range t.NumFields() {
		switch f := t.Field(i); {
		case f.Exported():
			s.add("%s.%s: field %s", name, f.Name(), strings.TrimSpace(s.text(f.Type())+" "+t.Tag(i)))
		case f.Embedded():
			if inner, ok := f.Type().Underlying().(*types.Struct); ok {
				s.fields(name, inner)
			}
		}
	}
}

func (s *surveyor) parameters(list *types.TypeParamList) string {
	if list.Len() == 0 {
		return ""
	}
	return "[" + join(list.TypeParams(), func(p *types.TypeParam) string { return s.text(p.Constraint()) }) + "]"
}

// text leaves out the names of parameters, which programs do not depend on.
func (s *surveyor) text(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		o := t.Origin().Obj()
		if hidden(o) {
			s.call(o, "internal."+o.Pkg().Name()+"."+o.Name())
		}
		name := s.names[o]
		if name == "" {
			name = strings.TrimPrefix(types.TypeString(o.Type(), (*types.Package).Name), ".")
			name, _, _ = strings.Cut(name, "[")
		}
		if t.TypeArgs().Len() > 0 {
			name += "[" + join(t.TypeArgs().Types(), s.text) + "]"
		}
		return name
	case *types.TypeParam:
		return fmt.Sprint("$", t.Index())
	case *types.Pointer:
		return "*" + s.text(t.Elem())
	case *types.Slice:
		return "[]" + s.text(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), s.text(t.Elem()))
	case *types.Map:
		return "map[" + s.text(t.Key()) + "]" + s.text(t.Elem())
	case *types.Signature:
		variable := func(v *types.Var) string { return s.text(v.Type()) }
		in := join(t.Params().Variables(), variable)
		if t.Variadic() {
			in += "..."
		}
		return fmt.Sprintf("func%s(%s) (%s)", s.parameters(t.TypeParams()), in, join(t.Results().Variables(), variable))
	default:
		return types.TypeString(t, (*types.Package).Name)
	}
}

func join[T any](items iter.Seq[T], text func(T) string) string {
	var parts []string
	for item := range items {
		parts = append(parts, text(item))
	}
	return strings.Join(parts, ", ")
}
