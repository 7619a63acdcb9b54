package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/roster"
)

const watcherToken = "~watch"

// A Watcher reads rosters and asks members questions. It is in no roster and writes
// nothing, so no member waits for it. Its calls are made once, without waiting out
// an outage. It is safe for concurrent use.
type Watcher struct{ conn *conn }

// Watch connects. With the name of a federation, the permissions of one of its members
// are enough. It returns ErrNoServer, ErrDenied or ErrTLS.
func Watch(ctx context.Context, o Options, federation string) (*Watcher, error) {
	c, err := connect(ctx, o, cmp.Or(names.Token(federation), watcherToken), watcherToken)
	if err != nil {
		return nil, err
	}
	return &Watcher{c}, nil
}

// Federations returns the names of those that have a roster, in order.
func (w *Watcher) Federations(ctx context.Context) (found []string, err error) {
	store := &rosterStore{conn: w.conn}
	b, err := store.open(ctx, true)
	if err == nil {
		err = store.try(ctx, func(ctx context.Context) error {
			kv, err := b.js.KeyValue(ctx, rosterBucket)
			if err != nil {
				return err
			}
			keys, err := kv.Keys(ctx)
			for _, key := range keys {
				if name, ok := names.FromToken(key); ok {
					found = append(found, name)
				}
			}
			return cmp.Or(ctx.Err(), err)
		})
	}
	err = w.explain(ctx, err)
	if errors.Is(err, ErrDenied) {
		err = fmt.Errorf("%w; a user who is confined to one federation has to name it with --federation", err)
	}
	slices.Sort(found)
	return found, err
}

// Roster reads a federation's roster, which has no members if there is none.
func (w *Watcher) Roster(ctx context.Context, federation string) (roster.Roster, error) {
	value, _, err := (&rosterStore{conn: w.conn, key: names.Token(federation)}).get(ctx)
	if err != nil || value == nil {
		return roster.Roster{}, w.explain(ctx, err)
	}
	r, err := roster.Decode(value)
	if len(r.Members) > 0 { // members of other versions answer the same questions
		err = nil
	}
	return r, err
}

// explain takes it for no error that no member has ever made the bucket.
func (w *Watcher) explain(ctx context.Context, err error) error {
	if err == nil || errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(err, jetstream.ErrNoKeysFound) {
		return nil
	}
	if final, ok := errors.AsType[roster.FinalError](err); ok {
		return final.Err
	}
	return cmp.Or(ctx.Err(), w.conn.unreachable(err))
}

// Poll returns a reply for each member of the poll, in their order.
func (w *Watcher) Poll(ctx context.Context, federation string, p Poll) ([]Reply, error) {
	return w.conn.poll(ctx, names.Token(federation), watcherToken, p)
}

// Close disconnects.
func (w *Watcher) Close() { w.conn.Close() }

// unreachable explains a failed request.
func (c *conn) unreachable(err error) error {
	return cmp.Or(context.Cause(c.broken), fmt.Errorf("%w with JetStream answers: %s", ErrNoServer, err.Error()))
}
