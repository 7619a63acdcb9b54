package roster

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/warpbus/warpbus/internal/bus/link"
)

var (
	// ErrDuplicateName means that a live member has the name already.
	ErrDuplicateName = errors.New("the name is taken")
	// ErrExpectMismatch means that members disagree on how many to wait for.
	ErrExpectMismatch = errors.New("federates expect different numbers of members")
	// ErrPolicyMismatch means that they disagree on what to do when one is lost.
	ErrPolicyMismatch = errors.New("federates have different policies")
	// ErrVersion means that members speak different versions of the wire format.
	ErrVersion = errors.New("another version of warpbus")
)

// These say why a member is still waiting to join.
var (
	errNoFounders = errors.New("it expects 0 members, so it waits for founders, and they have not all joined; founders set Expect or --expect to their number")
	errRunning    = errors.New("it joins only as a founder, and a run of this name is under way")
	errRestoring  = errors.New("the server has lost the roster, and the members are putting it back")
	errUnsettled  = errors.New("a member was lost, and the others have yet to say whether the run goes on")
)

// MaxMembers bounds a federation. Its roster must also fit one NATS message.
const MaxMembers = 2048

const (
	// joinPoll backs up the notice of a change, which can be lost.
	joinPoll = time.Second
	joinTick = 100 * time.Millisecond
	// A namesake has crashed if it is absent, or silent for namesakeSilence.
	namesakeSilence = 5 * time.Second
	// censusWait is how long a ping to everyone may take, if the server does not say that nobody listens.
	censusWait = 300 * time.Millisecond
	// withdrawalGrace is how long a joiner that gives up tries to learn whether it has joined.
	withdrawalGrace = time.Second
)

// An Application is what a member joins with.
type Application struct {
	// Self has all but an ID and its lateness.
	Self Entry
	// Terms that expect no founders make a member wait until those have all joined, and enter late.
	Terms Terms
	// Patience is how long the roster may be out of reach before that is ErrNoServer.
	Patience time.Duration
}

// A Joiner enters a member in a roster, past any that have crashed.
type Joiner struct {
	Application
	store    store
	detector detector
	done     func(*Keeper, error) // nil once it has been called

	busy, again bool
	readAt      time.Duration
	wrote       bool // a write with this member in it may have been made
	withdrawn   error

	// What the last reading led to.
	why, refusal error
	watched      []Entry
	findings     [3]int
	news         bool

	// The census asks whether a roster that the store lacks has members all the same.
	censusBegun bool
	censusEnds  time.Duration
}

// Join begins to join, and calls done once. Its errors are those above, ErrNoServer, and a store's final ones.
func Join(env Env, a Application, done func(*Keeper, error)) *Joiner {
	j := &Joiner{Application: a, store: store{env: env, patience: a.Patience}, done: done}
	j.detector = detector{env: env, self: a.Self.Nonce, answered: j.heard}
	j.Notice()
	env.After(joinTick, j.tick)
	return j
}

// Notice says that the roster may have changed.
func (j *Joiner) Notice() {
	if j.again = j.busy; !j.busy && j.done != nil {
		j.busy, j.readAt = true, j.store.env.Now()
		j.store.attempt(j.decide, j.conclude)
	}
}

// Waiting says what the joiner waits for, or is nil.
func (j *Joiner) Waiting() error { return j.why }

// Withdraw gives up with an error, unless it turns out that the member has joined. It has to
// know: an entry that nobody owns would hold the others up.
func (j *Joiner) Withdraw(cause error) {
	if j.withdrawn != nil {
		return
	}
	if j.withdrawn = cause; j.why != nil {
		j.withdrawn = fmt.Errorf("%w: %w", cause, j.why)
	}
	if !j.wrote {
		j.finish(nil, j.withdrawn)
		return
	}
	j.store.env.After(withdrawalGrace, func() { j.finish(nil, j.withdrawn) })
	j.Notice()
}

