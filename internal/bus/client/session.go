package client

import (
	"context"
	"strconv"
	"sync"
	"time"

	"github.com/warpbus/warpbus/internal/bus/roster"
)

// Tokens that begin with a tilde are no member's name.
const everyone = "~all"

func nonceToken(nonce uint64) string { return "~" + strconv.FormatUint(nonce, 36) }

// A Session is a member's place in a federation: its connection, its entry in the
// roster, and its subjects, which are warpbus.FEDERATION.SENDER.KIND.RECEIVER.
type Session struct {
	conn  *conn
	store *rosterStore
	began time.Time
	// federation and token are the names as they are in subjects.
	federation, token string
	prefix            string
	self              roster.Entry
	runID             uint64
	terms             roster.Terms

	// The lock guards the keeper, and whatever that calls.
	sync.Mutex
	keeper *roster.Keeper
	notice func()
	pings  []ping
	closed bool
}

// Self is the member's entry in the roster.
func (s *Session) Self() roster.Entry { return s.self }

// Run identifies this use of the federation's name.
func (s *Session) Run() uint64 { return s.runID }

// Terms are the federation's.
func (s *Session) Terms() roster.Terms { return s.terms }

// Keeper may be used only under the session's lock.
func (s *Session) Keeper() *roster.Keeper { return s.keeper }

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

// Roster reads the roster, which is no older than any that the member has had. It returns
// ErrFenced if the member is not in it.
func (s *Session) Roster(ctx context.Context) (roster.Roster, error) {
	return s.Edit(ctx, func(*roster.Roster) bool { return false })
}

// Edit is roster.Keeper.Edit, for a caller that does not hold the lock. edit runs under it.
func (s *Session) Edit(ctx context.Context, edit func(*roster.Roster) bool) (roster.Roster, error) {
	type result struct {
		roster roster.Roster
		err    error
	}
	done := make(chan result, 1)
	s.run(func() {
		s.keeper.Edit(func(r *roster.Roster) bool { return ctx.Err() == nil && edit(r) }, func(r roster.Roster, err error) { done <- result{r, err} })
	})
	select {
	case r := <-done:
		if r.err == nil {
			r.err = ctx.Err()
		}
		return r.roster, r.err
	case <-ctx.Done():
		return roster.Roster{}, ctx.Err()
	case <-s.conn.broken.Done():
		return roster.Roster{}, context.Cause(s.conn.broken)
	}
}

// Close disconnects, and stops the keeper. Unless that has left, the entry stays until it is struck off.
func (s *Session) Close() {
	s.run(func() { s.closed = true })
	s.conn.Close()
}
