// Package fom reads the modules of a federation object model, in the layouts of
// IEEE 1516-2000, -2010 and -2025, and merges them with the standard MIM.
package fom

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A Module is one file's definitions, which may refer to those of others.
type Module struct {
	Name    string
	Edition int    // 2000, 2010 or 2025
	Text    string // in UTF-8

	objects, interactions []*classDef
	dimensions            []Dimension
	transports            []Transport
	rates                 []Rate
	types                 []DataType
	switches              map[string]bool
	resignAction          string
}

// traits are what an attribute, a parameter or an interaction class says of itself. Empty means unsaid.
type traits struct {
	Place
	name, dataType, order, transport string
	dimensions                       []string
}

type classDef struct {
	traits
	members  []traits
	directed []string
	children []*classDef
}

// The names of the roots, and of the orders.
const (
	ObjectRoot      = "HLAobjectRoot"
	InteractionRoot = "HLAinteractionRoot"
	Receive         = "Receive"
	TimeStamp       = "TimeStamp"
)

// ResignActions are spelled as in a FOM, in the order of the protocol's numbers.
var ResignActions = []string{
	"UnconditionallyDivestAttributes", "DeleteObjects", "CancelPendingOwnershipAcquisitions",
	"DeleteObjectsThenDivest", "CancelThenDeleteThenDivest", "NoAction",
}

// reader keeps the first mistake that it meets.
type reader struct{ err *Error }

func (r *reader) fail(p Place, format string, args ...any) {
	if r.err == nil {
		r.err = p.errorf(format, args...)
	}
}

// Read parses a module. Its error is an *Error.
func Read(name string, content []byte) (*Module, error) {
	if len(content) > MaxBytes {
		return nil, Place{File: name}.errorf("larger than %d MiB", MaxBytes>>20)
	}
	text, err := toUTF8(content)
	if err != nil {
		return nil, Place{name, 1}.errorf("%v", err)
	}
	root, err := parseXML(name, text)
	if err != nil {
		return nil, err
	}
	if root.name != "objectModel" {
		return nil, root.errorf("not a FOM: the root element is <%s>, not <objectModel>", root.name)
	}
	m := &Module{Name: name, Edition: 2010, Text: string(text), switches: map[string]bool{}}
	if strings.Contains(root.space, "1516-202") {
		m.Edition = 2025
	} else if root.get("DTDversion") != "" {
		m.Edition = 2000
	}
	var r reader
	m.objects = r.tree(root.all("objects", "objectClass"), ObjectRoot, "attribute")
	m.interactions = r.tree(root.all("interactions", "interactionClass"), InteractionRoot, "parameter")
	for _, e := range root.all("dimensions", "dimension") {
		m.dimensions = append(m.dimensions, r.dimension(e))
	}
	for _, e := range root.all("transportations", "transportation") {
		m.transports = append(m.transports, Transport{e.Place, r.required(e, "name"), !strings.EqualFold(e.get("reliable"), "No")})
	}
	for _, e := range root.all("updateRates", "updateRate") {
		rate, err := strconv.ParseFloat(e.get("rate"), 64)
		if err != nil || !(rate >= 0) {
			r.fail(e.at("rate"), "the rate %q is not a number of updates a second", e.get("rate"))
		}
		m.rates = append(m.rates, Rate{e.Place, r.required(e, "name"), rate})
	}
	for _, e := range root.all("switches") {
		r.switches(m, e)
	}
	for _, kind := range typeKinds {
		for _, e := range root.all("dataTypes", kind.table, string(kind.Kind)) {
			m.types = append(m.types, r.dataType(e, kind.Kind))
		}
	}
	if r.err != nil {
		return nil, r.err
	}
	return m, nil
}

func (r *reader) required(e *element, property string) string {
	value := e.get(property)
	if value == "" {
		r.fail(e.at(property), "this <%s> has no %s", e.name, property)
	}
	return value
}

// optional reads a property for which "NA" says nothing.
func optional(e *element, property string) string {
	if value := e.get(property); value != "NA" {
		return value
	}
	return ""
}

// tree reads the top classes. One that is not the root is taken to be under it.
func (r *reader) tree(tops []*element, root, member string) (roots []*classDef) {
	for _, e := range tops {
		c := r.class(e, member)
		if c.name != root {
			c = &classDef{traits: traits{Place: c.Place, name: root}, children: []*classDef{c}}
		}
		roots = append(roots, c)
	}
	return roots
}

