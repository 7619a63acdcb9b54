package fom

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

// A Handle numbers the things of one kind from 1. Zero is no handle.
type Handle uint32

// The handles that the MIM gives.
const (
	Reliable          Handle = 1
	BestEffort        Handle = 2
	PrivilegeToDelete Handle = 1
)

// A Model is merged modules. It never changes, and a model made from it by
// [Model.Extend] keeps every handle, and every member's position in its class.
type Model struct {
	Modules               []*Module // the MIM first
	Objects, Interactions Tree
	Dimensions            Table[Dimension]
	Transports            Table[Transport]
	Rates                 Table[Rate]
	Types                 Table[DataType]
	Switches              map[string]bool
	ResignAction          string
	// Warnings are references to what no module defines. A later module may yet do so.
	Warnings []*Error
}

// A Table finds things by handle and by name.
type Table[T any] struct {
	All   []*T
	names map[string]Handle
}

// Get returns nil for an unknown handle.
func (t *Table[T]) Get(h Handle) *T {
	if h == 0 || uint64(h) > uint64(len(t.All)) {
		return nil
	}
	return t.All[h-1]
}

// Handle returns 0 for an unknown name.
func (t *Table[T]) Handle(name string) Handle { return t.names[name] }

// Named returns nil for an unknown name.
func (t *Table[T]) Named(name string) *T { return t.Get(t.names[name]) }

func (t *Table[T]) add(name string, item *T) Handle {
	if t.names == nil {
		t.names = map[string]Handle{}
	}
	t.All = append(t.All, item)
	t.names[name] = Handle(len(t.All))
	return Handle(len(t.All))
}

// A Tree is the object classes or the interaction classes. Parents come before their children.
type Tree struct {
	Table[Class]
	// Members counts the attributes or parameters.
	Members int
}

// Find returns the class of a dotted name, or nil. The name may leave out the
// root, or spell it as HLA 1.3 did, which many a ported federate still does.
func (t *Tree) Find(name string) *Class {
	root := t.All[0].Name
	if c := cmp.Or(t.Named(name), t.Named(root+"."+name)); c != nil {
		return c
	}
	if first, _, _ := strings.Cut(name, "."); strings.EqualFold("HLA"+first, root) {
		return t.Named(root + name[len(first):])
	}
	return nil
}

// Sending is how an attribute or an interaction travels unless its sender says otherwise.
type Sending struct {
	TimeStamped bool
	Transport   Handle
}

// A Class of objects or of interactions.
type Class struct {
	Handle     Handle
	Name, Path string
	Parent     *Class
	Children   []*Class
	Members    []*Member // with the inherited ones, by handle
	Dimensions []Handle  // likewise
	Directed   []Handle  // likewise: the interactions that can be directed at its objects
	Sending

	def      traits
	own      Table[Member]
	directed []string
}

// A Member is an attribute or a parameter.
type Member struct {
	Handle         Handle
	Name, DataType string
	Dimensions     []Handle
	Sending

	def traits
}

// Index is a member's position in Members, or -1.
func (c *Class) Index(member Handle) int {
	i, ok := slices.BinarySearchFunc(c.Members, member, func(m *Member, h Handle) int { return cmp.Compare(m.Handle, h) })
	if !ok {
		return -1
	}
	return i
}

// Member returns the member of a name, or nil. The privilege to delete has its name of HLA 1.3 too.
func (c *Class) Member(name string) *Member {
	for ; c != nil; c = c.Parent {
		if m := c.own.Named(name); m != nil {
			return m
		}
		if c.Path == ObjectRoot && name == "privilegeToDelete" {
			return c.own.Get(PrivilegeToDelete)
		}
	}
	return nil
}

// Is reports whether the class is, or descends from, another.
func (c *Class) Is(ancestor Handle) bool {
	for c != nil && c.Handle != ancestor {
		c = c.Parent
	}
	return c != nil
}

// Topic is the class's path without the root.
func (c *Class) Topic() string {
	_, topic, _ := strings.Cut(c.Path, ".")
	return topic
}

// Available returns the dimensions that regions may have for some of the class's members.
func (c *Class) Available(members ...*Member) []Handle {
	all := c.Dimensions
	for _, m := range members {
		all = union(all, m.Dimensions)
	}
	return all
}

func union(a, b []Handle) []Handle {
	if len(b) == 0 {
		return a
	}
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// A Dimension is an axis of regions.
type Dimension struct {
	Place
	Name string
	// The default range stands in where a region leaves the dimension out. If it is empty, nothing does.
	DefaultLower, DefaultUpper uint32

	upper uint32
}

// UpperBound is what ranges may reach. Without one in the FOM, it is the most that a Java int holds.
func (d *Dimension) UpperBound() uint32 { return cmp.Or(d.upper, math.MaxInt32) }

// A Transport is a transportation type.
type Transport struct {
	Place
	Name     string
	Reliable bool
}

// A Rate is a named most number of updates a second.
type Rate struct {
	Place
	Name  string
	Hertz float64
}
