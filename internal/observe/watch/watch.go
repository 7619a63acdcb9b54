// Package watch asks the members of a federation how they stand, from outside it or
// from within. It only reads, so it changes no result and holds nobody up.
package watch

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/observe/status"
)

const (
	// Patience is how long a member has to answer before it counts as silent.
	Patience = 700 * time.Millisecond
	// mostAtOnce bounds the federations that are being asked.
	mostAtOnce = 32
)

// ErrNoFederation means that a name has no roster.
var ErrNoFederation = errors.New("no such federation")

// Federation asks all members of one federation.
func Federation(ctx context.Context, w *client.Watcher, name string) (status.Federation, error) {
	roll, err := w.Roster(ctx, name)
	if err != nil {
		return status.Federation{}, err
	}
	if len(roll.Members) == 0 {
		return status.Federation{}, fmt.Errorf("%w: %q has no members at present", ErrNoFederation, name)
	}
	replies, err := w.Poll(ctx, name, Poll(roll.Members))
	if err != nil {
		return status.Federation{}, err
	}
	return Assemble(name, &roll, Answers(roll.Members, replies)), nil
}

// All asks the members of every federation. It leaves out those whose processes have all gone.
func All(ctx context.Context, w *client.Watcher) ([]status.Federation, error) {
	names, err := w.Federations(ctx)
	if err != nil {
		return nil, err
	}
	asked := make([]status.Federation, len(names))
	var group errgroup.Group
	group.SetLimit(mostAtOnce)
	for i, name := range names {
		group.Go(func() (err error) {
			if asked[i], err = Federation(ctx, w, name); errors.Is(err, ErrNoFederation) {
				return nil // it has just ended
			}
			return err
		})
	}
	err = group.Wait()
	found := asked[:0]
	for _, f := range asked {
		if slices.ContainsFunc(f.Members, func(m status.Member) bool { return m.State != status.Gone }) {
			found = append(found, f)
		}
	}
	return found, err
}

// Poll asks members for their reports.
func Poll(members []roster.Entry) client.Poll {
	return client.Poll{Members: members, Kind: status.Question, Patience: Patience}
}

// Answers reads the replies to a Poll. One that cannot be read counts as none.
func Answers(members []roster.Entry, replies []client.Reply) []status.Answer {
	answers := make([]status.Answer, len(members))
	for i, e := range members {
		answers[i] = status.Answer{ID: e.ID, Name: e.Name, Role: e.Role.String(), Absent: replies[i].Absent}
		if report := new(status.Report); json.Unmarshal(replies[i].Data, report) == nil {
			answers[i].Report = report
		}
	}
	return answers
}

// Assemble makes a federation's status from its roster and its members' answers.
func Assemble(name string, roll *roster.Roster, answers []status.Answer) status.Federation {
	f := status.Federation{Name: name, Started: roll.Started, Expected: roll.Expect}
	if !roll.Started {
		f.Missing = roll.Expect - len(roll.Members)
	}
	return status.Assemble(f, answers)
}
