package ddm

import (
	"slices"
	"strings"
	"unicode"
)

// layout gives an order to a set of dimensions, so that regions can be stored without their names.
type layout []string

func layoutOf(r Region) layout {
	names := make(layout, len(r))
	for i := range r {
		names[i] = strings.Clone(r[i].Dim)
	}
	return names
}

// readInOrder is the usual case of read: r has these names, in this order and spelling. It makes no calls.
func (l layout) readInOrder(r Region, box []span) bool {
	if len(r) != len(l) {
		return false
	}
	for i, name := range l {
		g := &r[i]
		if ordered := g.Lo <= g.Hi; !ordered || len(g.Dim) != len(name) {
			return false
		}
		for j := range len(name) {
			if g.Dim[j] != name[j] {
				return false
			}
		}
		box[i] = spanOf(g)
	}
	return true
}

// read fills box from r, and reports whether r is valid and has exactly these dimensions.
func (l layout) read(r Region, box []span) bool {
	return l.readInOrder(r, box) || l.readInAnyOrder(r, box)
}

func (l layout) readInAnyOrder(r Region, box []span) bool {
	if len(r) != len(l) {
		return false
	}
	for i, name := range l {
		g := r.find(name, i)
		if g == nil || len(g.Dim) > maxNameBytes {
			return false
		}
		if ordered := g.Lo <= g.Hi; !ordered {
			return false
		}
		box[i] = spanOf(g)
	}
	return true
}

// project fills box from r, leaving open the dimensions that r lacks. It reports whether r can overlap a region with
// this layout at all.
func (l layout) project(r Region, box []span) bool {
	shared := len(r) == 0 || len(l) == 0
	for i, name := range l {
		if g := r.find(name, i); g != nil {
			box[i], shared = spanOf(g), true
		} else {
			box[i] = span{-infinity, infinity}
		}
	}
	return shared
}

func (l layout) appendRanges(dst Region, box []span) Region {
	for i, name := range l {
		dst = append(dst, box[i].toRange(name))
	}
	return dst
}

// signature is the same for two regions exactly when they have the same set of dimensions.
func signature(r Region) string {
	names := make([]string, len(r))
	for i := range r {
		names[i] = foldCase(r[i].Dim)
	}
	slices.Sort(names)
	return strings.Join(names, "\xff") // a byte that foldCase never writes
}

// foldCase gives the same string for two names exactly when strings.EqualFold holds.
func foldCase(name string) string {
	var folded strings.Builder
	for _, c := range name {
		least := c
		for f := unicode.SimpleFold(c); f != c; f = unicode.SimpleFold(f) {
			least = min(least, f)
		}
		folded.WriteRune(least)
	}
	return folded.String()
}
