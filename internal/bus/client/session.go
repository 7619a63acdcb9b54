package client

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/roster"
)

// ErrFenced means that others have taken this member for dead, and will hear no
// more from it.
var ErrFenced = errors.New("fenced out")

// Tokens that begin with a tilde are no member's name.
const everyone = "~all"

func nonceToken(nonce uint64) string { return "~" + strconv.FormatUint(nonce, 36) }

// A Session is a member's place in a federation: its connection, its entry in the
// roster, and its subjects, which are warpbus.FEDERATION.SENDER.KIND.RECEIVER.
type Session struct {
	conn  *conn
	store *rosterStore
	// federation and token are the names as they are in subjects.
	federation, token string
	prefix            string
	self              roster.Entry
	run               uint64
	terms             roster.Terms
	// Both hear of every notice, for two listeners.
	changed, noticed chan struct{}
}

// Join connects and enters a federation's roster under self's name, role and
// start. If the terms expect no founders, Join waits until they have
// all joined and enters late. It returns ErrNoServer, ErrDenied,
// ErrDuplicateName or ErrExpectMismatch.
func Join(ctx context.Context, o Options, federation string, self roster.Entry, terms roster.Terms) (*Session, error) {
	c, err := connect(ctx, o, names.Token(federation), names.Token(self.Name))
	if err != nil {
		return nil, err
	}
	self.Nonce = rand.Uint64()
	s := &Session{
		conn: c, federation: names.Token(federation), prefix: subjectPrefix(names.Token(federation)), token: names.Token(self.Name),
		self: self, changed: make(chan struct{}, 1), noticed: make(chan struct{}, 1),
	}
	if err = s.Serve("ping", func([]byte) []byte { return nil }); err == nil {
		err = c.subscribe(s.prefix+"*.roster."+everyone, pendingQuestions, pendingBytes, func(*nats.Msg) {
			for _, listener := range []chan struct{}{s.changed, s.noticed} {
				select {
				case listener <- struct{}{}:
				default:
				}
			}
		})
	}
	if err == nil {
		s.store, err = openRoster(ctx, c, names.Token(federation))
	}
	if err == nil {
		err = s.enter(ctx, terms)
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return s, nil
}

// Self is the member's entry in the roster.
func (s *Session) Self() roster.Entry { return s.self }

// Run identifies this use of the federation's name.
func (s *Session) Run() uint64 { return s.run }

// Terms are the federation's.
func (s *Session) Terms() roster.Terms { return s.terms }

// Connected reports whether the server can be reached at present.
func (s *Session) Connected() bool { return s.conn.IsConnected() }

// MaxFrame is the server's limit on one message, in bytes.
func (s *Session) MaxFrame() int { return int(s.conn.MaxPayload()) }

// Broken ends, with its cause, when the connection can be of no more use.
func (s *Session) Broken() context.Context { return s.conn.broken }

// Subject is where frames of a kind go to the member with a token.
func (s *Session) Subject(kind, token string) string {
	return s.prefix + s.token + "." + kind + "." + token
}

// Transmit sends a frame. Core NATS may lose any message unnoticed, so a loss
// that is noticed is treated no differently.
func (s *Session) Transmit(subject string, frame []byte) { _ = s.conn.Publish(subject, frame) }

// Roster reads the roster. It returns ErrFenced if the member is not in it.
func (s *Session) Roster(ctx context.Context) (roster.Roster, error) {
	r, err := s.store.read(ctx)
	// A replica may lag, and show the roster as it was before this member joined.
	for since := time.Now(); err == nil && (r.Run != s.run || !r.Has(s.self.ID)); r, err = s.store.read(ctx) {
		if time.Since(since) > requestTimeout || (r.Run == s.run && r.Dropped(s.self.ID)) {
			return r, s.fenced()
		}
		if err := s.conn.sleep(ctx, reconnectWait, nil); err != nil {
			return r, err
		}
	}
	return r, err
}

// AwaitChange waits until the federation has started or a member has left, or
// for a second at most.
func (s *Session) AwaitChange(ctx context.Context) error {
	return s.conn.sleep(ctx, rosterPoll, s.changed)
}

// AwaitNotice is AwaitChange for a second listener.
func (s *Session) AwaitNotice(ctx context.Context) error {
	return s.conn.sleep(ctx, rosterPoll, s.noticed)
}

func (s *Session) notify() { s.Transmit(s.Subject("roster", everyone), nil) }

func (s *Session) fenced() error {
	return fmt.Errorf("%w: %q was out of reach for so long that others took it for dead, or the server lost its store; join again", ErrFenced, s.self.Name)
}

// Edit applies edit to the latest roster, which it stores if edit says so, and
// returns the result. edit may be called several times. A member that is no longer
// in the roster gets ErrFenced, and changes nothing.
func (s *Session) Edit(ctx context.Context, edit func(*roster.Roster) bool) (roster.Roster, error) {
	for {
		present, changed := false, false
		r, err := s.store.change(ctx, func(r *roster.Roster) bool {
			present = r.Run == s.run && r.Has(s.self.ID)
			changed = present && edit(r)
			return changed
		})
		if err == nil && changed && len(r.Members) > 0 {
			s.notify()
		}
		if err != nil || present {
			return r, err
		}
		if _, err := s.Roster(ctx); err != nil {
			return r, err
		}
	}
}

// Leave takes the member off the roster, and closes the connection whatever
// happens. See roster.Roster.Leave. It returns ErrFenced if the member had been
// dropped.
func (s *Session) Leave(ctx context.Context, d roster.Departure) error {
	defer s.conn.Close()
	left := false
	r, err := s.store.change(ctx, func(r *roster.Roster) bool {
		if r.Run != s.run || !r.Has(s.self.ID) {
			return false
		}
		r.Leave(s.self.ID, d)
		left = true
		return true
	})
	switch {
	case err != nil || r.Run != s.run:
	case !left && r.Dropped(s.self.ID):
		return s.fenced()
	default: // also the last, since the next run's founders may be waiting
		s.notify()
	}
	return err
}
