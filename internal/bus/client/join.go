package client

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/warpbus/warpbus/internal/bus/roster"
)

var (
	// ErrDuplicateName means that a live member has the name already.
	ErrDuplicateName = errors.New("the name is taken")
	// ErrExpectMismatch means that members disagree on how many to wait for.
	ErrExpectMismatch = errors.New("federates expect different numbers of members")
	// ErrPolicyMismatch means that they disagree on what to do when one is lost.
	ErrPolicyMismatch = errors.New("federates have different policies")
)

// These say why a member is still waiting to join.
var (
	errNoFounders = errors.New("it expects 0 members, so it waits for founders, and they have not all joined; founders set Expect or --expect to their number")
	errRunning    = errors.New("it joins only as a founder, and a run of this name is under way")
)

// MaxMembers bounds a federation. Its roster must also fit one NATS message.
const MaxMembers = 2048

const (
	// A member is dead if nothing has listened on its subject for the shorter
	// time, which outlasts a reconnection, or it has not answered for the longer.
	absentFor = 400 * time.Millisecond
	silentFor = 5 * time.Second
	// rosterPoll backs up the notice of a change, which can be lost.
	rosterPoll = time.Second
)

// A joiner is the state of one attempt to enter a roster.
type joiner struct {
	self  roster.Entry
	terms roster.Terms
	alive map[uint64]bool // by nonce, of those that have been pinged

	suspects []roster.Entry // must be pinged before a decision
	refusal  error
}

// enter adds the session's member to the roster, past any that have crashed.
func (s *Session) enter(ctx context.Context, terms roster.Terms) error {
	j := &joiner{self: s.self, terms: terms, alive: map[uint64]bool{}}
	for began, patience := time.Now(), 3*time.Second; ; {
		r, err := s.store.change(ctx, j.edit)
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(r.Members, j.isSelf); i >= 0 {
			s.self, s.run, s.terms = r.Members[i], r.Run, r.Terms
			if r.Started && (!s.self.Late || r.Tolerant) {
				s.notify()
			}
			return nil
		}
		switch {
		case len(j.suspects) > 0:
			s.pingAll(ctx, j.suspects, j.alive, silentFor)
		case j.refusal != nil:
			return j.refusal
		default:
			why := errNoFounders
			if r.Started {
				why = errRunning
				clear(j.alive) // the run may end in a crash
			}
			if time.Since(began) > patience {
				s.conn.logger.Warn("waiting to join: "+why.Error(), "member", s.self.Name, "waited", time.Since(began).Round(time.Second))
				patience *= 2
			}
			if err := s.AwaitChange(ctx); err != nil {
				return fmt.Errorf("%w: %w", err, why)
			}
		}
	}
}

func (j *joiner) isSelf(e roster.Entry) bool { return e.Nonce == j.self.Nonce }

func (j *joiner) isNamesake(e roster.Entry) bool { return e.Name == j.self.Name }

func (j *joiner) isDead(e roster.Entry) bool {
	alive, pinged := j.alive[e.Nonce]
	return pinged && !alive
}

