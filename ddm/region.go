package ddm

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// MaxDimensions is the most dimensions that one region can have.
const MaxDimensions = 16

const maxNameBytes = 255

// ErrBadRegion is wrapped by every error that rejects a region.
var ErrBadRegion = errors.New("bad region")

// Range is the half-open interval [Lo, Hi) of one dimension, or a point when Lo == Hi. Bounds may be infinite.
// Dimension names are compared without regard to letter case.
type Range struct {
	Dim    string
	Lo, Hi float64
}

// Region is a box: one range for each of its dimensions, in any order. An empty region means everywhere.
type Region []Range

// Span returns the range from lo up to, but not including, hi.
func Span(dim string, lo, hi float64) Range { return Range{Dim: dim, Lo: lo, Hi: hi} }

// At returns the range that holds v alone.
func At(dim string, v float64) Range { return Range{Dim: dim, Lo: v, Hi: v} }

// Validate returns an error that wraps [ErrBadRegion] if r has more than [MaxDimensions] dimensions, a bound that is
// NaN, a lower bound above its upper bound, or a name that is empty, repeated or longer than 255 bytes.
func (r Region) Validate() error {
	if len(r) > MaxDimensions {
		return badDimension(r[MaxDimensions].Dim,
			fmt.Sprintf("a region has at most %d dimensions, and this one has %d", MaxDimensions, len(r)))
	}
	for i := range r {
		g := &r[i]
		if ordered := g.Lo <= g.Hi; !ordered || g.Dim == "" || len(g.Dim) > maxNameBytes {
			return badDimension(g.Dim, g.fault())
		}
		for j := range i {
			if strings.EqualFold(r[j].Dim, g.Dim) {
				return badDimension(g.Dim, "it is named twice (letter case does not count)")
			}
		}
	}
	return nil
}

// fault says what is wrong with a range that is known to be bad.
func (g *Range) fault() string {
	switch {
	case g.Dim == "":
		return "the name is empty"
	case len(g.Dim) > maxNameBytes:
		return fmt.Sprintf("the name has %d bytes, and the limit is %d", len(g.Dim), maxNameBytes)
	case math.IsNaN(g.Lo) || math.IsNaN(g.Hi):
		return "a bound is NaN"
	default:
		return fmt.Sprintf("the lower bound %v is above the upper bound %v", g.Lo, g.Hi)
	}
}

// badDimension quotes the name itself, because handing it to fmt would move every caller's names to the heap.
func badDimension(name, cause string) error {
	const shown = 64
	quoted := strconv.Quote(name[:min(len(name), shown)])
	if len(name) > shown {
		quoted += "..."
	}
	return fmt.Errorf("%w: dimension %s: %s", ErrBadRegion, quoted, cause)
}

// Overlaps reports whether two valid regions share a dimension and overlap in all that they share.
// Ranges that only touch do not overlap. An empty region overlaps every region.
func (r Region) Overlaps(o Region) bool {
	shared := len(r) == 0 || len(o) == 0
	for i := range r {
		a := &r[i]
		b := o.find(a.Dim, i)
		if b == nil {
			continue
		}
		if overlap := a.Lo == b.Lo || (a.Lo < b.Hi && b.Lo < a.Hi); !overlap {
			return false
		}
		shared = true
	}
	return shared
}

// find returns r's range in the named dimension, or nil. It tries the likely position first.
func (r Region) find(name string, likely int) *Range {
	if likely < len(r) && r[likely].Dim == name {
		return &r[likely]
	}
	for i := range r {
		if strings.EqualFold(r[i].Dim, name) {
			return &r[i]
		}
	}
	return nil
}
