package webview

import (
	"context"
	"fmt"
	"net/url"
	"strconv"

	"github.com/warpbus/warpbus/internal/observe/mapview"
	"github.com/warpbus/warpbus/internal/ui/playback"
)

// recorded shows a recording.
type recorded struct {
	*playback.Player
	turn throttle
}

// Recorded opens a recording to show. It returns the errors of checkpoint.Open.
func Recorded(dir string) (Source, error) {
	player, err := playback.Open(dir)
	if err != nil {
		return nil, err
	}
	return &recorded{player, newThrottle()}, nil
}

func (r *recorded) routes() map[string]route {
	return map[string]route{
		"source": func(context.Context, url.Values) (any, error) { return r.About(), nil },
		"scene":  r.at(r.picture),
		"series": r.inTurn(r.series),
		"item":   r.at(r.thing),
		"moment": r.at(func(ctx context.Context, t playback.Time, query url.Values) (any, error) {
			count, _ := strconv.Atoi(query.Get("count")) // without one, it is the least
			return r.Moment(ctx, t, query.Get("entity"), count)
		}),
		"causes": r.inTurn(func(ctx context.Context, query url.Values) (any, error) { return r.Causes(ctx, query.Get("id")) }),
	}
}

func (r *recorded) inTurn(answer route) route {
	return func(ctx context.Context, query url.Values) (any, error) {
		if err := r.turn.enter(ctx); err != nil {
			return nil, err
		}
		defer r.turn.leave(0)
		return answer(ctx, query)
	}
}

// at is a route for one moment.
func (r *recorded) at(answer func(context.Context, playback.Time, url.Values) (any, error)) route {
	return r.inTurn(func(ctx context.Context, query url.Values) (any, error) {
		t, err := strconv.ParseInt(query.Get("at"), 10, 64)
		if err != nil {
			return nil, fmt.Errorf("%w: at is not a number of nanoseconds", errBadRequest)
		}
		return answer(ctx, playback.Time(t), query)
	})
}

func (r *recorded) picture(ctx context.Context, t playback.Time, query url.Values) (any, error) {
	subject, note, err := r.Map(ctx, t)
	if err != nil {
		return nil, err
	}
	p, err := paint(query, func(view mapview.View) ([]string, []*mapview.Snapshot, error) {
		return []string{""}, []*mapview.Snapshot{&(&mapview.Question{View: view}).Put(subject).Snapshot}, nil
	})
	if err != nil {
		return nil, err
	}
	p.Note = note
	return p, nil
}

func (r *recorded) thing(ctx context.Context, t playback.Time, query url.Values) (any, error) {
	ref, err := parseRef(query)
	if err != nil {
		return nil, err
	}
	subject, _, err := r.Map(ctx, t)
	if err != nil {
		return nil, err
	}
	if thing := subject.Find(ref); thing != nil {
		return newDetail(thing), nil
	}
	return &detail{}, nil
}
