package status

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// mostNamed keeps the sentence about a large federation readable.
const mostNamed = 3

const allWell = "Nobody is holding up time"

// Troubled reports whether the summary names anything amiss.
func (f *Federation) Troubled() bool { return f.Summary != allWell+"." }

// summarise returns the sentence, and the members at the ends of the chains of waits.
func summarise(f *Federation) (sentence string, blockers []string) {
	waiters := map[string][]string{}
	var lost, blocked []string
	for _, m := range f.Members {
		for _, name := range m.BlockedBy {
			waiters[name] = append(waiters[name], m.Name)
		}
		if m.State == Silent || m.State == Gone {
			lost = append(lost, m.Name)
		} else if len(m.BlockedBy) > 0 && m.StillSeconds >= inFlight.Seconds() {
			blocked = append(blocked, m.Name)
		}
	}
	var roots []*Member
	for i := range f.Members {
		if m := &f.Members[i]; len(waiters[m.Name]) > 0 && len(m.BlockedBy) == 0 {
			roots = append(roots, m)
		}
	}
	slices.SortStableFunc(roots, func(a, b *Member) int { return cmp.Compare(a.Time, b.Time) })

	var clauses []string
	if !f.Started {
		clauses = append(clauses, fmt.Sprintf("%d of %d members %s yet to join", f.Missing, f.Expected, verb(f.Missing, "has", "have")))
	}
	blockers = []string{}
	for _, m := range roots {
		blockers = append(blockers, m.Name)
	}
	clauses = append(clauses, blame(roots, waiters)...)
	if len(blockers) == 0 && len(blocked) > 1 {
		clauses = append(clauses, list(blocked)+" wait for each other")
	}
	if lost = slices.DeleteFunc(lost, func(name string) bool { return len(waiters[name]) > 0 }); len(lost) > 0 {
		clauses = append(clauses, fmt.Sprintf("%s %s not answer", list(lost), verb(len(lost), "does", "do")))
	}
	return cmp.Or(strings.Join(clauses, "; "), allWell) + ".", blockers
}

// blame has a clause for each of the first few causes. Members that are doing the same
// share one.
func blame(roots []*Member, waiters map[string][]string) (clauses []string) {
	for len(roots) > 0 && len(clauses) < mostNamed {
		doing := roots[0].doing()
		var alike []string
		roots = slices.DeleteFunc(roots, func(m *Member) bool {
			if m.doing() == doing {
				alike = append(alike, m.Name)
			}
			return m.doing() == doing
		})
		clauses = append(clauses, fmt.Sprintf("%s %s up %s: %s %s",
			list(alike), verb(len(alike), "holds", "hold"), list(behind(alike, waiters)), verb(len(alike), "it", "each"), doing))
	}
	if more := len(roots); more > 0 {
		clauses = append(clauses, fmt.Sprintf("%d more %s up others", more, verb(more, "holds", "hold")))
	}
	return clauses
}

// behind returns all that wait for some members, directly or through others.
func behind(roots []string, waiters map[string][]string) []string {
	seen, found := map[string]bool{}, slices.Clone(roots)
	for i := 0; i < len(found); i++ {
		for _, waiter := range waiters[found[i]] {
			if !seen[waiter] {
				seen[waiter], found = true, append(found, waiter)
			}
		}
	}
	return slices.Sorted(slices.Values(found[len(roots):]))
}

// doing says what keeps a member that waits for no other from going on.
func (m *Member) doing() string {
	switch {
	case m.State == Gone:
		return "is no longer connected"
	case m.State == Silent:
		return "is connected, but silent"
	case m.State == Joining:
		return "has yet to call Start"
	case m.State == Stopped:
		return "has stopped"
	case m.WaitsFor == ForClock:
		return fmt.Sprintf("is paced by the wall clock, at %v", m.Time)
	case m.WaitsFor == ForMessage:
		return fmt.Sprintf("waits at %v for an untimed message", m.Time)
	case m.StillSeconds >= 1:
		return fmt.Sprintf("has stayed at %v for %.0f s", m.Time, m.StillSeconds)
	}
	return fmt.Sprintf("is at work at %v", m.Time)
}

func verb(count int, one, many string) string {
	if count == 1 {
		return one
	}
	return many
}

// list quotes names, since they are users' text.
func list(names []string) string {
	var items []string
	for _, name := range names[:min(len(names), mostNamed)] {
		items = append(items, strconv.Quote(name))
	}
	if more := len(names) - mostNamed; more > 0 {
		items = append(items, fmt.Sprintf("%d %s", more, verb(more, "other", "others")))
	}
	if last := len(items) - 1; last > 0 {
		return strings.Join(items[:last], ", ") + " and " + items[last]
	}
	return strings.Join(items, "")
}
