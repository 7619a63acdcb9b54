package bus

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

var (
	// ErrDuplicateName means that a live member has the name already.
	ErrDuplicateName = errors.New("the name is taken")
	// ErrExpectMismatch means that members disagree on how many to wait for.
	ErrExpectMismatch = errors.New("federates expect different numbers of members")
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
	self   Entry
	expect int
	alive  map[uint64]bool // by nonce, of those that have been pinged

	suspects []Entry // must be pinged before a decision
	refusal  error
}

// enter adds the seat's member to the roster, past any that have crashed.
func (s *Seat) enter(ctx context.Context, expect int) error {
	a := &applicant{self: s.self, expect: expect, alive: map[uint64]bool{}}
	for {
		r, err := s.store.change(ctx, a.edit)
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(r.Members, a.isSelf); i >= 0 {
			s.self, s.run = r.Members[i], r.Run
			if r.Started && !s.self.Late {
				s.notify()
			}
			return nil
		}
		switch {
		case len(a.suspects) > 0:
			s.pingAll(ctx, a.suspects, a.alive)
		case a.refusal != nil:
			return a.refusal
		default:
			if err := s.AwaitChange(ctx); err != nil {
				return err
			}
		}
	}
}

func (a *applicant) isSelf(e Entry) bool { return e.Nonce == a.self.Nonce }

func (a *applicant) isNamesake(e Entry) bool { return e.Name == a.self.Name }

func (a *applicant) isDead(e Entry) bool {
	alive, pinged := a.alive[e.Nonce]
	return pinged && !alive
}

// edit adds the applicant to a roster, or else says what stands in the way.
func (a *applicant) edit(r *Roster) bool {
	a.suspects, a.refusal = nil, nil
	if slices.ContainsFunc(r.Members, a.isSelf) {
		return false
	}
	living := slices.DeleteFunc(slices.Clone(r.Members), a.isDead)
	switch {
	case len(living) == 0:
		*r = Roster{Version: rosterVersion, Run: rand.Uint64(), Expect: a.expect}
	case !r.Started:
		r.Members = living
	default:
		r.Members = slices.DeleteFunc(r.Members, func(e Entry) bool { return e.Expendable && a.isNamesake(e) && a.isDead(e) })
	}
	if a.expect == 0 && !r.Started {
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

func (a *applicant) objection(r *Roster) error {
	switch namesake := slices.IndexFunc(r.Members, a.isNamesake); {
	case namesake >= 0 && a.isDead(r.Members[namesake]):
		return fmt.Errorf("%w: %q does not answer, but the run that it was in goes on; stop the other members, or choose another name",
			ErrDuplicateName, a.self.Name)
	case namesake >= 0:
		return fmt.Errorf("%w: the federation has a member %q; choose another name", ErrDuplicateName, a.self.Name)
	case a.expect != 0 && a.expect != r.Expect:
		return fmt.Errorf("%w: %q expects %d, and %q expects %d", ErrExpectMismatch, a.self.Name, a.expect, r.Members[0].Name, r.Expect)
	case len(r.Members) >= MaxMembers:
		return fmt.Errorf("the federation is full, at %d members", MaxMembers)
	}
	return nil
}

func (s *Seat) pingAll(ctx context.Context, members []Entry, alive map[uint64]bool) {
	answers := make([]bool, len(members))
	var wg sync.WaitGroup
	for i, e := range members {
		wg.Go(func() { answers[i] = s.isAlive(ctx, e) })
	}
	wg.Wait()
	for i, e := range members {
		alive[e.Nonce] = answers[i]
	}
}

// isAlive gives the benefit of the doubt when this end cannot ask.
func (s *Seat) isAlive(ctx context.Context, e Entry) bool {
	for since := time.Now(); ; {
		attempt, cancel := context.WithTimeout(ctx, silentFor/5)
		_, err := s.Ask(attempt, "ping", e)
		cancel()
		if err == nil || !s.conn.IsConnected() || ctx.Err() != nil {
			return true
		}
		if waited := time.Since(since); waited > silentFor || (waited > absentFor && errors.Is(err, nats.ErrNoResponders)) {
			return false
		}
		if s.conn.sleep(ctx, absentFor/8, nil) != nil {
			return true
		}
	}
}
