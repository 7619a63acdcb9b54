package client

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/warpbus/warpbus/internal/bus/roster"
)

// pingLife is how long the answer to a ping is awaited.
const pingLife = 30 * time.Second

// env is a session as the roster's state machines see it. They run under its lock.
type env struct{ *Session }

// Now is the time since the session began.
func (s *Session) Now() time.Duration { return time.Since(s.began) }

// After calls then under the session's lock, unless it has been closed.
func (s *Session) After(wait time.Duration, then func()) {
	time.AfterFunc(wait, func() { s.run(then) })
}

func (s *Session) run(call func()) {
	s.Lock()
	defer s.Unlock()
	if !s.closed {
		call()
	}
}

func (env) Random() uint64 { return rand.Uint64() }

func (e env) Get(done func([]byte, uint64, error)) {
	go func() {
		value, revision, err := e.store.get(context.Background())
		e.run(func() { done(value, revision, err) })
	}()
}

func (e env) Put(value []byte, revision uint64, done func(error)) {
	go func() {
		err := e.store.put(context.Background(), value, revision)
		e.run(func() { done(err) })
	}()
}

func (e env) Ping(nonce uint64, done func(roster.Answer)) {
	answer := func(a roster.Answer) { go e.run(func() { done(a) }) }
	subject := e.Subject("ping", nonceToken(nonce))
	if nonce == roster.Everyone {
		subject = e.Subject("ping", everyone)
	}
	forget, err := e.conn.request(e.federation, subject, nil, func(r Reply) {
		if r.Absent {
			answer(roster.Absent)
		} else {
			answer(roster.Alive)
		}
	})
	if err != nil {
		answer(roster.Unsent)
		return
	}
	now := e.Now()
	for len(e.pings) > 0 && now-e.pings[0].sent > pingLife {
		e.pings[0].forget()
		e.pings = e.pings[1:]
	}
	e.pings = append(e.pings, ping{now, forget})
}

type ping struct {
	sent   time.Duration
	forget func()
}

func (e env) Notify() { e.Transmit(e.Subject("roster", everyone), nil) }
