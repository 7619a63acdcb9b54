package fom

import (
	"cmp"
	"slices"
)

// The limits of a merged model.
const (
	maxModules     = 1024
	maxMergedBytes = 128 << 20
	maxInherited   = 1 << 22 // members, counted once for each class that has them
)

// Merge joins modules to the standard MIM. Its error is an *Error.
func Merge(modules ...*Module) (*Model, error) {
	return (&Model{Modules: []*Module{standardMIM()}}).Extend(modules...)
}

// Extend returns the model with more modules. Those that it has already are passed over.
func (m *Model) Extend(modules ...*Module) (*Model, error) {
	all := slices.Clone(m.Modules)
	for _, module := range modules {
		if !slices.ContainsFunc(all, func(old *Module) bool { return old.Text == module.Text }) {
			all = append(all, module)
		}
	}
	if len(all) == len(m.Modules) && m.Switches != nil {
		return m, nil
	}
	g := merger{Model: &Model{Modules: all, Switches: map[string]bool{}}}
	size := 0
	for i, module := range all {
		if size += len(module.Text); i > maxModules || size > maxMergedBytes {
			return nil, Place{File: module.Name}.errorf("a federation has at most %d modules, of %d MiB in all", maxModules, maxMergedBytes>>20)
		}
		g.add(module)
	}
	g.resolve()
	if g.err != nil {
		return nil, g.err
	}
	return g.Model, nil
}

type merger struct {
	*Model
	reader
	inherited int
}

// conflict refuses a second definition. The MIM's stand unchallenged: every edition words them
// differently, and many FOMs carry a copy.
func (g *merger) conflict(old, now Place, what, name string) {
	if old != builtIn {
		g.fail(now, "%s %s differs from its definition at %v", what, name, old)
	}
}

func (g *merger) add(module *Module) {
	for _, def := range module.objects {
		g.class(&g.Objects, nil, def)
	}
	for _, def := range module.interactions {
		g.class(&g.Interactions, nil, def)
	}
	for _, d := range module.dimensions {
		switch old := g.Dimensions.Named(d.Name); {
		case old == nil:
			g.Dimensions.add(d.Name, &d)
		case d.upper != 0 && d.UpperBound() != old.UpperBound(),
			d.DefaultUpper != 0 && (d.DefaultLower != old.DefaultLower || d.DefaultUpper != old.DefaultUpper):
			g.conflict(old.Place, d.Place, "the dimension", d.Name)
		}
	}
	for _, t := range module.transports {
		if old := g.Transports.Named(t.Name); old == nil {
			g.Transports.add(t.Name, &t)
		} else if old.Reliable != t.Reliable {
			g.conflict(old.Place, t.Place, "the transportation", t.Name)
		}
	}
	for _, r := range module.rates {
		if old := g.Rates.Named(r.Name); old == nil {
			g.Rates.add(r.Name, &r)
		} else if old.Hertz != r.Hertz {
			g.conflict(old.Place, r.Place, "the update rate", r.Name)
		}
	}
	for _, t := range module.types {
		if old := g.Types.Named(t.Name); old == nil {
			g.Types.add(t.Name, &t)
		} else if old.Place != builtIn && !old.absorb(&t) {
			g.conflict(old.Place, t.Place, "the data type", t.Name)
		}
	}
	for name, on := range module.switches {
		if _, set := g.Switches[name]; !set {
			g.Switches[name] = on
		}
	}
	g.ResignAction = cmp.Or(g.ResignAction, module.resignAction)
}

func (g *merger) class(tree *Tree, parent *Class, def *classDef) {
	path := def.name
	if parent != nil {
		path = parent.Path + "." + path
	}
	c := tree.Named(path)
	if c == nil {
		c = &Class{Name: def.name, Path: path, Parent: parent, def: def.traits}
		c.Handle = tree.add(path, c)
		if parent != nil {
			parent.Children = append(parent.Children, c)
		}
	}
	g.agree(&c.def, def.traits, path)
	c.directed = append(c.directed, def.directed...)
	for _, t := range def.members {
		if old := c.own.Named(t.name); old != nil {
			g.agree(&old.def, t, path+"."+t.name)
			continue
		}
		tree.Members++
		c.own.add(t.name, &Member{Handle: Handle(tree.Members), Name: t.name, def: t})
	}
	for _, child := range def.children {
		g.class(tree, c, child)
	}
}

// agree completes a definition with another, which must not contradict it.
func (g *merger) agree(old *traits, now traits, name string) {
	if old.Place == builtIn {
		old.dimensions = slices.Concat(old.dimensions, now.dimensions)
		return
	}
	both := func(what string, a *string, b string) {
		if *a = cmp.Or(*a, b); b != "" && *a != b {
			g.conflict(old.Place, now.Place, what, name)
		}
	}
	both("the data type of", &old.dataType, now.dataType)
	both("the order of", &old.order, now.order)
	both("the transportation of", &old.transport, now.transport)
	if len(old.dimensions) == 0 {
		old.dimensions = now.dimensions
	} else if len(now.dimensions) > 0 && !slices.Equal(old.dimensions, now.dimensions) {
		g.conflict(old.Place, now.Place, "the list of dimensions of", name)
	}
}

// resolve turns names into handles, and hands members down to subclasses.
func (g *merger) resolve() {
	for _, c := range slices.Concat(g.Objects.All, g.Interactions.All) {
		c.Sending, c.Dimensions = g.sending(c.def)
		for _, m := range c.own.All {
			m.DataType = m.def.dataType
			m.Sending, m.Dimensions = g.sending(m.def)
			g.needType(m.def.Place, m.DataType)
		}
		for _, name := range c.directed {
			if target := g.Interactions.Find(name); target != nil {
				c.Directed = union(c.Directed, []Handle{target.Handle})
			} else {
				g.undefined(c.def.Place, "interaction class", name)
			}
		}
		c.Members = slices.Clone(c.own.All)
		if p := c.Parent; p != nil {
			c.Dimensions, c.Directed = union(c.Dimensions, p.Dimensions), union(c.Directed, p.Directed)
			c.Members = append(c.Members, p.Members...)
			slices.SortFunc(c.Members, func(a, b *Member) int { return cmp.Compare(a.Handle, b.Handle) })
		}
		if g.inherited += len(c.Members) + len(c.Dimensions) + len(c.Directed); g.inherited > maxInherited {
			g.fail(c.def.Place, "the classes have more than %d attributes and parameters, counting inherited ones", maxInherited)
			return
		}
	}
	for _, t := range g.Types.All {
		g.needType(t.Place, t.Base)
		for _, p := range t.Parts {
			g.needType(t.Place, p.Type)
		}
	}
}

func (g *merger) sending(t traits) (s Sending, dimensions []Handle) {
	s = Sending{t.order == TimeStamp, cmp.Or(g.Transports.Handle(t.transport), Reliable)}
	if t.transport != "" && g.Transports.Named(t.transport) == nil {
		g.undefined(t.Place, "transportation", t.transport)
	}
	for _, name := range t.dimensions {
		if h := g.Dimensions.Handle(name); h != 0 {
			dimensions = append(dimensions, h)
		} else {
			g.undefined(t.Place, "dimension", name)
		}
	}
	return s, union(nil, dimensions)
}

func (g *merger) needType(p Place, name string) {
	if name != "" && name != "NA" && g.Types.Named(name) == nil {
		g.undefined(p, "data type", name)
	}
}

func (g *merger) undefined(p Place, what, name string) {
	g.Warnings = append(g.Warnings, p.errorf("no module defines the %s %s", what, name))
}
