package region

import (
	"cmp"
	"maps"
	"slices"
)

// Interest is how much a federate wants something.
type Interest uint8

// A passive subscriber receives, but causes no advisories.
const (
	None Interest = iota
	Passive
	Active
)

// A Subscription is one federate's, to one attribute of a class or to one interaction class.
type Subscription struct {
	// Default is the interest that was declared without regions.
	Default Interest
	// Rate names the most updates a second that are wanted, or is empty.
	Rate string

	regions map[*Realization]Interest
	counts  [Active + 1]int // of the regions that have dimensions
}

// Unused reports whether nothing is subscribed.
func (u *Subscription) Unused() bool { return u.Default == None && len(u.regions) == 0 }

// Anywhere is the greatest interest in any place, and so the interest in the default region.
func (u *Subscription) Anywhere() Interest {
	switch {
	case u == nil:
		return None
	case u.counts[Active] > 0:
		return Active
	case u.counts[Passive] > 0:
		return max(u.Default, Passive)
	}
	return u.Default
}

// Set adds a region to a subscription, changes its interest, or with None takes it out.
func (s *Space) Set(u *Subscription, z *Realization, interest Interest) {
	old := u.regions[z]
	if old == interest {
		return
	}
	if !z.Empty() {
		u.counts[old]--
		u.counts[interest]++
	}
	if interest == None {
		delete(u.regions, z)
		s.Unsubscribe(z)
		return
	}
	if u.regions == nil {
		u.regions = map[*Realization]Interest{}
	}
	if u.regions[z] = interest; old == None {
		s.Subscribe(z)
	}
}

// Clear takes everything out of a subscription.
func (s *Space) Clear(u *Subscription) {
	u.Default = None
	for _, z := range slices.SortedFunc(maps.Keys(u.regions), func(a, b *Realization) int { return cmp.Compare(a.sub, b.sub) }) {
		s.Set(u, z, None)
	}
}

// Interest is a subscription's in what is sent with some regions. With none, that is the default region.
func (s *Space) Interest(u *Subscription, sent []*Realization) Interest {
	most := u.Anywhere()
	if len(sent) == 0 || most == None {
		return most
	}
	found := None
	for _, z := range sent {
		if !z.Empty() {
			found = max(found, u.Default)
		}
		if found < most {
			s.Overlapping(z, func(sub *Realization) bool {
				found = max(found, u.regions[sub])
				return found < most
			})
		}
	}
	return found
}
