package roster

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/warpbus/warpbus/internal/bus/link"
)

var (
	// ErrNoServer means that no NATS server with JetStream could be reached.
	ErrNoServer = errors.New("no server")
	// ErrConflict is a store's answer to a write whose revision is not the latest.
	ErrConflict = errors.New("the roster changed meanwhile")
)

// A FinalError is a store's failure that trying again will not mend.
type FinalError struct{ Err error }

func (e FinalError) Error() string { return e.Err.Error() }
func (e FinalError) Unwrap() error { return e.Err }

// An Answer is the outcome of a ping.
type Answer uint8

// The answers.
const (
	Alive Answer = iota
	// Absent is the server's word that nothing listens.
	Absent
	// Unsent means that this end has no connection.
	Unsent
)

// Everyone is the nonce for a ping that any member of any run of the federation answers.
const Everyone = 0

// An Env is the world of this package's state machines. Its calls return at once. It calls
// back later, one call at a time, and never during a call into a machine.
type Env interface {
	Now() time.Duration
	After(wait time.Duration, then func())
	Random() uint64
	// Get reads the roster from any replica, so perhaps as it once was. One that was deleted
	// has no value, and one that was never written has revision 0 too.
	Get(done func(value []byte, revision uint64, err error))
	// Put replaces a revision with a value, or deletes it if that is nil. After any error but
	// ErrConflict, it may have done so, or may yet.
	Put(value []byte, revision uint64, done func(error))
	// Ping asks whether a member lives. The answer may come late, or never.
	Ping(nonce uint64, done func(Answer))
	// Notify tells the others that the roster has changed. They may miss it.
	Notify()
}

// A reading is what a Get has found.
type reading struct {
	Roster
	// blank says that the store knows nothing of the federation, and foreign that another
	// version wrote the roster, of which only the members' names and nonces are then known.
	blank, foreign bool
}

// An action is what to do about a reading.
type action uint8

const (
	keep action = iota
	write
	// confirm writes back what was read. That succeeds only if it is the latest, so it is how
	// a decision avoids resting on a stale replica.
	confirm
)

// A store makes one transaction at a time, and says how long to pause after a failure.
type store struct {
	env Env
	// patience is how long it may be out of reach before that is an error.
	patience time.Duration

	value   []byte // the last that was decoded
	decoded reading

	backoff, reached time.Duration
	failure          error
}

// attempt reads, lets decide change the reading, and acts. It calls done with the result.
func (s *store) attempt(decide func(*reading) action, done func(*reading, error)) {
	if s.failure == nil {
		s.reached = s.env.Now()
	}
	finish := func(r *reading, err error) {
		if s.failure = err; err == nil {
			s.backoff = 0
		} else if errors.Is(err, ErrConflict) {
			s.failure = nil
		}
		done(r, err)
	}
	s.env.Get(func(value []byte, revision uint64, err error) {
		if err != nil {
			finish(nil, err)
			return
		}
		r := s.decode(value, revision)
		switch decide(r) {
		case keep:
			finish(r, nil)
			return
		case write:
			if value = nil; len(r.Members) > 0 {
				value, _ = json.Marshal(&r.Roster) // it has nothing that JSON lacks
			}
		case confirm:
			if revision == 0 { // a deletion would say that a run has ended
				value, _ = json.Marshal(&Roster{Version: Version, Wire: link.Version})
			}
		}
		s.env.Put(value, revision, func(err error) { finish(r, err) })
	})
}

func (s *store) decode(value []byte, revision uint64) *reading {
	if value == nil {
		return &reading{blank: revision == 0}
	}
	if !bytes.Equal(value, s.value) || s.value == nil {
		s.value, s.decoded = value, decode(value)
	}
	r := s.decoded
	r.Roster = r.Clone()
	return &r
}

func decode(value []byte) (r reading) {
	// A field of another type is skipped, and the rest are still read.
	err := json.Unmarshal(value, &r.Roster)
	r.foreign = err != nil || r.Version != Version || r.Wire != link.Version
	r.blank = !r.foreign && len(r.Members) == 0
	return r
}

// Decode reads a stored roster. It returns ErrVersion, and what it can, if another version wrote it.
func Decode(value []byte) (Roster, error) {
	r := decode(value)
	if r.foreign {
		return r.Roster, r.versionError()
	}
	return r.Roster, nil
}

func (r *Roster) versionError() error {
	who := "the federation's name is used"
	if len(r.Members) > 0 {
		who = fmt.Sprintf("%q takes part", r.Members[0].Name)
	}
	return fmt.Errorf("%w: %s with wire version %d, and this program has %d; give all members one release of warpbus, or use another federation's name",
		ErrVersion, who, max(r.Wire, 1), link.Version)
}

// pause is how long to wait after a failed attempt.
func (s *store) pause() time.Duration {
	longest := 100 * time.Millisecond
	if s.failure != nil {
		longest *= 4
	}
	s.backoff = min(max(2*s.backoff, time.Millisecond), longest)
	return time.Duration(s.env.Random() % uint64(s.backoff))
}

// unreachable returns an error once the store has failed for good, or for too long.
func (s *store) unreachable() error {
	if final, ok := errors.AsType[FinalError](s.failure); ok {
		return final.Err
	}
	if s.failure != nil && s.env.Now()-s.reached > s.patience {
		return fmt.Errorf("%w: the roster is out of reach: %s", ErrNoServer, s.failure.Error())
	}
	return nil
}
