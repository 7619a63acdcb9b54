package webview

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/observe/mapview"
	"github.com/warpbus/warpbus/internal/observe/status"
	"github.com/warpbus/warpbus/internal/observe/watch"
)

const (
	// Pages share a status for so long.
	statusAge = 200 * time.Millisecond
	// mapPatience outlasts the rest that a member may take before it answers.
	mapPatience = 3 * time.Second
	// Surveys are spaced by a time, and more for each byte and each thing in view, since
	// the page's server often shares its processors with the run.
	surveyGap  = 150 * time.Millisecond
	gapPerUnit = time.Microsecond
	// A member that is resting says so at once, and is not asked again at once.
	lateGap = 500 * time.Millisecond
	// fullSnapshots is how many members may each send as much as the whole map shows.
	fullSnapshots = 4
	leastSnapshot = 500
)

// live shows the federations of a NATS server.
type live struct {
	watcher *client.Watcher
	// only is the one federation to show, if any.
	only             string
	statuses, survey throttle

	mu       sync.Mutex
	overview overview
	taken    time.Time
}

// An overview is the names of the federations, and the status of one.
type overview struct {
	Federations []string           `json:"federations"`
	Status      *status.Federation `json:"status"`
	// Wanted is the one that was asked for, which may have no members.
	Wanted string `json:"wanted"`
}

// Live connects to a NATS server, to show one federation or, with no name, all.
func Live(ctx context.Context, server string, login client.Credentials, federation string) (Source, error) {
	if federation != "" {
		if err := names.Check("federation's name", federation); err != nil {
			return nil, err
		}
	}
	watcher, err := client.Watch(ctx, client.Options{Server: server, Credentials: login}, federation)
	if err != nil {
		return nil, err
	}
	return &live{watcher: watcher, only: federation, statuses: newThrottle(), survey: newThrottle()}, nil
}

func (l *live) Close() { l.watcher.Close() }

func (l *live) routes() map[string]route {
	return map[string]route{
		"source": func(context.Context, url.Values) (any, error) { return map[string]string{"kind": "live"}, nil },
		"status": l.status,
		"map":    l.picture,
		"thing":  l.thing,
		"series": noSeries,
	}
}

