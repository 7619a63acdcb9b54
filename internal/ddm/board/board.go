// Package board keeps subscriptions and standing update regions matched across
// a tree of topics, with one ddm.Matcher for each topic that has subscribers.
//
// Callers hand in valid regions only, so the matcher has no cause for errors.
package board

import (
	"slices"
	"strings"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
)

// maxRoutes bounds the cache of published topics.
const maxRoutes = 1 << 14

// A Board matches subscribed regions, each tagged with an S, against one-off
// regions and against standing things, each tagged with a U.
type Board[S, U any] struct {
	// Stirred, if set, hears of each thing whose matches a subscription changed.
	Stirred func(U)

	topics map[string]*topic[S, U]
	routes map[string]*Route[S, U]
	last   *Route[S, U]
	sweep  int // number of routes at which unused ones are dropped
	found  []ddm.SubID
}

type topic[S, U any] struct {
	name    string
	matcher *ddm.Matcher
	count   int
	tags    []S            // by ddm.SubID
	things  []*Thing[S, U] // by ddm.UpdateID
}

// A Route is a published topic, with the subscribed topics that get it.
type Route[S, U any] struct {
	name   string
	topics []*topic[S, U]
	things []*Thing[S, U]
}

// A Sub is one subscribed region.
type Sub[S, U any] struct {
	topic *topic[S, U]
	id    ddm.SubID
}

// A Thing is a standing set of update regions on a topic.
type Thing[S, U any] struct {
	Tag U

	route   *Route[S, U]
	index   int
	regions []ddm.Region
	ids     []ddm.UpdateID // for each of the route's topics, one per region
}

// New returns an empty board.
func New[S, U any]() *Board[S, U] {
	return &Board[S, U]{topics: map[string]*topic[S, U]{}, routes: map[string]*Route[S, U]{}, sweep: maxRoutes}
}

func store[T any](s []T, i int, v T) []T {
	for len(s) <= i {
		s = append(s, v)
	}
	s[i] = v
	return s
}

// Subscribe adds a region on a topic and on those under it.
func (b *Board[S, U]) Subscribe(name string, r ddm.Region, tag S) Sub[S, U] {
	t := b.topics[name]
	if t == nil {
		t = &topic[S, U]{name: name, matcher: ddm.NewMatcher()}
		b.topics[name] = t
		for _, route := range b.routes {
			if names.Under(route.name, name) {
				route.topics = append(route.topics, t)
				for _, thing := range route.things {
					thing.enter(t)
				}
			}
		}
	}
	id, _ := t.matcher.AddSubscription(r)
	t.tags = store(t.tags, int(id), tag)
	t.count++
	b.stir(t)
	return Sub[S, U]{t, id}
}

// Move gives a subscribed region new bounds and a new tag.
func (b *Board[S, U]) Move(s Sub[S, U], r ddm.Region, tag S) {
	_ = s.topic.matcher.MoveSubscription(s.id, r)
	s.topic.tags[s.id] = tag
	b.stir(s.topic)
}

// Tag returns a subscribed region's tag, for changing in place.
func (s Sub[S, U]) Tag() *S { return &s.topic.tags[s.id] }

// Drop removes a subscribed region.
func (b *Board[S, U]) Drop(s Sub[S, U]) {
	t := s.topic
	_ = t.matcher.DropSubscription(s.id)
	var none S
	t.tags[s.id] = none
	b.stir(t)
	if t.count--; t.count > 0 {
		return
	}
	delete(b.topics, t.name)
	for _, route := range b.routes {
		if i := slices.Index(route.topics, t); i >= 0 {
			route.topics = slices.Delete(route.topics, i, i+1)
			for _, thing := range route.things {
				n := len(thing.regions)
				thing.ids = slices.Delete(thing.ids, i*n, (i+1)*n)
			}
		}
	}
}

func (b *Board[S, U]) stir(t *topic[S, U]) {
	if b.Stirred == nil {
		return
	}
	for _, c := range t.matcher.Changes() {
		b.Stirred(t.things[c.Update].Tag)
	}
}

// Route returns the route of a published topic, or names.ErrBadName. It is
// valid until the next call.
func (b *Board[S, U]) Route(name string) (*Route[S, U], error) {
	if b.last != nil && b.last.name == name {
		return b.last, nil
	}
	route := b.routes[name]
	if route == nil {
		if err := names.CheckTopic(name); err != nil {
			return nil, err
		}
		route = b.newRoute(name)
	}
	b.last = route
	return route, nil
}

func (b *Board[S, U]) newRoute(name string) *Route[S, U] {
	if len(b.routes) >= b.sweep {
		for key, route := range b.routes {
			if len(route.things) == 0 {
				delete(b.routes, key)
			}
		}
		b.sweep = max(maxRoutes, 2*len(b.routes))
	}
	route := &Route[S, U]{name: name}
	for prefix := name; prefix != ""; prefix = prefix[:max(0, strings.LastIndexByte(prefix, '.'))] {
		if t := b.topics[prefix]; t != nil {
			route.topics = append(route.topics, t)
		}
	}
	b.routes[name] = route
	return route
}

// Query calls visit, until it returns false, for every subscribed region that
// overlaps one of a one-off set. An empty set is everywhere.
func (b *Board[S, U]) Query(route *Route[S, U], regions []ddm.Region, visit func(*S) bool) {
	for _, t := range route.topics {
		b.found = b.found[:0]
		if len(regions) == 0 {
			b.found = t.matcher.Query(nil, b.found)
		}
		for _, r := range regions {
			b.found = t.matcher.Query(r, b.found)
		}
		for _, id := range b.found {
			if !visit(&t.tags[id]) {
				return
			}
		}
	}
}
