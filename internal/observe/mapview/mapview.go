// Package mapview is what members answer about the things that they have on the map,
// and about who receives what. It has no I/O, and whatever it is given it only reads.
package mapview

import (
	"fmt"
	"math"

	"github.com/cespare/xxhash/v2"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/timemgr"
)

// A Kind says what a thing is.
type Kind string

// The kinds.
const (
	Subscription Kind = "subscription"
	// Area is a standing update region, and Update the regions of one publication.
	Area   Kind = "area"
	Update Kind = "update"
	Object Kind = "object"
	Agent  Kind = "agent"
	// Territory is the part of the plane whose agents a node runs.
	Territory Kind = "territory"
)

// The dimensions of agents.
const (
	AgentX = "x"
	AgentY = "y"
)

// A Ref names a thing for as long as it lasts. Objects and agents keep theirs when
// they change hands.
type Ref struct {
	Kind Kind
	Key  uint64
}

// A Thing is all that is known of one.
type Thing struct {
	Ref
	Name string
	// Member has it. OnNode says that it is an agent, or belongs to a model's Entity.
	Member string
	OnNode bool
	Entity uint32
	// Topic is an agent's kind.
	Topic   string
	Regions []ddm.Region
	// Time is an update's time of sending, or else when the rest was as it is here.
	Time timemgr.Time
	// SentTo names some of the SentCount that an update went to.
	SentTo    []string
	SentCount int
	// State is JSON, or empty.
	State string
	// Radius is how far an agent perceives.
	Radius float64
}

// A Subject has things.
type Subject interface {
	// Draw adds all of them to a builder.
	Draw(*SnapshotBuilder)
	// Find returns one, or nil.
	Find(Ref) *Thing
	// Judge offers the inquiry all that could match a thing, which may be another's.
	Judge(*MatchQuery)
}

// A View is a rectangle in two dimensions, which may be infinite. With no X it holds
// nothing, and with no Y it has one dimension.
type View struct {
	X, Y           string
	X0, X1, Y0, Y1 float64
	// Limit is about the most points that are wanted. Boxes cost more, and get fewer.
	Limit int
}

// MaxLimit bounds a view's Limit.
const MaxLimit = 1 << 16

// Whole returns the view of all that lies in two dimensions.
func Whole(x, y string, limit int) View {
	far := math.Inf(1)
	return View{x, y, -far, far, -far, far, limit}
}

// Check refuses a view that came from outside, and makes no sense.
func (v *View) Check() error {
	if ordered := v.X0 <= v.X1 && v.Y0 <= v.Y1; !ordered || v.Limit < 0 || v.Limit > MaxLimit {
		return fmt.Errorf("a view needs bounds in order, and a limit from 0 to %d", MaxLimit)
	}
	return nil
}

// EntityInterest names the subscription of a model's entity to a topic.
func EntityInterest(entity uint32, topic string) Ref {
	return Ref{Subscription, uint64(entity)<<32 | xxhash.Sum64String(topic)>>32}
}

// Place is the region of an agent.
func Place(x, y float64) []ddm.Region {
	return []ddm.Region{{ddm.At(AgentX, x), ddm.At(AgentY, y)}}
}

// MostNamed bounds the names that an answer lists.
const MostNamed = 12
