package client

import (
	"context"
	"crypto/rand"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/warpbus/warpbus/internal/bus/roster"
)

const (
	// A member drops questions past these bounds. Every other member may have one.
	pendingQuestions = 2 * MaxMembers
	pendingBytes     = 4 << 20
	// noResponders is the server's status when nothing listens on a subject.
	noResponders = "503"
)

func subjectPrefix(federation string) string { return "warpbus." + federation + "." }

// Replies name their federation, so that permissions can keep them in it.
func inboxPrefix(federation string) string { return "_INBOX.warpbus." + federation }

// Serve answers questions of a kind, from members and watchers, one at a time.
func (s *Session) Serve(kind string, answer func(question []byte) []byte) error {
	sub, err := s.conn.Subscribe(s.prefix+"*."+kind+"."+nonceToken(s.self.Nonce), func(msg *nats.Msg) {
		// An answer that the member's permissions forbid would end its connection.
		if strings.HasPrefix(msg.Reply, inboxPrefix(s.federation)+".") {
			_ = msg.Respond(answer(msg.Data))
		}
	})
	if err != nil {
		return err
	}
	return sub.SetPendingLimits(pendingQuestions, pendingBytes)
}

// Ask puts a question of a kind to a member, once.
func (s *Session) Ask(ctx context.Context, kind string, of roster.Entry) ([]byte, error) {
	msg, err := s.conn.RequestWithContext(ctx, s.Subject(kind, nonceToken(of.Nonce)), nil)
	if err != nil {
		return nil, err
	}
	return msg.Data, nil
}

// A Poll is one question to several members at once.
type Poll struct {
	Members  []roster.Entry
	Kind     string
	Question []byte
	// Patience is how long the members have to answer.
	Patience time.Duration
}

// A Reply is the outcome of a Poll for one member.
type Reply struct {
	Data []byte
	// Answered is false if patience ran out, or if the member is Absent.
	Answered, Absent bool
}

// Poll returns a reply for each member, in their order.
func (s *Session) Poll(ctx context.Context, p Poll) ([]Reply, error) {
	return s.conn.poll(ctx, s.federation, s.token, p)
}

func (c *conn) poll(ctx context.Context, federation, asker string, p Poll) ([]Reply, error) {
	inbox := inboxPrefix(federation) + "." + rand.Text() + "."
	arrivals := make(chan *nats.Msg, len(p.Members))
	sub, err := c.ChanSubscribe(inbox+"*", arrivals)
	if err != nil {
		return nil, c.unreachable(err)
	}
	defer func() { _ = sub.Unsubscribe() }() // it fails only if the connection is closed
	for i, e := range p.Members {
		subject := subjectPrefix(federation) + asker + "." + p.Kind + "." + nonceToken(e.Nonce)
		if err := c.PublishRequest(subject, inbox+strconv.Itoa(i), p.Question); err != nil {
			return nil, c.unreachable(err)
		}
	}
	replies, deadline := make([]Reply, len(p.Members)), time.After(p.Patience)
	for range p.Members {
		select {
		case msg := <-arrivals:
			if i, err := strconv.Atoi(strings.TrimPrefix(msg.Subject, inbox)); err == nil && i >= 0 && i < len(replies) {
				absent := msg.Header.Get("Status") == noResponders
				replies[i] = Reply{Data: msg.Data, Answered: !absent, Absent: absent}
			}
		case <-deadline:
			if !c.IsConnected() {
				return nil, c.unreachable(nats.ErrDisconnected)
			}
			return replies, nil
		case <-c.broken.Done():
			return nil, context.Cause(c.broken)
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return replies, nil
}
