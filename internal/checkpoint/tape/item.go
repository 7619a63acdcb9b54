package tape

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/timemgr"
)

// Sends reports whether a kind of call sends something.
func Sends(kind string) bool {
	return slices.Contains([]string{Publish, Send, Schedule, Retract, Register, Update, Delete, Transfer, Request}, kind)
}

// Clone shares nothing with the item, so that a caller's arguments can stay on its
// stack.
func (i *Item) Clone() Item {
	c := Item{
		Kind: strings.Clone(i.Kind), At: i.At, Peer: strings.Clone(i.Peer), Topic: strings.Clone(i.Topic),
		Data: append([]byte(nil), i.Data...), Origin: strings.Clone(i.Origin), Object: strings.Clone(i.Object), Owned: i.Owned, Number: i.Number,
	}
	for _, region := range i.Regions {
		clone := make(ddm.Region, len(region))
		for k, r := range region {
			clone[k] = ddm.Range{Dim: strings.Clone(r.Dim), Lo: r.Lo, Hi: r.Hi}
		}
		c.Regions = append(c.Regions, clone)
	}
	if len(i.Attributes) > 0 {
		c.Attributes = make(map[string][]byte, len(i.Attributes))
		for name, value := range i.Attributes {
			c.Attributes[strings.Clone(name)] = append([]byte(nil), value...)
		}
	}
	return c
}

// Matches reports whether a call was made with these arguments. A depth, and the
// time of what is sent with none, are not among those.
func (c *Call) Matches(o *Item) bool {
	timed := c.Kind != Send && c.Kind != Retract
	return c.Kind == o.Kind && (c.At.Time == o.At.Time || !timed) && c.Peer == o.Peer && c.Topic == o.Topic &&
		c.Origin == o.Origin && c.Object == o.Object && c.Number == o.Number && bytes.Equal(c.Data, o.Data) &&
		maps.EqualFunc(c.Attributes, o.Attributes, bytes.Equal) && slices.EqualFunc(c.Regions, o.Regions, sameRegion)
}

// sameRegion compares bits, since a call that was refused may have had a NaN.
func sameRegion(a, b ddm.Region) bool {
	return slices.EqualFunc(a, b, func(x, y ddm.Range) bool {
		return x.Dim == y.Dim && math.Float64bits(x.Lo) == math.Float64bits(y.Lo) && math.Float64bits(x.Hi) == math.Float64bits(y.Hi)
	})
}

// String describes a call, with the beginning of its data.
func (i *Item) String() string {
	text := i.Kind
	for _, name := range []string{i.Topic, i.Object, i.Peer} {
		if name != "" {
			text += fmt.Sprintf(" %q", name)
		}
	}
	if i.At.Time != 0 {
		text += " for " + timemgr.At(i.At.Time).String()
	}
	if len(i.Regions) > 0 {
		text += fmt.Sprint(" in ", i.Regions)
	}
	if len(i.Data) > 0 {
		text += fmt.Sprintf(" with %.200q", i.Data)
	}
	if len(i.Attributes) > 0 {
		text += fmt.Sprintf(" with %.200q", i.Attributes)
	}
	return text
}
