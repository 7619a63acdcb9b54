package client

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// A hub and its leaf nodes pass members' messages on, but each may have a JetStream of its own, and
// so a roster of its own. Members that wait for founders would then wait for ever. So they announce
// which bucket they use, and one that keeps hearing of another stops.
const (
	announceEvery = time.Second
	// Buckets also differ for a moment when a server has lost its store, so one word is not enough.
	mostMismatches = 3
	// A member that stops says so, since the others will not hear from it again.
	giveUpMark = "!"
	replyMark  = "="
)

// watchForSplit announces the bucket while the member waits, and answers others that do.
func (s *Session) watchForSplit() error {
	var announce func()
	announce = func() {
		if waiting, speaks := s.waiting(); waiting {
			if id := s.store.identity(); speaks && id != "" {
				s.announce(id)
			}
			s.After(announceEvery, announce)
		}
	}
	s.After(announceEvery/4, announce)
	mismatches, last := 0, time.Time{}
	return s.conn.subscribe(s.prefix+"*.bucket."+everyone, pendingQuestions, pendingBytes, func(msg *nats.Msg) {
		text := string(msg.Data)
		theirs, final := strings.TrimLeft(text, giveUpMark+replyMark), strings.HasPrefix(text, giveUpMark)
		if theirs == s.store.identity() || (!final && time.Since(last) < announceEvery/2) {
			return
		}
		var waiting, speaks bool
		if s.run(func() { waiting, speaks = s.waiting() }); !waiting && !speaks {
			return
		}
		if time.Since(last) > 3*announceEvery {
			mismatches = 0
		}
		last = time.Now()
		if _, err := s.store.open(context.Background(), true); err != nil || theirs == s.store.identity() {
			return
		}
		if mismatches++; waiting && (final || mismatches >= mostMismatches) {
			s.announce(giveUpMark + s.store.identity())
			sender, _, _ := strings.Cut(msg.Subject[len(s.prefix):], ".")
			s.conn.breakAfterFlush(fmt.Errorf("%w that keeps one roster for all: %q and %q reach each other, but use different JetStreams, as on a hub and its leaf node; "+
				"give the hub \"jetstream { domain: hub }\", and end every member's server URL in ?domain=hub", ErrNoServer, s.token, sender))
		} else if !waiting && text == theirs {
			s.announce(replyMark + s.store.identity())
		}
	})
}

func (s *Session) announce(text string) { s.Transmit(s.Subject("bucket", everyone), []byte(text)) }

// waiting reports whether the member waits for founders, and whether it speaks for its roster, as
// the oldest does.
func (s *Session) waiting() (waiting, speaks bool) {
	if s.keeper == nil {
		return true, true
	}
	r := s.keeper.Latest()
	return !r.Started, len(r.Members) > 0 && r.Members[0].ID == s.self.ID
}
