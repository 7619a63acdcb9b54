package rti

import (
	"cmp"
	"math"
	"slices"

	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// The model keeps only what the calls said, and works everything else out afresh by brute force.
// Its bounds are doubled times: 2t is "at t", and 2t+1 "after t".

type box map[Handle][2]uint32

func (b box) overlaps(o box) bool {
	shared := false
	for d, r := range b {
		if s, ok := o[d]; ok {
			if shared = true; r[0] >= s[1] || s[0] >= r[1] {
				return false
			}
		}
	}
	return shared
}

type instanceAttribute struct{ object, attribute Handle }

type modelMessage struct {
	time       int64
	sender     string
	count      int
	object     Handle
	attributes []Handle
}

type modelFederate struct {
	handle, class Handle // it publishes and subscribes at one class
	name          string
	attributes    []Handle
	regions       []Handle
	everywhere    map[Handle]bool
	subscribed    map[[2]Handle]bool // attribute and region
	knows         map[Handle]bool

	regulating, constrained bool
	now, lookahead, request int64
	promised, passed        int64
	mode                    string // the call that is not granted yet
	pending                 []modelMessage
	sent                    map[Handle]modelMessage

	// What its callbacks have told it.
	inScope, acquired map[instanceAttribute]bool
	received          []modelMessage
	grants            []int64
}

type modelAttribute struct {
	owner   *modelFederate
	waiting []*modelFederate
	offered bool
	regions map[Handle]bool
}

type model struct {
	federates  []*modelFederate
	boxes      map[Handle]box
	objects    []Handle
	attributes map[instanceAttribute]*modelAttribute
}

func (m *model) inScope(f *modelFederate, ia instanceAttribute) bool {
	a := m.attributes[ia]
	if a == nil || a.owner == nil || a.owner == f || !slices.Contains(f.attributes, ia.attribute) {
		return false
	}
	for _, s := range f.regions {
		if !f.subscribed[[2]Handle{ia.attribute, s}] {
			continue
		}
		for u := range a.regions {
			if m.boxes[u].overlaps(m.boxes[s]) {
				return true
			}
		}
		if len(a.regions) == 0 {
			return true
		}
	}
	return f.everywhere[ia.attribute]
}

func (a *modelAttribute) divest() {
	if a.owner, a.offered, a.regions = nil, false, map[Handle]bool{}; len(a.waiting) > 0 {
		a.owner, a.waiting = a.waiting[0], a.waiting[1:]
	}
}

func (f *modelFederate) reach(t int64) int64 {
	return 2*t + either[int64](f.mode == "timeAdvanceRequest" || f.mode == "nextMessageRequest", 1, 0)
}

func (f *modelFederate) floorFrom(b int64) int64 { return max(f.promised, b, 2*(b/2+f.lookahead)) }

func (f *modelFederate) waitsForNext() bool {
	return f.mode == "nextMessageRequest" || f.mode == "nextMessageRequestAvailable"
}

func (f *modelFederate) target() int64 {
	t := f.request
	for _, m := range f.pending {
		if f.waitsForNext() {
			t = min(t, m.time)
		}
	}
	return t
}

func (f *modelFederate) sendFloor() int64 {
	return either(f.mode == "", f.promised, f.floorFrom(f.reach(f.request)))
}

const noBound = math.MaxInt64 / 4

// galts lowers the floors until nobody can wake anybody any earlier.
func (m *model) galts() map[*modelFederate]int64 {
	floors, galts := map[*modelFederate]int64{}, map[*modelFederate]int64{}
	for _, f := range m.federates {
		if f.regulating {
			floors[f] = either(f.mode == "", f.promised, f.floorFrom(f.reach(f.target())))
		}
	}
	for range len(m.federates) + 1 {
		for _, f := range m.federates {
			galts[f] = noBound
			for g, floor := range floors {
				if g != f {
					galts[f] = min(galts[f], floor)
				}
			}
			if f.regulating && f.constrained && f.waitsForNext() {
				floors[f] = min(floors[f], f.floorFrom(max(galts[f], f.reach(galts[f]/2))))
			}
		}
	}
	return galts
}

// take removes the pending messages below a bound, in the order of delivery.
func (f *modelFederate) take(below int64) (taken []modelMessage) {
	slices.SortFunc(f.pending, func(a, b modelMessage) int {
		return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.sender, b.sender), cmp.Compare(a.count, b.count))
	})
	for len(f.pending) > 0 && 2*f.pending[0].time < below {
		taken, f.pending = append(taken, f.pending[0]), f.pending[1:]
	}
	return taken
}

func (f *modelFederate) arrive(b int64) int64 {
	f.now, f.mode, f.passed, f.promised = b/2, "", max(f.passed, b), f.floorFrom(b)
	return f.now
}

// expectation is what a federate must get from one call.
type expectation struct {
	messages []modelMessage
	grants   []int64
}

// settle grants one federate at a time, until none can be.
func (m *model) settle(expected map[*modelFederate]*expectation) {
	for again := true; again; {
		again = false
		for _, f := range m.federates {
			want, galt, to := expected[f], m.galts()[f], f.target()
			switch {
			case f.mode == "":
			case !f.constrained || f.reach(to) <= galt:
				want.messages = append(want.messages, f.take(2*to+1)...)
				want.grants, again = append(want.grants, f.arrive(f.reach(to))), true
			case !f.waitsForNext():
				for _, message := range f.take(galt) {
					want.messages, f.passed = append(want.messages, message), max(f.passed, 2*message.time+1)
				}
			}
		}
	}
}

func exceptionIf(wrong bool, e service.Exception) service.Exception { return either(wrong, e, "") }
