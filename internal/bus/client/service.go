package client

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/warpbus/warpbus/internal/bus/names"
)

// ErrNoAnswer means that a question or its answer was lost, or that nobody serves the service.
var ErrNoAnswer = errors.New("no answer")

const (
	// A service drops questions past these bounds, and their senders ask again.
	serviceQuestions = 8192
	serviceBytes     = 64 << 20
	// serviceProbe is the longest that a service waits for another server of its name.
	serviceProbe = 2 * time.Second
)

// A Service is a named place where one process answers the questions of any others.
// Unlike a federation it has no roster, so they may come and go. Questions and
// answers can be lost: a caller asks again, and a server must bear repeats.
type Service struct {
	conn    *conn
	name    string
	subject string
}

// OpenService connects to a service. It returns ErrNoServer, ErrDenied or ErrTLS.
func OpenService(ctx context.Context, o Options, name string) (*Service, error) {
	if err := names.Check("name", name); err != nil {
		return nil, err
	}
	token := names.Token(name)
	c, err := connect(ctx, o, token, "desk")
	if err != nil {
		return nil, err
	}
	return &Service{c, name, subjectPrefix(token) + "desk"}, nil
}

// Serve passes on each question, one at a time, until Close. Its answer may be
// given later, or never. Serve returns ErrDuplicateName if another serves the service.
func (s *Service) Serve(ctx context.Context, receive func(question []byte, answer func([]byte))) error {
	switch _, err := s.ask(ctx, nil, serviceProbe); {
	case err == nil:
		return fmt.Errorf("%w: %q is being served already", ErrDuplicateName, s.name)
	case !errors.Is(err, ErrNoAnswer):
		return err
	}
	return s.conn.subscribe(s.subject, serviceQuestions, serviceBytes, func(msg *nats.Msg) {
		answer := func(data []byte) { s.conn.respond(msg, data) }
		if len(msg.Data) == 0 {
			answer(nil)
		} else {
			receive(msg.Data, answer)
		}
	})
}

// Ask puts a question, which must not be empty, once. It returns ErrNoAnswer
// only when patience has run out, so it can be called in a loop.
func (s *Service) Ask(ctx context.Context, question []byte, patience time.Duration) ([]byte, error) {
	waited := time.After(patience)
	answer, err := s.ask(ctx, question, patience)
	if errors.Is(err, ErrNoAnswer) {
		select {
		case <-waited:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return answer, err
}

func (s *Service) ask(ctx context.Context, question []byte, patience time.Duration) ([]byte, error) {
	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	answer, err := s.conn.ask(limited, names.Token(s.name), s.subject, question)
	switch {
	case err == nil:
		return answer, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case s.Err() != nil:
		return nil, s.Err()
	case errors.Is(err, nats.ErrMaxPayload):
		return nil, fmt.Errorf("a message of %d bytes is too large for the server; raise its max_payload: %w", len(question), err)
	}
	return nil, ErrNoAnswer
}

// Err is nil until the connection can be of no more use, as when it is denied.
func (s *Service) Err() error { return context.Cause(s.conn.broken) }

// Close sends what is still to go, and disconnects.
func (s *Service) Close() { s.conn.Close() }