func (r *reader) class(e *element, member string) *classDef {
	c := &classDef{traits: r.traits(e)}
	if strings.Contains(c.name, ".") {
		r.fail(e.at("name"), "the class name %q has a dot; nest the classes instead", c.name)
	}
	seen := map[string]int{}
	for _, child := range e.all(member) {
		t := r.traits(child)
		if line, twice := seen[t.name]; twice {
			r.fail(t.Place, "%s has the %s %s already, on line %d", c.name, member, t.name, line)
		}
		seen[t.name] = t.Line
		c.members = append(c.members, t)
	}
	for _, child := range e.all("directedInteraction") {
		c.directed = append(c.directed, r.required(child, "name"))
	}
	for _, child := range e.all(e.name) {
		c.children = append(c.children, r.class(child, member))
	}
	return c
}

func (r *reader) traits(e *element) traits {
	t := traits{Place: e.Place, name: r.required(e, "name"), dataType: optional(e, "dataType"), transport: optional(e, "transportation")}
	switch order := optional(e, "order"); {
	case strings.EqualFold(order, Receive):
		t.order = Receive
	case strings.EqualFold(order, TimeStamp):
		t.order = TimeStamp
	case order != "":
		r.fail(e.at("order"), "the order %q is neither Receive nor TimeStamp", order)
	}
	t.dimensions = strings.Fields(strings.ReplaceAll(e.get("dimensions"), ",", " "))
	for _, d := range e.all("dimensions", "dimension") {
		t.dimensions = append(t.dimensions, d.content())
	}
	t.dimensions = slices.DeleteFunc(t.dimensions, func(name string) bool { return name == "" || name == "NA" })
	slices.Sort(t.dimensions)
	return t
}

var defaultRange = regexp.MustCompile(`^\[?\s*(\d+)\s*(?:(?:\.\.|,)\s*(\d+))?\s*\)?$`)

func (r *reader) dimension(e *element) Dimension {
	d := Dimension{Place: e.Place, Name: r.required(e, "name")}
	if text := optional(e, "upperBound"); text != "" {
		bound, err := strconv.ParseUint(text, 10, 64)
		if err != nil || bound == 0 {
			r.fail(e.at("upperBound"), "the upper bound %q is not a positive whole number", text)
		}
		d.upper = uint32(min(bound, math.MaxUint32)) // the protocol carries no more
	}
	text := optional(e, "value")
	if text == "" || strings.EqualFold(text, "Excluded") {
		return d
	}
	match := defaultRange.FindStringSubmatch(text)
	if match == nil {
		r.fail(e.at("value"), "the value %q is neither Excluded nor a range like [0..10)", text)
		return d
	}
	lower, _ := strconv.ParseUint(match[1], 10, 32) // too large a number comes out as the largest
	upper := lower + 1
	if match[2] != "" {
		upper, _ = strconv.ParseUint(match[2], 10, 32)
	}
	if upper = min(upper, uint64(d.UpperBound())); lower >= upper {
		r.fail(e.at("value"), "the range %q is empty, or beyond the upper bound", text)
	}
	d.DefaultLower, d.DefaultUpper = uint32(lower), uint32(upper)
	return d
}

func (r *reader) switches(m *Module, e *element) {
	set := func(p Place, name, value string) {
		switch strings.ToLower(value) {
		case "true", "1", "enabled":
			m.switches[name] = true
		case "false", "0", "disabled", "", "na":
			m.switches[name] = false
		default:
			r.fail(p, "the switch %s is %q, not true or false", name, value)
		}
	}
	for _, attr := range e.attrs {
		if name := attr.Name.Local; !strings.HasSuffix(strings.ToLower(name), "notes") && !strings.HasPrefix(name, "note") && name != "idtag" {
			set(e.Place, name, strings.TrimSpace(attr.Value))
		}
	}
	for _, child := range e.children {
		if child.name != "automaticResignAction" {
			set(child.Place, child.name, child.get("isEnabled")+child.content())
			continue
		}
		m.resignAction = child.get("resignAction") + child.content()
		if m.resignAction != "" && !slices.Contains(ResignActions, m.resignAction) {
			r.fail(child.Place, "the resign action %q is none of %s", m.resignAction, strings.Join(ResignActions, ", "))
		}
	}
}
