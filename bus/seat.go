package bus

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/warpbus/warpbus/internal/names"
)

// ErrStruckOff means that others took this member for dead before the start.
var ErrStruckOff = errors.New("struck off the roster")

// Tokens that begin with a tilde are no member's name.
const everyone = "~all"

func nonceToken(nonce uint64) string { return "~" + strconv.FormatUint(nonce, 36) }

// A Seat is a member's place in a federation: its connection, its entry in the
// roster, and its subjects, which are warpbus.FEDERATION.SENDER.KIND.RECEIVER.
type Seat struct {
	conn    *conn
	store   *rosterStore
	prefix  string
	token   string
	self    Entry
	run     uint64
	changed chan struct{}
}

// Join connects and enters a federation's roster under self's name, role and
// start. expect is the number of founders; with 0, Join waits until they have
// all joined and enters late. It returns ErrNoServer, ErrDenied,
// ErrDuplicateName or ErrExpectMismatch.
func Join(ctx context.Context, o Options, federation string, self Entry, expect int) (*Seat, error) {
	c, err := connect(ctx, o, names.Token(federation), names.Token(self.Name))
	if err != nil {
		return nil, err
	}
	self.Nonce = rand.Uint64()
	s := &Seat{
		conn: c, prefix: "warpbus." + names.Token(federation) + ".", token: names.Token(self.Name),
		self: self, changed: make(chan struct{}, 1),
	}
	if err = s.Serve("ping", func() []byte { return nil }); err == nil {
		_, err = c.Subscribe(s.prefix+"*.roster."+everyone, func(*nats.Msg) {
			select {
			case s.changed <- struct{}{}:
			default:
			}
		})
	}
	if err == nil {
		s.store, err = openRoster(ctx, c, names.Token(federation))
	}
	if err == nil {
		err = s.enter(ctx, expect)
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return s, nil
}

// Self is the member's entry in the roster.
func (s *Seat) Self() Entry { return s.self }

// Run identifies this use of the federation's name.
func (s *Seat) Run() uint64 { return s.run }

// MaxFrame is the server's limit on one message, in bytes.
func (s *Seat) MaxFrame() int { return int(s.conn.MaxPayload()) }

// Broken ends, with its cause, when the connection can be of no more use.
func (s *Seat) Broken() context.Context { return s.conn.broken }

// Subject is where frames of a kind go to the member with a token.
func (s *Seat) Subject(kind, token string) string {
	return s.prefix + s.token + "." + kind + "." + token
}

// Transmit sends a frame. Core NATS may lose any message unnoticed, so a loss
// that is noticed is treated no differently.
func (s *Seat) Transmit(subject string, frame []byte) { _ = s.conn.Publish(subject, frame) }

// Listen passes on every frame for this member, with its sender's token, one at
// a time. One subscription serves all kinds, so that none overtakes another.
func (s *Seat) Listen(receive func(token string, frame []byte)) error {
	_, err := s.conn.Subscribe(s.prefix+"*.*."+s.token, func(msg *nats.Msg) {
		token, _, _ := strings.Cut(msg.Subject[len(s.prefix):], ".")
		receive(token, msg.Data)
	})
	return err
}

// Serve answers other members' questions of a kind.
func (s *Seat) Serve(kind string, answer func() []byte) error {
	_, err := s.conn.Subscribe(s.prefix+"*."+kind+"."+nonceToken(s.self.Nonce), func(msg *nats.Msg) {
		_ = msg.Respond(answer())
	})
	return err
}

// Ask puts a question of a kind to a member, once.
func (s *Seat) Ask(ctx context.Context, kind string, of Entry) ([]byte, error) {
	msg, err := s.conn.RequestWithContext(ctx, s.Subject(kind, nonceToken(of.Nonce)), nil)
	if err != nil {
		return nil, err
	}
	return msg.Data, nil
}

// Roster reads the roster. It returns ErrStruckOff if the member is not in it.
func (s *Seat) Roster(ctx context.Context) (Roster, error) {
	r, err := s.store.read(ctx)
	// A replica may lag, and show the roster as it was before this member joined.
	for since := time.Now(); err == nil && (r.Run != s.run || !r.Has(s.self.ID)); r, err = s.store.read(ctx) {
		if time.Since(since) > requestTimeout {
			return r, fmt.Errorf("%w: %q was out of reach when another federate joined, or the server lost its store; join again", ErrStruckOff, s.self.Name)
		}
		if err := s.conn.sleep(ctx, reconnectWait, nil); err != nil {
			return r, err
		}
	}
	return r, err
}

// AwaitChange waits until the federation has started or a member has left, or
// for a second at most.
func (s *Seat) AwaitChange(ctx context.Context) error {
	return s.conn.sleep(ctx, rosterPoll, s.changed)
}

func (s *Seat) notify() { s.Transmit(s.Subject("roster", everyone), nil) }

// AgreePace returns the federation's pace, which is proposal if it had none.
func (s *Seat) AgreePace(ctx context.Context, proposal Pace) (Pace, error) {
	r, err := s.store.change(ctx, func(r *Roster) bool {
		if r.Run != s.run || r.Pace != nil {
			return false
		}
		r.Pace = &proposal
		return true
	})
	if err != nil || r.Run != s.run {
		return proposal, err
	}
	return *r.Pace, nil
}

// Leave takes the member off the roster, and closes the connection whatever
// happens. clean says that the others have all that it sent.
func (s *Seat) Leave(ctx context.Context, clean bool) error {
	defer s.conn.Close()
	r, err := s.store.change(ctx, func(r *Roster) bool {
		if r.Run != s.run || !r.Has(s.self.ID) {
			return false
		}
		r.Members = slices.DeleteFunc(r.Members, func(e Entry) bool { return e.ID == s.self.ID })
		if !clean && len(r.Failed) < MaxMembers {
			r.Failed = append(r.Failed, s.self.ID)
		}
		return true
	})
	if err == nil && len(r.Members) > 0 {
		s.notify()
	}
	return err
}
