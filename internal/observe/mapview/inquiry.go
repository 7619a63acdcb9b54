package mapview

import (
	"cmp"
	"math"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
)

// An Outcome is whether a member receives a thing and, if not, how close it comes. For
// a subscription, it is whether the member has anything that the subscription takes in.
type Outcome string

// The outcomes.
const (
	Matches Outcome = "matches"
	// Misses is the right topic and the wrong place.
	Misses     Outcome = "misses"
	WrongTopic Outcome = "topic"
	// Nothing means that it has nothing that could match.
	Nothing Outcome = "nothing"
	// Own is for the thing's own member, NotSubscriber for one that never receives, and NotPublisher
	// for one that never publishes.
	Own           Outcome = "own"
	NotSubscriber Outcome = "deaf"
	NotPublisher  Outcome = "mute"
	// Apart is for a member that has no route to the thing's, whatever the regions.
	Apart Outcome = "apart"
)

// A Verdict is one member's part in who receives a thing.
type Verdict struct {
	Outcome Outcome `json:"outcome"`
	// Count is the number of matches, of which Matches has the first or the nearest.
	Count   int     `json:"count"`
	Matches []Match `json:"matches,omitempty"`
	// Nearest is set for Misses, and some of the member's Topics for WrongTopic.
	Nearest Miss     `json:"nearest,omitzero"`
	Topics  []string `json:"topics,omitempty"`
}

// A Match is a subscription, what one takes in, or an agent that perceives.
type Match struct {
	Kind   Kind   `json:"kind"`
	Key    uint64 `json:"key,string"`
	Name   string `json:"name,omitempty"`
	Topic  string `json:"topic"`
	Region string `json:"region,omitempty"`
	// Distance and Radius are an agent's.
	Distance float64 `json:"distance,omitempty"`
	Radius   float64 `json:"radius,omitempty"`
}

// A Miss is a region that does not overlap the thing's.
type Miss struct {
	Match
	// Gaps has the dimensions that keep them apart. With none, they share no dimension.
	Gaps []Gap `json:"gaps"`
}

// A Gap is how far apart two ranges are. It is 0 for those that only touch.
type Gap struct {
	Dimension string  `json:"dimension"`
	By        float64 `json:"by"`
}

// An MatchQuery matches one thing against a member's, by the rules of delivery.
type MatchQuery struct {
	Thing *Thing

	verdict Verdict
	nearest float64
}

// Rule settles the outcome, whatever else is considered.
func (q *MatchQuery) Rule(o Outcome) { q.verdict.Outcome = o }

// Consider takes a subscription or, if the thing is one, something published. name may
// be nil, and is called only for the few that are kept.
func (q *MatchQuery) Consider(ref Ref, topic string, regions []ddm.Region, name func() string) {
	v, published, subscribed := &q.verdict, q.Thing.Topic, topic
	if q.Thing.Kind == Subscription {
		published, subscribed = subscribed, published
	}
	if !names.Under(published, subscribed) {
		if len(v.Topics) < MostNamed && !slices.Contains(v.Topics, topic) {
			v.Topics = append(v.Topics, topic)
		}
		return
	}
	describe := func(r ddm.Region) Match {
		m := Match{Kind: ref.Kind, Key: ref.Key, Topic: topic, Region: r.String()}
		if name != nil {
			m.Name = name()
		}
		return m
	}
	for _, theirs := range orEverywhere(regions) {
		for _, own := range orEverywhere(q.Thing.Regions) {
			if theirs.Overlaps(own) {
				if v.Count++; len(v.Matches) < MostNamed {
					v.Matches = append(v.Matches, describe(theirs))
				}
				return
			}
			if v.Count > 0 {
				continue
			}
			var room [ddm.MaxDimensions]Gap
			if gaps, distance := apart(room[:0], theirs, own); v.Nearest.Kind == "" || distance < q.nearest {
				v.Nearest, q.nearest = Miss{describe(theirs), append([]Gap{}, gaps...)}, distance
			}
		}
	}
}

var everywhere = []ddm.Region{nil}

func orEverywhere(regions []ddm.Region) []ddm.Region {
	if len(regions) == 0 {
		return everywhere
	}
	return regions
}

// apart measures two regions that do not overlap.
func apart(gaps []Gap, a, b ddm.Region) (_ []Gap, distance float64) {
	for i, x := range a {
		for j, y := range b {
			if sameName(x.Dim, y.Dim) && !a[i:i+1].Overlaps(b[j:j+1]) {
				gap := Gap{Dimension: x.Dim}
				if lo, hi := min(x.Hi, y.Hi), max(x.Lo, y.Lo); lo < hi {
					gap.By = min(hi-lo, math.MaxFloat64)
				}
				gaps, distance = append(gaps, gap), math.Hypot(distance, gap.By)
			}
		}
	}
	if len(gaps) == 0 {
		return nil, math.Inf(1)
	}
	return gaps, distance
}

// Perceiver takes an agent that has the thing within its radius.
func (q *MatchQuery) Perceiver(m Match, name func() string) {
	v := &q.verdict
	v.Count++
	i, _ := slices.BinarySearchFunc(v.Matches, m, func(a, b Match) int {
		return cmp.Or(cmp.Compare(a.Distance, b.Distance), cmp.Compare(a.Key, b.Key))
	})
	if i < MostNamed {
		m.Name = name()
		v.Matches = slices.Insert(v.Matches[:min(len(v.Matches), MostNamed-1)], i, m)
	}
}

// Verdict sums up all that was considered.
func (q *MatchQuery) Verdict() Verdict {
	switch v := q.verdict; {
	case v.Outcome != "":
		return Verdict{Outcome: v.Outcome}
	case v.Count > 0:
		return Verdict{Outcome: Matches, Count: v.Count, Matches: v.Matches}
	case v.Nearest.Kind != "":
		return Verdict{Outcome: Misses, Nearest: v.Nearest}
	case len(v.Topics) > 0:
		slices.Sort(v.Topics)
		return Verdict{Outcome: WrongTopic, Topics: v.Topics}
	}
	return Verdict{Outcome: Nothing}
}