func (l *live) status(ctx context.Context, query url.Values) (any, error) {
	wanted := cmp.Or(l.only, query.Get("federation"))
	if err := l.statuses.enter(ctx); err != nil {
		return nil, err
	}
	defer l.statuses.leave(0)
	if last, age := l.last(); last.Wanted == wanted && age < statusAge {
		return last, nil
	}
	o := overview{Federations: []string{}, Wanted: wanted}
	if l.only == "" {
		all, err := l.watcher.Federations(ctx)
		if err != nil {
			return nil, err
		}
		if o.Federations = append(o.Federations, all...); wanted == "" && len(all) > 0 {
			o.Wanted = all[0]
		}
	}
	if o.Wanted != "" {
		if f, err := watch.Federation(ctx, l.watcher, o.Wanted); err == nil {
			o.Status = &f
		} else if !errors.Is(err, watch.ErrNoFederation) {
			return nil, err
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.overview, l.taken = o, time.Now()
	return o, nil
}

func (l *live) last() (_ overview, age time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.overview, time.Since(l.taken)
}

// A poll asks the members of one federation one page's question.
type poll struct {
	*live
	name    string
	members []roster.Entry
	// silent names those that would only be waited for.
	silent []string
	// units counts the bytes of their answers, and the things that those stand for.
	units int
}

func (l *live) gather(ctx context.Context, query url.Values) (*poll, error) {
	a := &poll{live: l, name: cmp.Or(l.only, query.Get("federation"))}
	if err := names.Check("federation's name", a.name); err != nil {
		return nil, fmt.Errorf("%w: %w", errBadRequest, err)
	}
	roll, err := l.watcher.Roster(ctx, a.name)
	if err != nil {
		return nil, err
	}
	if len(roll.Members) == 0 {
		return nil, fmt.Errorf("%w: %q has no members at present", watch.ErrNoFederation, a.name)
	}
	if last, age := l.last(); last.Status != nil && last.Wanted == a.name && age < mapPatience {
		for _, m := range last.Status.Members {
			if m.State == status.Silent {
				a.silent = append(a.silent, m.Name)
			}
		}
	}
	a.members = slices.DeleteFunc(roll.Members, func(e roster.Entry) bool { return slices.Contains(a.silent, e.Name) })
	slices.SortFunc(a.members, func(a, b roster.Entry) int { return strings.Compare(a.Name, b.Name) })
	return a, nil
}

// ask returns each member's answer, or nil.
func (a *poll) ask(ctx context.Context, members []roster.Entry, kind string, q *mapview.Question) ([]*mapview.Answer, error) {
	replies, err := a.watcher.Poll(ctx, a.name, client.Poll{Members: members, Kind: kind, Question: q.Encode(), Patience: mapPatience})
	answers := make([]*mapview.Answer, len(replies))
	for i, reply := range replies {
		a.units += len(reply.Data)
		if answer := mapview.DecodeAnswer(reply.Data); answer != nil && !answer.Busy {
			answers[i] = answer
			for _, l := range answer.Snapshot.Layers {
				a.units += l.Total
			}
		}
	}
	return answers, err
}

func (l *live) picture(ctx context.Context, query url.Values) (any, error) {
	if err := l.survey.enter(ctx); err != nil {
		return nil, err
	}
	a, err := l.gather(ctx, query)
	if err != nil {
		l.survey.leave(surveyGap)
		return nil, err
	}
	var late []string
	defer func() {
		gap := min(surveyGap+time.Duration(a.units)*gapPerUnit, mapPatience)
		if len(late) > len(a.silent) {
			gap = max(gap, lateGap)
		}
		l.survey.leave(gap)
	}()
	p, err := paint(query, func(view mapview.View) (members []string, snapshots []*mapview.Snapshot, err error) {
		view.Limit = max(leastSnapshot, view.Limit*fullSnapshots/max(fullSnapshots, len(a.members)))
		answers, err := a.ask(ctx, a.members, mapview.Survey, &mapview.Question{View: view})
		late = slices.Clone(a.silent)
		for i, answer := range answers {
			if answer == nil {
				late = append(late, a.members[i].Name)
			} else {
				members, snapshots = append(members, a.members[i].Name), append(snapshots, &answer.Snapshot)
			}
		}
		return members, snapshots, err
	})
	if err != nil {
		return nil, err
	}
	p.Late = late
	return p, nil
}

// thing finds one, and has every member match it against its own exact regions.
func (l *live) thing(ctx context.Context, query url.Values) (any, error) {
	ref, err := parseRef(query)
	if err != nil {
		return nil, err
	}
	a, err := l.gather(ctx, query)
	if err != nil {
		return nil, err
	}
	owners := a.members
	if ref.Kind != mapview.Agent && ref.Kind != mapview.Object { // these change hands
		owners = slices.DeleteFunc(slices.Clone(owners), func(e roster.Entry) bool { return e.Name != query.Get("member") })
	}
	answers, err := a.ask(ctx, owners, mapview.Probe, &mapview.Question{Find: ref})
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(answers, func(answer *mapview.Answer) bool { return answer != nil && answer.Found.Kind != "" })
	if i < 0 {
		return &detail{Busy: len(a.silent) > 0 || slices.Contains(answers, nil)}, nil
	}
	thing := answers[i].Found
	thing.Member = owners[i].Name
	d := newDetail(&thing)
	if ref.Kind == mapview.Territory {
		return d, nil
	}
	thing.State = ""
	if answers, err = a.ask(ctx, a.members, mapview.Probe, &mapview.Question{Judge: thing}); err != nil {
		return nil, err
	}
	for i, answer := range answers {
		if d.Verdicts = append(d.Verdicts, verdict{Member: a.members[i].Name}); answer != nil {
			d.Verdicts[i].Verdict = answer.Verdict
		}
	}
	for _, name := range a.silent {
		d.Verdicts = append(d.Verdicts, verdict{Member: name})
	}
	return d, nil
}
