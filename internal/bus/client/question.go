package client

import (
	"context"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/warpbus/warpbus/internal/bus/roster"
)

const (
	// A member drops questions past these bounds. Every other member may have one.
	pendingQuestions = 2 * MaxMembers
	pendingBytes     = 4 << 20
)

func subjectPrefix(federation string) string { return "warpbus." + federation + "." }

// Replies name their federation, so that permissions can keep them in it.
func inboxPrefix(federation string) string { return "_INBOX.warpbus." + federation }

// Serve answers questions of a kind, from members and watchers, one at a time.
func (s *Session) Serve(kind string, answer func(question []byte) []byte) error {
	return s.conn.subscribe(s.prefix+"*."+kind+"."+nonceToken(s.self.Nonce), pendingQuestions, pendingBytes, func(msg *nats.Msg) {
		s.respond(msg, answer(msg.Data))
	})
}

func (s *Session) respond(question *nats.Msg, answer []byte) {
	// An answer that the member's permissions forbid would end its connection.
	if strings.HasPrefix(question.Reply, inboxPrefix(s.federation)+".") {
		s.conn.respond(question, answer)
	}
}

// Ask puts a question of a kind to a member, once.
func (s *Session) Ask(ctx context.Context, kind string, of roster.Entry) ([]byte, error) {
	return s.conn.ask(ctx, s.federation, s.Subject(kind, nonceToken(of.Nonce)), nil)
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
	type arrival struct {
		Reply
		from int
	}
	arrivals := make(chan arrival, len(p.Members))
	for i, e := range p.Members {
		subject := subjectPrefix(federation) + asker + "." + p.Kind + "." + nonceToken(e.Nonce)
		forget, err := c.request(federation, subject, p.Question, func(r Reply) { arrivals <- arrival{r, i} })
		if err != nil {
			return nil, c.unreachable(err)
		}
		defer forget()
	}
	replies, deadline := make([]Reply, len(p.Members)), time.After(p.Patience)
	for range p.Members {
		select {
		case a := <-arrivals:
			replies[a.from] = a.Reply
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
