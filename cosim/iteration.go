package cosim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/bus/names"
)

var (
	// ErrNotConverged means that the last round allowed has ended without agreement.
	// All members get it, at the same time, and may go on.
	ErrNotConverged = errors.New("the iteration has not converged")
	// ErrNotIterating means that a member has gone on, or left, without iterating. The
	// clock may have moved by a nanosecond.
	ErrNotIterating = errors.New("a member is not iterating")
)

const voteTopic = "warpbus.iteration"

// A vote ends a member's round. It follows the member's values with the same stamp, so
// whoever has the vote has them too. docs/cosim.md gives the format.
type vote struct {
	Members   []string `json:"members"`
	Converged bool     `json:"converged"`
	Last      bool     `json:"last"`
}

type castVote struct {
	vote
	time warpbus.Time
}

// An Iteration is a set of members that exchange values at one time until they agree.
type Iteration struct {
	fed             *Federate
	members, others []string
	// votes has each other member's, oldest first. A member is at most one round ahead.
	votes map[string][]castVote
}

// A Round is one pass of an iteration.
type Round struct {
	// Number counts from 1.
	Number int
	// Events came at the end of the round before. Inputs have them already.
	Events []warpbus.Event
}

// NewIteration names the members that iterate together, with or without this one. All
// must name the same, before Start. Its errors are those of Subscribe.
func NewIteration(f *Federate, members ...string) (*Iteration, error) {
	for _, name := range members {
		if err := names.Check("member's name", name); err != nil {
			return nil, err
		}
	}
	it := &Iteration{fed: f, members: slices.Compact(slices.Sorted(slices.Values(append([]string{f.name}, members...)))), votes: map[string][]castVote{}}
	it.others = slices.DeleteFunc(slices.Clone(it.members), func(name string) bool { return name == f.name })
	if _, err := f.Subscribe(voteTopic); err != nil {
		return nil, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	key := keyOf(it.members)
	f.iterations[key] = cmp.Or(f.iterations[key], it)
	return f.iterations[key], nil
}

func keyOf(members []string) string { return fmt.Sprintf("%q", members) }

// Run calls step once a round, at the present time, until all members have said in one
// round that they have converged. What step publishes at the floor reaches the others
// before their next round. It returns the number of rounds, and the events of the last.
//
// It returns ErrNotConverged after maxRounds, or the least that any member gave, and
// ErrNotIterating. The lookahead must be zero, or else it returns warpbus.ErrConfig. After
// any error but ErrNotConverged, the others are left waiting until this member goes on.
func (it *Iteration) Run(ctx context.Context, maxRounds int, step func(Round) (converged bool, err error)) (rounds int, events []warpbus.Event, err error) {
	now := it.fed.Now()
	if maxRounds < 1 {
		return 0, nil, fmt.Errorf("%w: an iteration needs at least one round, not %d", warpbus.ErrConfig, maxRounds)
	}
	if floor := it.fed.Floor(); floor != now {
		return 0, nil, fmt.Errorf("%w: iterating needs a lookahead of zero, and at %v the floor is %v", warpbus.ErrConfig, now, floor)
	}
	for rounds = 1; ; rounds++ {
		own := vote{Members: it.members, Last: rounds == maxRounds}
		if own.Converged, err = step(Round{rounds, events}); err != nil {
			return rounds, nil, err
		}
		if err := NewOutput[vote](it.fed, voteTopic).Publish(ctx, now, own); err != nil {
			return rounds, nil, err
		}
		if events, err = it.awaitVotes(ctx, now); err != nil {
			return rounds, events, err
		}
		switch dissent, last := it.count(own); {
		case len(dissent) == 0:
			return rounds, events, nil
		case last:
			return rounds, events, fmt.Errorf("%w at %v: after round %d, %q had not", ErrNotConverged, now, rounds, dissent)
		}
	}
}

func (it *Iteration) awaitVotes(ctx context.Context, now warpbus.Time) (events []warpbus.Event, err error) {
	for missing := it.missing(now); len(missing) > 0; missing = it.missing(now) {
		if it.fed.Now() != now {
			return events, fmt.Errorf("%w: %q did not, at %v, with the members %q", ErrNotIterating, missing, now, it.members)
		}
		// A limit of now itself would leave out what is sent with no delay.
		more, err := it.fed.Next(ctx, now+1)
		if events = append(events, more...); err != nil {
			return events, err
		}
	}
	return events, nil
}

func (it *Iteration) missing(now warpbus.Time) (members []string) {
	it.fed.mu.Lock()
	defer it.fed.mu.Unlock()
	for _, name := range it.others {
		it.votes[name] = slices.DeleteFunc(it.votes[name], func(v castVote) bool { return v.time < now })
		if len(it.votes[name]) == 0 || it.votes[name][0].time != now {
			members = append(members, name)
		}
	}
	return members
}

// count takes a round's votes, which have all come.
func (it *Iteration) count(own vote) (dissent []string, last bool) {
	it.fed.mu.Lock()
	defer it.fed.mu.Unlock()
	for _, name := range it.members {
		v := own
		if name != it.fed.name {
			v, it.votes[name] = it.votes[name][0].vote, it.votes[name][1:]
		}
		if last = last || v.Last; !v.Converged {
			dissent = append(dissent, name)
		}
	}
	return dissent, last
}

// takeVote is called with the lock held.
func (f *Federate) takeVote(e *warpbus.Event) error {
	v, err := Decode[vote](e.Data)
	if err != nil {
		return fmt.Errorf("on %q from %q: %w", e.Topic, e.From, err)
	}
	if it := f.iterations[keyOf(v.Members)]; it != nil {
		current := slices.DeleteFunc(it.votes[e.From], func(v castVote) bool { return v.time < e.Time })
		it.votes[e.From] = append(current, castVote{v, e.Time})
	}
	return nil
}
