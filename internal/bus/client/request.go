package client

import (
	"context"
	"crypto/rand"
	"fmt"
	"strconv"
	"strings"
	"sync"

	"github.com/nats-io/nats.go"
)

const (
	// noResponders is the server's status when nothing listens on a subject.
	noResponders = "503"
	// partHeader numbers the parts of an answer that exceeds one message, as "2/5".
	partHeader = "Warpbus-Part"
	partMargin = 64 // for that header
	mostAnswer = 64 << 20
	// limitMark, in the last token of a reply subject, precedes the asker's max_payload.
	limitMark = "~"
)

// requests are the questions that await answers.
type requests struct {
	mu      sync.Mutex
	inbox   string // a token that is this conn's own
	last    uint64
	pending map[string]*request

	subscribing sync.Mutex
	subscribed  bool
}

type request struct {
	parts  int
	answer []byte
	done   func(Reply)
}

// listenForReplies subscribes at the first question. A watcher of all federations is
// answered under each one's name.
func (c *conn) listenForReplies() error {
	q := &c.requests
	q.subscribing.Lock()
	defer q.subscribing.Unlock()
	if q.subscribed {
		return nil
	}
	q.inbox, q.pending, q.subscribed = rand.Text(), map[string]*request{}, true
	prefix := c.inbox
	if prefix == inboxPrefix(watcherToken) {
		prefix = inboxPrefix("*")
	}
	return c.subscribe(prefix+"."+q.inbox+".*", nats.DefaultSubPendingMsgsLimit, mostAnswer, q.hear)
}

// request puts a question once. done, which must not block, is called at most once.
func (c *conn) request(federation, subject string, question []byte, done func(Reply)) (forget func(), err error) {
	nc, err := c.live()
	if err == nil {
		err = c.listenForReplies()
	}
	if err != nil {
		return nil, err
	}
	q := &c.requests
	q.mu.Lock()
	q.last++
	token := strconv.FormatUint(q.last, 36) + limitMark + strconv.FormatInt(c.MaxPayload(), 10)
	q.pending[token] = &request{done: done}
	q.mu.Unlock()
	forget = func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		delete(q.pending, token)
	}
	if err := nc.PublishRequest(subject, inboxPrefix(federation)+"."+q.inbox+"."+token, question); err != nil {
		forget()
		return nil, err
	}
	return forget, nil
}

func (q *requests) hear(msg *nats.Msg) {
	token := msg.Subject[strings.LastIndexByte(msg.Subject, '.')+1:]
	q.mu.Lock()
	defer q.mu.Unlock()
	r, part, parts := q.pending[token], 1, 1
	if text := msg.Header.Get(partHeader); text != "" {
		_, _ = fmt.Sscanf(text, "%d/%d", &part, &parts) // a bad one ends the answer
	}
	if r == nil || part != r.parts+1 || len(r.answer) > mostAnswer {
		return // an answer with a part lost is lost
	}
	if r.parts, r.answer = part, append(r.answer, msg.Data...); part >= parts {
		absent := msg.Header.Get("Status") == noResponders
		delete(q.pending, token)
		r.done(Reply{Data: r.answer, Answered: !absent, Absent: absent})
	}
}

// ask returns nats.ErrNoResponders if nothing listens.
func (c *conn) ask(ctx context.Context, federation, subject string, question []byte) ([]byte, error) {
	replies := make(chan Reply, 1)
	forget, err := c.request(federation, subject, question, func(r Reply) { replies <- r })
	if err != nil {
		return nil, err
	}
	defer forget()
	select {
	case r := <-replies:
		if r.Absent {
			return nil, nats.ErrNoResponders
		}
		return r.Data, nil
	case <-c.broken.Done():
		return nil, context.Cause(c.broken)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// respond answers in parts that fit the servers at both ends. Its asker must bear a loss.
func (c *conn) respond(question *nats.Msg, answer []byte) {
	nc, err := c.live()
	if err != nil || question.Reply == "" {
		return
	}
	limit := int(nc.MaxPayload())
	if theirs, err := strconv.Atoi(question.Reply[strings.LastIndex(question.Reply, limitMark)+1:]); err == nil {
		limit = min(limit, theirs)
	}
	if len(answer) <= limit {
		_ = nc.Publish(question.Reply, answer)
		return
	}
	room := max(limit-partMargin, partMargin)
	for i, parts := 0, (len(answer)+room-1)/room; i < parts; i++ {
		_ = nc.PublishMsg(&nats.Msg{
			Subject: question.Reply, Data: answer[i*room : min(len(answer), (i+1)*room)],
			Header: nats.Header{partHeader: {fmt.Sprintf("%d/%d", i+1, parts)}},
		})
	}
}
