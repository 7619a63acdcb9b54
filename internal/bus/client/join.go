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

// applicant is the state of one attempt to enter a roster.
type applicant struct {
	self  roster.Entry
	terms roster.Terms
	alive map[uint64]bool // by nonce, of those that have been pinged

	suspects []roster.Entry // must be pinged before a decision
	refusal  error
}

// enter adds the session's member to the roster, past any that have crashed.
func (s *Session) enter(ctx context.Context, terms roster.Terms) error {
	a := &applicant{self: s.self, terms: terms, alive: map[uint64]bool{}}
	for {
		r, err := s.store.change(ctx, a.edit)
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(r.Members, a.isSelf); i >= 0 {
			s.self, s.run, s.terms = r.Members[i], r.Run, r.Terms
			if r.Started && (!s.self.Late || r.Tolerant) {
				s.notify()
			}
			return nil
		}
		switch {
		case len(a.suspects) > 0:
			s.pingAll(ctx, a.suspects, a.alive, silentFor)
		case a.refusal != nil:
			return a.refusal
		default:
			if err := s.AwaitChange(ctx); err != nil {
				return err
			}
		}
	}
}

func (a *applicant) isSelf(e roster.Entry) bool { return e.Nonce == a.self.Nonce }

func (a *applicant) isNamesake(e roster.Entry) bool { return e.Name == a.self.Name }

func (a *applicant) isDead(e roster.Entry) bool {
	alive, pinged := a.alive[e.Nonce]
	return pinged && !alive
}

// edit adds the applicant to a roster, or else says what stands in the way.
func (a *applicant) edit(r *roster.Roster) bool {
	a.suspects, a.refusal = nil, nil
	if slices.ContainsFunc(r.Members, a.isSelf) {
		return false
	}
	living := slices.DeleteFunc(slices.Clone(r.Members), a.isDead)
	crashed := slices.IndexFunc(r.Members, func(e roster.Entry) bool { return a.isNamesake(e) && a.isDead(e) })
	// The others in such a run are about to stop, if they have not yet noticed.
	doomed := r.Started && !r.Tolerant && (len(r.Drops) > 0 || (crashed >= 0 && !r.Members[crashed].Expendable))
	switch {
	case len(living) == 0 || doomed:
		*r = roster.Roster{Version: roster.Version, Run: rand.Uint64(), Terms: a.terms}
	case !r.Started:
		r.Members = living
	case crashed >= 0 && r.Members[crashed].Expendable:
		r.Leave(r.Members[crashed].ID, true, nil)
	case crashed >= 0:
		r.Accuse(r.Members[crashed].ID)
	}
	if a.terms.Expect == 0 && !r.Started {
		return false
	}
	a.refusal = a.objection(r)
	if a.refusal != nil || r.Started || len(r.Members)+1 == r.Expect {
		for _, e := range r.Members {
			if _, pinged := a.alive[e.Nonce]; !pinged {
				a.suspects = append(a.suspects, e)
			}
		}
	}
	if a.refusal != nil || len(a.suspects) > 0 {
		return false
	}
	r.LastID++
	self := a.self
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

func (a *applicant) objection(r *roster.Roster) error {
	switch {
	case slices.ContainsFunc(r.Members, a.isNamesake):
		return fmt.Errorf("%w: the federation has a member %q; choose another name", ErrDuplicateName, a.self.Name)
	case a.terms.Expect != 0 && a.terms.Expect != r.Expect:
		return fmt.Errorf("%w: %q expects %d, and %q expects %d", ErrExpectMismatch, a.self.Name, a.terms.Expect, r.Members[0].Name, r.Expect)
	case a.terms.Expect != 0 && a.terms.Tolerant != r.Tolerant:
		return fmt.Errorf("%w: %q and %q differ on whether to go on without a lost member", ErrPolicyMismatch, a.self.Name, r.Members[0].Name)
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
