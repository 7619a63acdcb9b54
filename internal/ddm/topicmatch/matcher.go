// Package topicmatch keeps subscriptions and lasting update regions matched across
// a tree of topics, with one ddm.Matcher for each topic that has subscribers.
//
// Callers hand in valid regions only, so the matcher has no cause for errors.
package topicmatch

import (
	"slices"
	"strings"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
)

// maxRoutes bounds the cache of published topics.
const maxRoutes = 1 << 14

// A Matcher matches subscribed regions, each tagged with an S, against one-off
// regions and against lasting updates, each tagged with a U.
type Matcher[S, U any] struct {
	// Rematched, if set, hears of each update whose matches a subscription changed.
	Rematched func(U)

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
	tags    []S             // by ddm.SubID
	updates []*Update[S, U] // by ddm.UpdateID
}

// A Route is a published topic, with the subscribed topics that get it.
type Route[S, U any] struct {
	name    string
	topics  []*topic[S, U]
	updates []*Update[S, U]
}

// A Sub is one subscribed region.
type Sub[S, U any] struct {
	topic *topic[S, U]
	id    ddm.SubID
}

// An Update is a lasting set of update regions on a topic.
type Update[S, U any] struct {
	Tag U

	route   *Route[S, U]
	index   int
	regions []ddm.Region
	ids     []ddm.UpdateID // for each of the route's topics, one per region
}

// New returns an empty matcher.
func New[S, U any]() *Matcher[S, U] {
	return &Matcher[S, U]{topics: map[string]*topic[S, U]{}, routes: map[string]*Route[S, U]{}, sweep: maxRoutes}
}

func store[T any](s []T, i int, v T) []T {
	for len(s) <= i {
		s = append(s, v)
	}
	s[i] = v
	return s
}

// Subscribe adds a region on a topic and on those under it.
func (m *Matcher[S, U]) Subscribe(name string, r ddm.Region, tag S) Sub[S, U] {
	t := m.topics[name]
	if t == nil {
		t = &topic[S, U]{name: name, matcher: ddm.NewMatcher()}
		m.topics[name] = t
		for _, route := range m.routes {
			if names.Under(route.name, name) {
				route.topics = append(route.topics, t)
				for _, update := range route.updates {
					update.enter(t)
				}
			}
		}
	}
	id, _ := t.matcher.AddSubscription(r)
	t.tags = store(t.tags, int(id), tag)
	t.count++
	m.notify(t)
	return Sub[S, U]{t, id}
}

// Move gives a subscribed region new bounds and a new tag.
func (m *Matcher[S, U]) Move(s Sub[S, U], r ddm.Region, tag S) {
	_ = s.topic.matcher.MoveSubscription(s.id, r)
	s.topic.tags[s.id] = tag
	m.notify(s.topic)
}

// Tag returns a subscribed region's tag, for changing in place.
func (s Sub[S, U]) Tag() *S { return &s.topic.tags[s.id] }

// Drop removes a subscribed region.
func (m *Matcher[S, U]) Drop(s Sub[S, U]) {
	t := s.topic
	_ = t.matcher.DropSubscription(s.id)
	var none S
	t.tags[s.id] = none
	m.notify(t)
	if t.count--; t.count > 0 {
		return
	}
	delete(m.topics, t.name)
	for _, route := range m.routes {
		if i := slices.Index(route.topics, t); i >= 0 {
			route.topics = slices.Delete(route.topics, i, i+1)
			for _, update := range route.updates {
				n := len(update.regions)
				update.ids = slices.Delete(update.ids, i*n, (i+1)*n)
			}
		}
	}
}

func (m *Matcher[S, U]) notify(t *topic[S, U]) {
	if m.Rematched == nil {
		return
	}
	for _, c := range t.matcher.Changes() {
		m.Rematched(t.updates[c.Update].Tag)
	}
}

// Route returns the route of a published topic, or names.ErrBadName. It is
// valid until the next call.
func (m *Matcher[S, U]) Route(name string) (*Route[S, U], error) {
	if m.last != nil && m.last.name == name {
		return m.last, nil
	}
	route := m.routes[name]
	if route == nil {
		if err := names.CheckTopic(name); err != nil {
			return nil, err
		}
		route = m.newRoute(name)
	}
	m.last = route
	return route, nil
}

func (m *Matcher[S, U]) newRoute(name string) *Route[S, U] {
	if len(m.routes) >= m.sweep {
		for key, route := range m.routes {
			if len(route.updates) == 0 {
				delete(m.routes, key)
			}
		}
		m.sweep = max(maxRoutes, 2*len(m.routes))
	}
	route := &Route[S, U]{name: name}
	for prefix := name; prefix != ""; prefix = prefix[:max(0, strings.LastIndexByte(prefix, '.'))] {
		if t := m.topics[prefix]; t != nil {
			route.topics = append(route.topics, t)
		}
	}
	m.routes[name] = route
	return route
}

// Query calls visit, until it returns false, for every subscribed region that
// overlaps one of a one-off set. An empty set is everywhere.
func (m *Matcher[S, U]) Query(route *Route[S, U], regions []ddm.Region, visit func(*S) bool) {
	for _, t := range route.topics {
		m.found = m.found[:0]
		if len(regions) == 0 {
			m.found = t.matcher.Query(nil, m.found)
		}
		for _, r := range regions {
			m.found = t.matcher.Query(r, m.found)
		}
		for _, id := range m.found {
			if !visit(&t.tags[id]) {
				return
			}
		}
	}
}
