package fom

import (
	"encoding/xml"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

type writer struct{ strings.Builder }

// element writes properties, given as names and values in turn, and then what inside writes.
func (w *writer) element(name string, inside func(), properties ...string) {
	w.WriteString("<" + name + ">")
	for pair := range slices.Chunk(properties, 2) {
		if pair[1] != "" {
			w.WriteString("<" + pair[0] + ">")
			_ = xml.EscapeText(w, []byte(pair[1])) // a Builder does not fail
			w.WriteString("</" + pair[0] + ">")
		}
	}
	if inside != nil {
		inside()
	}
	w.WriteString("</" + name + ">\n")
}

// XML writes the model as one module in the 2010 layout, without the prose of its sources.
func (m *Model) XML() string {
	var w writer
	w.WriteString(xml.Header + `<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">` + "\n")
	w.element("objects", func() { w.class(m.Objects.All[0], "objectClass", "attribute") })
	w.element("interactions", func() { w.class(m.Interactions.All[0], "interactionClass", "parameter") })
	w.element("dimensions", func() {
		for _, d := range m.Dimensions.All {
			value := "Excluded"
			if d.DefaultUpper != 0 {
				value = fmt.Sprintf("[%d..%d)", d.DefaultLower, d.DefaultUpper)
			}
			w.element("dimension", nil, "name", d.Name, "upperBound", fmt.Sprint(d.UpperBound()), "value", value)
		}
	})
	w.element("transportations", func() {
		for _, t := range m.Transports.All {
			w.element("transportation", nil, "name", t.Name, "reliable", map[bool]string{true: "Yes", false: "No"}[t.Reliable])
		}
	})
	w.element("switches", func() {
		for _, name := range slices.Sorted(maps.Keys(m.Switches)) {
			fmt.Fprintf(&w, `<%s isEnabled="%t"/>`, name, m.Switches[name])
		}
		if m.ResignAction != "" {
			fmt.Fprintf(&w, `<automaticResignAction resignAction="%s"/>`, m.ResignAction)
		}
	})
	w.element("updateRates", func() {
		for _, r := range m.Rates.All {
			w.element("updateRate", nil, "name", r.Name, "rate", strconv.FormatFloat(r.Hertz, 'f', -1, 64))
		}
	})
	w.element("dataTypes", func() {
		for _, kind := range typeKinds {
			w.element(kind.table, func() {
				for _, t := range m.Types.All {
					if t.Kind == kind.Kind {
						w.dataType(t)
					}
				}
			})
		}
	})
	w.WriteString("</objectModel>\n")
	return w.String()
}

func (w *writer) traits(element string, t traits, inside func()) {
	w.element(element, func() {
		if len(t.dimensions) > 0 {
			var list []string
			for _, name := range slices.Compact(slices.Sorted(slices.Values(t.dimensions))) {
				list = append(list, "dimension", name)
			}
			w.element("dimensions", nil, list...)
		}
		inside()
	}, "name", t.name, "dataType", t.dataType, "transportation", t.transport, "order", t.order)
}

func (w *writer) class(c *Class, element, member string) {
	w.traits(element, c.def, func() {
		for _, name := range c.directed {
			w.element("directedInteraction", nil, "name", name)
		}
		for _, m := range c.own.All {
			w.traits(member, m.def, func() {})
		}
		for _, child := range c.Children {
			w.class(child, element, member)
		}
	})
}

func (w *writer) dataType(t *DataType) {
	layout := t.Kind.layout()
	properties := []string{"name", t.Name, "discriminant", t.Discriminant, layout.base, t.Base, "cardinality", t.Cardinality, "encoding", t.Encoding}
	if t.Kind == Basic {
		properties = append(properties, "size", strconv.Itoa(t.Bits), "endian", map[bool]string{true: "Little", false: "Big"}[t.LittleEndian])
	}
	w.element(string(t.Kind), func() {
		for _, p := range t.Parts {
			part := []string{"enumerator", p.Values, "name", p.Name, "dataType", p.Type}
			if t.Kind == Enumerated {
				part = []string{"name", p.Name}
				for value := range strings.SplitSeq(p.Values, ",") {
					part = append(part, "value", value)
				}
			}
			w.element(layout.part, nil, part...)
		}
	}, properties...)
}
