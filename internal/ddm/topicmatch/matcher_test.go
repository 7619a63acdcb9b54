package topicmatch

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
)

type plainSub struct {
	topic  string
	region ddm.Region
	handle Sub[int, int]
}

type plainThing struct {
	topic   string
	regions []ddm.Region
	handle  *Update[int, int]
}

// A trial makes the same random changes to a matcher and to plain maps.
type trial struct {
	*rand.Rand
	matcher *Matcher[int, int]
	subs    map[int]plainSub
	updates map[int]plainThing
}

func (w *trial) topic() string { return []string{"a", "a.b", "a.b.c", "a.bc", "z"}[w.IntN(5)] }

func (w *trial) region() (r ddm.Region) {
	for _, dim := range []string{"x", "y"} {
		if lo := float64(w.IntN(6)); w.IntN(5) > 0 {
			r = append(r, ddm.Span(dim, lo, lo+float64(w.IntN(4))))
		}
	}
	return r
}

func (w *trial) regions() (set []ddm.Region) {
	for range w.IntN(3) {
		set = append(set, w.region())
	}
	return set
}

func (w *trial) route(topic string) *Route[int, int] {
	route, _ := w.matcher.Route(topic)
	return route
}

func (w *trial) changeSub(id int) {
	s, held := w.subs[id]
	switch s.region = w.region(); {
	case !held:
		s.topic = w.topic()
		s.handle = w.matcher.Subscribe(s.topic, s.region, id)
	case w.IntN(2) == 0:
		w.matcher.Move(s.handle, s.region, id)
	default:
		w.matcher.Drop(s.handle)
		delete(w.subs, id)
		return
	}
	w.subs[id] = s
}

func (w *trial) changeThing(id int) {
	h, held := w.updates[id]
	switch h.regions = w.regions(); {
	case !held:
		h.topic = w.topic()
		h.handle = w.route(h.topic).Place(h.regions, id)
	case w.IntN(4) > 0:
		h.handle.Move(h.regions)
	default:
		h.handle.Remove()
		delete(w.updates, id)
		return
	}
	w.updates[id] = h
}

func (w *trial) bruteForce(h plainThing) map[int]bool {
	found := map[int]bool{}
	for id, s := range w.subs {
		if strings.HasPrefix(h.topic+".", s.topic+".") && (len(h.regions) == 0 || slices.ContainsFunc(h.regions, s.region.Overlaps)) {
			found[id] = true
		}
	}
	return found
}

func TestMatcherAgreesWithBruteForce(t *testing.T) {
	for seed := range uint64(40) {
		w := &trial{rand.New(rand.NewPCG(seed, 0)), New[int, int](), map[int]plainSub{}, map[int]plainThing{}}
		rematched := map[int]bool{}
		w.matcher.Rematched = func(id int) { rematched[id] = true }
		for range 200 {
			w.changeThing(w.IntN(8))
			before := map[int]map[int]bool{}
			for id, h := range w.updates {
				before[id] = w.bruteForce(h)
			}
			clear(rematched)
			w.changeSub(w.IntN(8))
			for id, h := range w.updates {
				want, lasting, oneOff := w.bruteForce(h), map[int]bool{}, map[int]bool{}
				h.handle.Matches(func(tag *int) bool { lasting[*tag] = true; return true })
				w.matcher.Query(w.route(h.topic), h.regions, func(tag *int) bool { oneOff[*tag] = true; return true })
				if !maps.Equal(lasting, want) || !maps.Equal(oneOff, want) || h.handle.Matched() != (len(want) > 0) {
					t.Fatalf("seed %d: %v on %s matches %v, and as a query %v; want %v", seed, h.regions, h.topic, lasting, oneOff, want)
				}
				if !maps.Equal(before[id], want) && !rematched[id] {
					t.Fatalf("seed %d: matches went from %v to %v unannounced", seed, before[id], want)
				}
			}
		}
	}
}

func TestRouteCacheIsBoundedAndKeepsThings(t *testing.T) {
	b := New[int, int]()
	if _, err := b.Route("a..b"); !errors.Is(err, names.ErrBadName) {
		t.Errorf("got error %v for a bad topic", err)
	}
	route, _ := b.Route("a.kept")
	update := route.Place(nil, 0)
	for i := range 3 * maxRoutes {
		if _, err := b.Route("a." + strconv.Itoa(i)); err != nil || len(b.routes) > maxRoutes {
			t.Fatalf("%d routes, and error %v", len(b.routes), err)
		}
	}
	if b.Subscribe("a", nil, 0); !update.Matched() {
		t.Error("the update was swept away with the unused routes")
	}
}
