package client

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/roster"
)

// Package roster documents these.
var (
	ErrDuplicateName  = roster.ErrDuplicateName
	ErrExpectMismatch = roster.ErrExpectMismatch
	ErrPolicyMismatch = roster.ErrPolicyMismatch
	ErrFenced         = roster.ErrFenced
)

// MaxMembers bounds a federation.
const MaxMembers = roster.MaxMembers

const (
	// outage is how long the roster may be out of reach before that is an error.
	outage = 10 * time.Second
	// election is added in a cluster, which may take two rounds to find a leader.
	election = 15 * time.Second
	// firstWarning is how long a member waits to join before it logs why.
	firstWarning = 3 * time.Second
)

// Join connects and enters a federation's roster under self's name, role and start. If the terms
// expect no founders, Join waits until they have all joined and enters late. It returns
// ErrNoServer, ErrDenied, ErrTLS, or an error of roster.Join.
func Join(ctx context.Context, o Options, federation string, self roster.Entry, terms roster.Terms) (*Session, error) {
	token := names.Token(federation)
	c, err := connect(ctx, o, token, names.Token(self.Name))
	if err != nil {
		return nil, err
	}
	self.Nonce = 1 + rand.Uint64N(math.MaxUint64)
	s := &Session{
		conn: c, store: &rosterStore{conn: c, key: token, creates: true}, began: time.Now(),
		federation: token, prefix: subjectPrefix(token), token: names.Token(self.Name), self: self,
	}
	if err := s.enter(ctx, terms); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Session) enter(ctx context.Context, terms roster.Terms) error {
	if err := s.Serve("ping", func([]byte) []byte { return nil }); err != nil {
		return err
	}
	application := roster.Application{Self: s.self, Terms: terms, Patience: outage}
	if s.conn.clustered {
		application.Patience += election
	}
	joined := make(chan error, 1)
	s.Lock()
	joiner := roster.Join(env{s}, application, func(k *roster.Keeper, err error) {
		if s.keeper = k; k != nil {
			s.self, s.runID, s.terms, s.notice = k.Self(), k.Latest().Run, k.Latest().Terms, k.Notice
		}
		joined <- err
	})
	s.notice = joiner.Notice
	s.Unlock()
	if err := s.listenForNotices(); err != nil {
		s.conn.breakWith(err)
	}
	for _, ends := range []context.Context{ctx, s.conn.broken} {
		defer context.AfterFunc(ends, func() {
			s.run(func() {
				if s.conn.broken.Err() != nil {
					joiner.Abandon(context.Cause(s.conn.broken))
				} else {
					joiner.Withdraw(ctx.Err())
				}
			})
		})()
	}
	for patience := firstWarning; ; patience *= 2 {
		select {
		case err := <-joined:
			if err != nil {
				return err
			}
			s.conn.joined.Store(true)
			return s.conn.subscribe(s.prefix+"*.ping."+everyone, pendingQuestions, pendingBytes, func(msg *nats.Msg) { s.respond(msg, nil) })
		case <-time.After(patience):
			s.run(func() {
				if why := joiner.Waiting(); why != nil {
					s.conn.logger.Warn("waiting to join: "+why.Error(), "member", s.self.Name, "waited", s.Now().Round(time.Second))
				}
			})
		}
	}
}

func (s *Session) listenForNotices() error {
	notice := func() { s.run(func() { s.notice() }) }
	s.conn.reconnected.Store(&notice) // the server may have lost its store, and notices have been
	if err := s.conn.subscribe(s.prefix+"*.roster."+everyone, pendingQuestions, pendingBytes, func(*nats.Msg) { notice() }); err != nil {
		return err
	}
	return s.watchForSplit()
}
