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

// withBucket calls read, unless no member has ever made the bucket.
func (w *Watcher) withBucket(ctx context.Context, read func(context.Context, jetstream.KeyValue) error) error {
	js, err := w.conn.jetStream()
	if err != nil {
		return w.conn.unreachable(errors.New("the connection is lost"))
	}
	attempt, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	defer context.AfterFunc(w.conn.broken, cancel)() // a denied request gets no answer
	kv, err := js.KeyValue(attempt, rosterBucket)
	if err == nil {
		err = read(attempt, kv)
	}
	if f, ok := errors.AsType[final](err); ok || err == nil || errors.Is(err, jetstream.ErrBucketNotFound) {
		return f.error
	}
	return cmp.Or(ctx.Err(), w.conn.unreachable(err))
}

// Federations returns the names of those that have a roster, in order.
func (w *Watcher) Federations(ctx context.Context) (found []string, err error) {
	err = w.withBucket(ctx, func(ctx context.Context, kv jetstream.KeyValue) error {
		keys, err := kv.Keys(ctx)
		for _, key := range keys {
			if name, ok := names.FromToken(key); ok {
				found = append(found, name)
			}
		}
		if errors.Is(err, jetstream.ErrNoKeysFound) {
			err = nil
		}
		return cmp.Or(err, ctx.Err())
	})
	if errors.Is(err, ErrDenied) {
		err = fmt.Errorf("%w; a user who is confined to one federation has to name it with --federation", err)
	}
	slices.Sort(found)
	return found, err
}

// Roster reads a federation's roster, which has no members if there is none.
func (w *Watcher) Roster(ctx context.Context, federation string) (r roster.Roster, err error) {
	err = w.withBucket(ctx, func(ctx context.Context, kv jetstream.KeyValue) (err error) {
		r, _, err = (&rosterStore{kv: kv, key: names.Token(federation)}).get(ctx)
		return err
	})
	return r, err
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