// Abandon gives up at once, when the store will never be reached again.
func (j *Joiner) Abandon(cause error) { j.finish(nil, cause) }

func (j *Joiner) finish(k *Keeper, err error) {
	if done := j.done; done != nil {
		j.done = nil
		done(k, err)
	}
}

func (j *Joiner) tick() {
	if j.done == nil {
		return
	}
	j.store.env.After(joinTick, j.tick)
	j.detector.round(j.watched)
	if now := j.store.env.Now(); !j.busy && (now-j.readAt >= joinPoll || errors.Is(j.why, errRestoring) || j.count() != j.findings) {
		j.Notice()
	}
}

// heard goes on at once when the last of the members has answered.
func (j *Joiner) heard() {
	if j.findings[0] < len(j.watched) && !slices.ContainsFunc(j.watched, func(e Entry) bool { return !j.detector.alive(e) }) {
		j.Notice()
	}
}

// count sums up what the pings have found, so that a change in that is noticed.
func (j *Joiner) count() (n [3]int) {
	for _, e := range j.watched {
		for i, holds := range [...]bool{j.detector.alive(e), j.detector.dead(e, true), j.vanished(e)} {
			if holds {
				n[i]++
			}
		}
	}
	return n
}

func (j *Joiner) vanished(e Entry) bool { return j.detector.gone(e, absentFor, namesakeSilence) }
func (j *Joiner) isSelf(e Entry) bool   { return e.Nonce == j.Self.Nonce }

func (j *Joiner) isNamesake(e Entry) bool { return e.Name == j.Self.Name }

func (j *Joiner) conclude(r *reading, err error) {
	if j.done == nil {
		return
	}
	if err != nil {
		if j.store.failure != nil {
			j.detector.reset()
		}
		if err := j.store.unreachable(); err != nil {
			j.finish(nil, cmp.Or(j.withdrawn, err))
			return
		}
		j.store.env.After(j.store.pause(), func() { j.busy = false; j.Notice() })
		return
	}
	if j.news {
		j.store.env.Notify()
	}
	switch i := slices.IndexFunc(r.Members, j.isSelf); {
	case i >= 0:
		j.finish(newKeeper(j.store, r.Roster, r.Members[i]), nil)
	case j.withdrawn != nil && !j.again, j.refusal != nil:
		j.finish(nil, cmp.Or(j.withdrawn, j.refusal))
	default:
		j.detector.round(j.watched)
		if j.busy, j.findings = false, j.count(); j.again {
			j.Notice()
		}
	}
}

func (j *Joiner) decide(r *reading) action {
	j.why, j.refusal, j.watched, j.news = nil, nil, nil, false
	switch {
	case j.done == nil, slices.ContainsFunc(r.Members, j.isSelf):
		j.news = r.Started && j.wrote
		return keep
	case j.withdrawn != nil:
		return confirm // which also undoes a write that is still on its way
	case r.blank && j.Terms.Expect > 0 && !j.censusOver():
		j.why = errRestoring
		return keep
	}
	before := r.outline()
	struck := j.clear(r)
	j.judge(r)
	switch {
	case j.why == nil && j.refusal == nil:
		r.admit(j.Self)
		j.wrote, j.news = true, struck || r.Started != before.started
	case struck:
		j.news = true
	case j.refusal != nil:
		return confirm
	default:
		return keep
	}
	r.Serial++
	return write
}

// censusOver reports whether the name can be taken for free.
func (j *Joiner) censusOver() bool {
	env := j.store.env
	if !j.censusBegun {
		j.censusBegun, j.censusEnds = true, env.Now()+censusWait
		env.Ping(Everyone, func(a Answer) {
			switch a {
			case Alive:
				j.censusEnds = env.Now() + settling
			case Absent:
				j.censusEnds = 0
			case Unsent:
				j.censusBegun = false
			}
			j.Notice()
		})
	}
	return env.Now() >= j.censusEnds
}

