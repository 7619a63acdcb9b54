package client

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/warpbus/warpbus/internal/bus/roster"
)

const (
	rosterBucket = "warpbus"
	// requestTimeout is short, since a request is lost with its connection. It doubles, up
	// to mostTimeout, while the answers may be waiting behind frames.
	requestTimeout, mostTimeout = 2 * time.Second, 16 * time.Second
	operationHeader             = "KV-Operation"
)

// rosterStore reads and writes the roster of one federation, with one try at each.
type rosterStore struct {
	conn *conn
	key  string
	// creates says that it makes the bucket if there is none.
	creates bool

	mu      sync.Mutex
	bucket  *bucket // nil after a failure
	created string
	timeout time.Duration
	sought  time.Time // since when the bucket has been looked for
}

type bucket struct {
	js     jetstream.JetStream
	stream jetstream.Stream
}

// identity tells the bucket from any other, as of when it was last opened.
func (s *rosterStore) identity() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.created
}

// try makes one request, within the time-out.
func (s *rosterStore) try(ctx context.Context, request func(context.Context) error) error {
	s.mu.Lock()
	timeout, read := max(s.timeout, requestTimeout), s.conn.dialer.read.Load()
	s.mu.Unlock()
	attempt, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	defer context.AfterFunc(s.conn.broken, cancel)() // a denied request gets no answer
	if socket := s.conn.dialer.latest.Load(); socket != nil {
		defer context.AfterFunc(socket.closed, cancel)() // nor does one whose connection has gone
	}
	err := request(attempt)
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case err == nil || errors.Is(err, roster.ErrConflict):
		return err
	case s.conn.broken.Err() != nil:
		return roster.FinalError{Err: context.Cause(s.conn.broken)}
	case errors.Is(err, context.DeadlineExceeded) && s.conn.dialer.read.Load()-read > 4*bulk:
		s.timeout = min(2*timeout, mostTimeout)
	}
	s.bucket = nil
	return err
}

// open finds the bucket, or makes it. With afresh, it asks the server even if it has done so before.
func (s *rosterStore) open(ctx context.Context, afresh bool) (*bucket, error) {
	s.mu.Lock()
	b := s.bucket
	if s.sought.IsZero() && (b == nil || afresh) {
		s.sought = time.Now()
	}
	sought := s.sought
	s.mu.Unlock()
	if b != nil && !afresh && b.js.Conn() == s.conn.current.Load() && s.conn.IsConnected() {
		return b, nil
	}
	b = new(bucket)
	err := s.try(ctx, func(ctx context.Context) (err error) {
		if b.js, err = s.conn.jetStream(); err != nil {
			return err
		}
		if b.stream, err = b.js.Stream(ctx, rosterStream); errors.Is(err, jetstream.ErrStreamNotFound) && s.creates {
			if err = s.conn.createBucket(ctx, b.js, sought); err == nil {
				b.stream, err = b.js.Stream(ctx, rosterStream)
			}
		}
		return err
	})
	if err != nil {
		return nil, s.explain(err, time.Since(sought))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.bucket, s.sought, s.created = b, time.Time{}, strconv.FormatInt(b.stream.CachedInfo().Created.UnixNano(), 36)
	return b, nil
}

// explain makes it final that a server has no JetStream. In a cluster or behind a leaf node, the
// servers that have it may be the ones that are not up yet. Once it has been found, it will be back.
func (s *rosterStore) explain(err error, sought time.Duration) error {
	absent := errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled)
	switch {
	case s.identity() != "":
	case absent && s.conn.domain != "" && sought > replicaWait:
		return roster.FinalError{Err: fmt.Errorf("%w with the JetStream domain %q: set \"jetstream { domain: %[2]s }\" on the server that is to keep the rosters", ErrNoServer, s.conn.domain)}
	case absent && sought > replicaWait, errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
		return roster.FinalError{Err: fmt.Errorf("%w with JetStream: start nats-server with -js, or use \"warpbus node\"; on a leaf node, end the URL in ?domain= and the hub's JetStream domain", ErrNoServer)}
	}
	return err
}

func (s *rosterStore) subject() string { return "$KV." + rosterBucket + "." + s.key }

// get is roster.Env.Get. Unlike the bucket's own, it gives the revision of a deletion.
func (s *rosterStore) get(ctx context.Context) (value []byte, revision uint64, err error) {
	b, err := s.open(ctx, false)
	if err != nil {
		return nil, 0, err
	}
	err = s.try(ctx, func(ctx context.Context) error {
		last, err := b.stream.GetLastMsgForSubject(ctx, s.subject())
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil
		}
		if err == nil {
			if revision = last.Sequence; last.Header.Get(operationHeader) == "" && len(last.Data) > 0 {
				value = last.Data
			}
		}
		return err
	})
	return value, revision, err
}

// put is roster.Env.Put.
func (s *rosterStore) put(ctx context.Context, value []byte, revision uint64) error {
	b, err := s.open(ctx, false)
	if err != nil {
		return err
	}
	msg := nats.NewMsg(s.subject())
	if s.conn.domain != "" {
		msg.Subject = "$JS." + s.conn.domain + ".API." + msg.Subject
	}
	if msg.Data = value; value == nil {
		msg.Header.Set(operationHeader, "DEL")
	}
	options := []jetstream.PublishOpt{jetstream.WithExpectLastSequencePerSubject(revision), jetstream.WithRetryAttempts(0)}
	// A cluster of NATS 2.9 compares a write's revision before replicating it and not after, so two writes
	// at once can both succeed. It does drop a repeated ID, so each is named for the revision that it replaces.
	if s.conn.clustered && strings.HasPrefix(s.conn.version, "2.9.") {
		options = append(options, jetstream.WithMsgID(s.key+"@"+strconv.FormatUint(revision, 10)))
	}
	return s.try(ctx, func(ctx context.Context) error {
		switch ack, err := b.js.PublishMsg(ctx, msg, options...); {
		case err == nil && ack.Duplicate, hasCode(err, jetstream.JSErrCodeStreamWrongLastSequence, jetstream.JSErrCodeStreamWrongLastSequenceConstant):
			return roster.ErrConflict
		case errors.Is(err, nats.ErrMaxPayload):
			return roster.FinalError{Err: fmt.Errorf("the federation is full: its roster of %d bytes exceeds the server's max_payload; raise that, or shorten the members' names", len(value))}
		default:
			return err
		}
	})
}