// edit adds the joiner to a roster, or else says what stands in the way.
func (j *joiner) edit(r *roster.Roster) bool {
	j.suspects, j.refusal = nil, nil
	if slices.ContainsFunc(r.Members, j.isSelf) {
		return false
	}
	living := slices.DeleteFunc(slices.Clone(r.Members), j.isDead)
	crashed := slices.IndexFunc(r.Members, func(e roster.Entry) bool { return j.isNamesake(e) && j.isDead(e) })
	// The others in such a run are about to stop, if they have not yet noticed.
	doomed := r.Desertion != nil || r.Started && !r.Tolerant && (len(r.Drops) > 0 || (crashed >= 0 && !r.Members[crashed].Expendable))
	switch {
	case len(living) == 0 || doomed:
		*r = roster.Roster{Version: roster.Version, Run: rand.Uint64(), Terms: j.terms}
	case !r.Started:
		r.Members = living
	case crashed >= 0 && r.Members[crashed].Expendable:
		r.Leave(r.Members[crashed].ID, roster.Departure{Clean: true})
	case crashed >= 0:
		r.Accuse(r.Members[crashed].ID)
	}
	if j.terms.Expect == 0 && !r.Started {
		return false
	}
	waits := r.Started && j.self.FounderOnly
	if !waits {
		j.refusal = j.objection(r)
	}
	if j.refusal != nil || r.Started || len(r.Members)+1 == r.Expect {
		for _, e := range r.Members {
			if _, pinged := j.alive[e.Nonce]; !pinged {
				j.suspects = append(j.suspects, e)
			}
		}
	}
	if j.refusal != nil || len(j.suspects) > 0 || waits {
		return false
	}
	r.LastID++
	self := j.self
	self.ID, self.Late = r.LastID, r.Started
	r.Members = append(r.Members, self)
	if !r.Started && len(r.Members) == r.Expect {
		r.Started = true
		for _, e := range r.Members {
			r.Origin = min(r.Origin, e.Start)
		}
	}
	return true
}

func (j *joiner) objection(r *roster.Roster) error {
	switch {
	case slices.ContainsFunc(r.Members, j.isNamesake):
		return fmt.Errorf("%w: the federation has a member %q; choose another name", ErrDuplicateName, j.self.Name)
	case j.terms.Expect != 0 && j.terms.Expect != r.Expect:
		return fmt.Errorf("%w: %q expects %d, and %q expects %d", ErrExpectMismatch, j.self.Name, j.terms.Expect, r.Members[0].Name, r.Expect)
	case j.terms.Expect != 0 && j.terms.Tolerant != r.Tolerant:
		return fmt.Errorf("%w: %q and %q differ on whether to go on without a lost member", ErrPolicyMismatch, j.self.Name, r.Members[0].Name)
	case len(r.Members) >= MaxMembers:
		return fmt.Errorf("the federation is full, at %d members", MaxMembers)
	}
	return nil
}

// Dead returns those of some members that have left the roster or do not answer.
func (s *Session) Dead(ctx context.Context, ids []uint32) ([]uint32, error) {
	if len(ids) == 0 {
		return nil, nil
	}
	r, err := s.Roster(ctx)
	if err != nil {
		return nil, err
	}
	suspects := slices.DeleteFunc(r.Members, func(e roster.Entry) bool { return !slices.Contains(ids, e.ID) })
	alive := map[uint64]bool{}
	s.pingAll(ctx, suspects, alive, absentFor)
	return slices.DeleteFunc(ids, func(id uint32) bool {
		return slices.ContainsFunc(suspects, func(e roster.Entry) bool { return e.ID == id && alive[e.Nonce] })
	}), nil
}

func (s *Session) pingAll(ctx context.Context, members []roster.Entry, alive map[uint64]bool, patience time.Duration) {
	answers := make([]bool, len(members))
	var wg sync.WaitGroup
	for i, e := range members {
		wg.Go(func() { answers[i] = s.isAlive(ctx, e, patience) })
	}
	wg.Wait()
	for i, e := range members {
		alive[e.Nonce] = answers[i]
	}
}

// isAlive gives the benefit of the doubt when this end cannot ask.
func (s *Session) isAlive(ctx context.Context, e roster.Entry, patience time.Duration) bool {
	for since := time.Now(); ; {
		attempt, cancel := context.WithTimeout(ctx, silentFor/5)
		_, err := s.Ask(attempt, "ping", e)
		cancel()
		if err == nil || !s.conn.IsConnected() || ctx.Err() != nil {
			return true
		}
		if waited := time.Since(since); waited > patience || (waited > absentFor && errors.Is(err, nats.ErrNoResponders)) {
			return false
		}
		if s.conn.sleep(ctx, absentFor/8, nil) != nil {
			return true
		}
	}
}
