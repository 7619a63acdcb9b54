package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/warpbus/warpbus/internal/bus/roster"
)

const (
	rosterBucket = "warpbus"
	// requestTimeout is short, since a request is lost with its connection.
	requestTimeout = 2 * time.Second
	writeGrace     = 500 * time.Millisecond
	// outage is how long the roster may be out of reach before that is an error.
	outage = 10 * time.Second
	// election is added in a cluster, which may take two rounds to find a leader.
	election = 15 * time.Second
)

// rosterStore reads and changes the roster of one federation.
type rosterStore struct {
	conn *conn
	js   jetstream.JetStream
	kv   jetstream.KeyValue
	key  string
}

func openRoster(ctx context.Context, c *conn, key string) (*rosterStore, error) {
	s, began := &rosterStore{conn: c, key: key}, time.Now()
	return s, s.retry(ctx, func(ctx context.Context) (err error) {
		if s.js, err = c.jetStream(); err != nil {
			return err
		}
		if s.kv, err = s.js.KeyValue(ctx, rosterBucket); errors.Is(err, jetstream.ErrBucketNotFound) {
			s.kv, err = c.createBucket(ctx, s.js, began)
		}
		// In a cluster, the servers with JetStream may be the ones that are not up yet.
		absent := errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled)
		if absent && (!c.clustered || time.Since(began) > replicaWait) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) {
			return final{fmt.Errorf("%w with JetStream: start nats-server with -js, or use \"warpbus node\"", ErrNoServer)}
		}
		return err
	})
}

// final marks an error that trying again will not mend.
type final struct{ error }

var errConflict = errors.New("the roster changed meanwhile")

// retry calls try until it succeeds, through conflicts and short outages.
func (s *rosterStore) retry(ctx context.Context, try func(context.Context) error) error {
	reached := time.Now()
	for pause := time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		attempt, cancel := context.WithTimeout(ctx, requestTimeout)
		stop := context.AfterFunc(s.conn.broken, cancel) // a denied request gets no answer
		err := try(attempt)
		stop()
		cancel()
		if f, ok := errors.AsType[final](err); ok || err == nil {
			return f.error
		}
		if errors.Is(err, errConflict) {
			reached = time.Now()
		} else if down := time.Since(reached); down > outage+election || (down > outage && !s.conn.clustered) {
			return fmt.Errorf("%w: the roster is out of reach: %s", ErrNoServer, err.Error())
		}
		if err := s.conn.sleep(ctx, rand.N(pause), nil); err != nil {
			return err
		}
	}
}

// sleep waits for a time, or until wake has something.
func (c *conn) sleep(ctx context.Context, d time.Duration, wake <-chan struct{}) error {
	select {
	case <-ctx.Done():
	case <-c.broken.Done():
		return context.Cause(c.broken)
	case <-time.After(d):
	case <-wake:
	}
	return ctx.Err()
}

// get returns the roster and its revision, which is 0 if there is none.
func (s *rosterStore) get(ctx context.Context) (roster.Roster, uint64, error) {
	entry, err := s.kv.Get(ctx, s.key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return roster.Roster{}, 0, nil
	}
	if err != nil {
		return roster.Roster{}, 0, err
	}
	var r roster.Roster
	if err := json.Unmarshal(entry.Value(), &r); err != nil || r.Version != roster.Version {
		return r, 0, final{fmt.Errorf("the federation's roster is not of format %d: another version of warpbus uses this name", roster.Version)}
	}
	return r, entry.Revision(), nil
}

func (s *rosterStore) read(ctx context.Context) (r roster.Roster, err error) {
	err = s.retry(ctx, func(ctx context.Context) (err error) {
		r, _, err = s.get(ctx)
		return err
	})
	return r, err
}

// change applies edit to the latest roster, and stores it if edit says so. An
// answer can be lost after the change was made, so edit must be idempotent.
func (s *rosterStore) change(ctx context.Context, edit func(*roster.Roster) bool) (r roster.Roster, err error) {
	err = s.retry(ctx, func(ctx context.Context) error {
		var revision uint64
		var err error
		if r, revision, err = s.get(ctx); err != nil || !edit(&r) {
			return err
		}
		// A write that is cancelled may be made all the same, so its answer is
		// awaited a little longer: the caller must know whether it has joined.
		writing, cancel := context.WithCancel(context.WithoutCancel(ctx))
		defer cancel()
		defer context.AfterFunc(ctx, func() { time.AfterFunc(writeGrace, cancel) })()
		switch err = s.put(writing, r, revision); {
		case isConflict(err):
			return errConflict
		case errors.Is(err, nats.ErrMaxPayload):
			return final{fmt.Errorf("the federation is full: a roster of %d members exceeds the server's max_payload; raise that, or shorten their names", len(r.Members))}
		}
		return err
	})
	return r, err
}

func (s *rosterStore) put(ctx context.Context, r roster.Roster, revision uint64) error {
	value, err := json.Marshal(r)
	if len(r.Members) == 0 {
		value = nil
	}
	switch {
	case err != nil:
	case s.conn.isOldCluster():
		err = s.putOnce(ctx, value, revision)
	case value == nil:
		err = s.kv.Delete(ctx, s.key, jetstream.LastRevision(revision))
	case revision == 0:
		_, err = s.kv.Create(ctx, s.key, value)
	default:
		_, err = s.kv.Update(ctx, s.key, value, revision)
	}
	return err
}

func isConflict(err error) bool {
	api, ok := errors.AsType[*jetstream.APIError](err)
	return errors.Is(err, jetstream.ErrKeyExists) || ok && (api.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence ||
		api.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequenceConstant)
}
