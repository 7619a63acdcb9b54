package store

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/warpbus/warpbus/timemgr"
)

// An attempt is the stores that one start of a run wrote.
type attempt struct {
	status // of any of them
	// complete is the number of marks that every node has written.
	complete int
	oldest   int
}

// A Stretch is a complete mark, and the log that leads up to it.
type Stretch struct {
	mark // of any node
	place
	attempt *attempt
	parts   []part // of the nodes that are in the folder
}

type part struct {
	*source
	*mark
}

// HasStates reports whether the stretch ends in a checkpoint that has been kept.
func (s *Stretch) HasStates() bool { return s.States && s.Mark >= s.attempt.oldest }

// gather groups the stores of all of a run's folders into attempts.
func gather(dir string, stores []status) (map[int]*attempt, error) {
	byAttempt := map[int]map[int]status{}
	for _, s := range stores {
		if byAttempt[s.Attempt] == nil {
			byAttempt[s.Attempt] = map[int]status{}
		}
		byAttempt[s.Attempt][s.Node] = s
	}
	attempts := map[int]*attempt{}
	for number, nodes := range byAttempt {
		all := slices.SortedFunc(maps.Values(nodes), func(a, b status) int { return cmp.Compare(a.Marks, b.Marks) })
		least, most := all[0], all[len(all)-1]
		a := &attempt{status: most, complete: least.Marks}
		for node := range a.Nodes {
			s, found := nodes[node]
			// No node writes a mark before all have made their stores, and the mark before.
			if !found && most.Marks > 0 {
				return nil, missing(dir, number, node)
			}
			if found && (s.Marks < most.Marks-1 || s.Nodes != a.Nodes || s.Placement != a.Placement) {
				return nil, Damaged(dir, fmt.Errorf("%s and %s do not belong together", s.name(), most.name()))
			}
			a.oldest = max(a.oldest, s.Oldest)
		}
		attempts[number] = a
	}
	return attempts, nil
}

func missing(dir string, attempt, node int) error {
	return fmt.Errorf("%w: %s lacks "+storePattern+"; if that node recorded elsewhere, copy its folders into this one", ErrIncomplete, dir, attempt, node)
}

// lineage returns the marks that count, in order: those of the latest attempt
// that has any, after those that it went on from.
func lineage(dir string, attempts map[int]*attempt) ([]place, error) {
	var at *place
	for number, a := range attempts {
		if a.complete > 0 && (at == nil || number > at.Attempt) {
			at = &place{number, a.complete - 1}
		}
	}
	var places []place
	for ; at != nil; at = attempts[at.Attempt].From {
		if a := attempts[at.Attempt]; a == nil {
			return nil, missing(dir, at.Attempt, 0)
		} else if at.Mark >= a.complete {
			return nil, Damaged(dir, fmt.Errorf("attempt %d has lost a checkpoint that a later one went on from", at.Attempt))
		}
		for mark := at.Mark; mark >= 0; mark-- {
			places = append(places, place{at.Attempt, mark})
		}
	}
	slices.Reverse(places)
	return places, nil
}

// read loads the marks up to a time, given the stores of all folders. Short of
// Forever, it makes do with those before any damage.
func (f *Folder) read(all []status, until Time) (*Timeline, error) {
	attempts, err := gather(f.dir, all)
	if err != nil {
		return nil, err
	}
	places, err := lineage(f.dir, attempts)
	if err != nil {
		return nil, err
	}
	t, salvage := &Timeline{Dir: f.dir}, until != timemgr.Forever
	sources := map[int][]*source{}
	for _, s := range f.stores {
		src := &source{status: s, dir: f.path(&s, dataFolder), lenient: salvage}
		sources[s.Attempt], t.sources = append(sources[s.Attempt], src), append(t.sources, src)
	}
	for _, at := range places {
		s, err := readStretch(f.dir, at, attempts[at.Attempt], sources[at.Attempt])
		if err != nil && (!salvage || len(t.Stretches) == 0) {
			t.Close()
			return nil, err
		}
		if s == nil || s.Time > until {
			break
		}
		t.Stretches = append(t.Stretches, s)
	}
	return t, nil
}

func readStretch(dir string, at place, a *attempt, sources []*source) (*Stretch, error) {
	if len(sources) == 0 {
		return nil, missing(dir, at.Attempt, 0)
	}
	s := &Stretch{place: at, attempt: a}
	for i, src := range sources {
		text, err := src.get(blockKey{at.Mark, markBlock, 0})
		if err != nil {
			return nil, err
		}
		m := new(mark)
		if err := json.Unmarshal(text, m); err != nil {
			return nil, Damaged(src.dir, err)
		}
		if i > 0 && (m.Stamp() != s.Stamp() || m.Events != s.Events || m.Digest != s.Digest) {
			return nil, Damaged(dir, fmt.Errorf("%s and %s are of different runs", src.name(), sources[0].name()))
		}
		logged := m.Logged && (i == 0 || s.Logged)
		s.mark, s.parts = *m, append(s.parts, part{src, m})
		s.Logged = logged
	}
	return s, nil
}