// clear takes the dead out of a roster, or begins a new run if the old one is over. It reports
// whether it has struck anyone off a run that goes on.
func (j *Joiner) clear(r *reading) (struck bool) {
	// The return of a name is evidence of a crash, and then nobody's time-out is waited for.
	i := slices.IndexFunc(r.Members, j.isNamesake)
	crashed := i >= 0 && j.vanished(r.Members[i])
	dead := func(e Entry) bool { return j.detector.dead(e, true) || (crashed && j.isNamesake(e)) }
	over := !slices.ContainsFunc(r.Members, func(e Entry) bool { return !dead(e) && (!crashed || !j.vanished(e)) })
	switch {
	case r.foreign && (!over || len(r.Members) == 0):
	case over, r.Desertion != nil, r.Failed != "",
		// The others in such a run are about to stop, if they have not yet noticed.
		crashed && r.Started && !r.Tolerant && r.Members[i].counts():
		j.watched = r.Members
		*r = reading{Roster: Roster{Version: Version, Wire: link.Version, Run: j.store.env.Random(), Terms: j.Terms}}
	case r.Restoring == nil:
		for _, e := range slices.Clone(r.Members) {
			if dead(e) {
				r.Strike(e.ID)
				struck = true
			}
		}
	}
	return struck
}

// judge finds what stands in the joiner's way, if anything.
func (j *Joiner) judge(r *reading) {
	if !r.foreign && !r.Started && j.Terms.Expect == 0 {
		j.why = errNoFounders
		return
	}
	var objection error
	switch {
	case r.foreign:
		objection = r.versionError()
	case r.Restoring != nil:
		j.why = errRestoring
	case r.Started && j.Self.FounderOnly:
		j.why = errRunning
	case !r.Tolerant && !r.Settled():
		j.why = errUnsettled
	default:
		objection = j.objection(&r.Roster)
	}
	if j.why == nil && objection == nil && !r.Started && len(r.Members)+1 < r.Expect {
		return // whoever completes the founders makes sure of them
	}
	j.watched = slices.Clone(r.Members)
	someone := slices.ContainsFunc(r.Members, j.detector.alive)
	awaited := slices.IndexFunc(r.Members, func(e Entry) bool {
		matters := j.isNamesake(e) || !someone || (objection == nil && (!r.Started || !e.Expendable))
		return matters && !j.detector.alive(e)
	})
	if j.why == nil && awaited >= 0 {
		j.why = fmt.Errorf("%q is in the roster and does not answer; it is struck off after its time-out", r.Members[awaited].Name)
	} else if j.why == nil {
		j.refusal = objection
	}
}

func (j *Joiner) objection(r *Roster) error {
	switch {
	case slices.ContainsFunc(r.Members, j.isNamesake):
		return fmt.Errorf("%w: the federation has a member %q; choose another name", ErrDuplicateName, j.Self.Name)
	case j.Terms.Expect != 0 && j.Terms.Expect != r.Expect:
		return fmt.Errorf("%w: %q expects %d, and %q expects %d", ErrExpectMismatch, j.Self.Name, j.Terms.Expect, r.Members[0].Name, r.Expect)
	case j.Terms.Expect != 0 && j.Terms.Tolerant != r.Tolerant:
		return fmt.Errorf("%w: %q and %q differ on whether to go on without a lost member", ErrPolicyMismatch, j.Self.Name, r.Members[0].Name)
	case len(r.Members) >= MaxMembers:
		return fmt.Errorf("the federation is full, at %d members", MaxMembers)
	}
	return nil
}

// admit adds a member, and starts the run if that completes the founders.
func (r *Roster) admit(e Entry) {
	r.LastID++
	e.ID, e.Late, e.Seen = r.LastID, r.Started, r.Serial+1
	r.Members = append(r.Members, e)
	if !r.Started && len(r.Members) == r.Expect {
		r.Started = true
		for _, e := range r.Members {
			r.Origin = min(r.Origin, e.Start)
		}
	}
}
