package roster

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// ErrFenced means that others have taken this member for dead, and will hear no more from it.
var ErrFenced = errors.New("fenced out")

const (
	// Tick is how often a keeper, and a member's other timers, look at the clock.
	Tick = 250 * time.Millisecond
	// A keeper reads the roster every poll, and after a notice. Both wait longer for each member,
	// since the roster and its readers grow together.
	poll, pollEach, noticeEach = time.Second, 20 * time.Millisecond, 2 * time.Millisecond
	// renewal is how old a roster may grow before it is written again, so that it does not expire.
	renewal = time.Hour
	// suspectSilence is how long a member whose link is silent has to answer a ping.
	suspectSilence = time.Second
	// Leaving is tried for leaveGrace, and answers are awaited until mostLeaving. The others strike
	// off an entry that stays behind.
	leaveGrace, mostLeaving = 2 * time.Second, 5 * time.Second

	never = time.Duration(math.MaxInt64)
)

// A Holder is the member for which a keeper works.
type Holder interface {
	Witness
	// Stored is told of every roster that is known to have been stored, in order, or why there
	// is none. It must not change it.
	Stored(r *Roster, err error)
	// Linked reports whether the member watches a peer's heartbeats.
	Linked(id uint32) bool
	Standing() Standing
}

type edit struct {
	apply func(*Roster) bool
	done  func(Roster, error)
}

// A Keeper is a member's hold on its roster, from joining to leaving. Each time that it reads
// the roster, it makes all the changes that are then called for, so none depends on a notice
// or on the answer to a write.
type Keeper struct {
	store    store
	detector detector
	holder   Holder
	self     Entry
	// latest is the newest roster that the member has had. All that any members have had are
	// states of one history, which Serial orders.
	latest    Roster
	changedAt time.Duration
	// err is set once the member has no place in the roster. displaced says that another run has.
	err       error
	displaced bool

	busy                   bool
	readAt, due, notBefore time.Duration

	entering          bool
	suspects, accused []uint32
	edits             []edit
	// So many edits had been asked for when the attempt at hand began, and so many are in it.
	asked, applied int
	news           bool
	ackAt          time.Duration // when to tell the roster that its verdicts have been seen
	restoration    restoration

	departure *Departure
	leftAt    time.Duration
	leaving   bool        // a write that takes the member off may have been made
	left      func(error) // nil again once it has been called
}

func newKeeper(s store, r Roster, self Entry) *Keeper {
	now := s.env.Now()
	r.Restoring = nil
	k := &Keeper{
		store: s, detector: detector{env: s.env, self: self.Nonce}, self: self,
		latest: r, changedAt: now, readAt: now, due: now + poll, ackAt: never,
	}
	s.env.After(Tick, k.tick)
	return k
}

// Hold says for whom the keeper works.
func (k *Keeper) Hold(h Holder) { k.holder = h }

// Self is the member's entry, as it joined.
func (k *Keeper) Self() Entry { return k.self }

// Latest is the newest roster that the member has had, for reading.
func (k *Keeper) Latest() *Roster { return &k.latest }

// Displaced reports whether the federation's name has passed to another run, or to none. This
// one can go on for as long as it needs no roster.
func (k *Keeper) Displaced() bool { return k.displaced }

// Notice says that the roster may have changed.
func (k *Keeper) Notice() { k.Refresh(time.Duration(len(k.latest.Members)) * noticeEach) }

// Refresh has the roster read again once the last reading is so old.
func (k *Keeper) Refresh(age time.Duration) {
	if k.readAt+age < k.due {
		k.due = k.readAt + age
		k.wake()
	}
}

// Enter has a late member marked as one that others may have met, once no case is open.
func (k *Keeper) Enter() {
	k.entering = true
	k.Refresh(0)
}

// Suspect replaces the members that are struck off unless they answer a ping at once.
func (k *Keeper) Suspect(ids []uint32) { k.suspects = ids }

// Accuse opens a member's case, whatever it answers.
func (k *Keeper) Accuse(id uint32) {
	if !slices.Contains(k.accused, id) && !k.latest.Dropped(id) {
		k.accused = append(k.accused, id)
		k.Refresh(0)
	}
}

// Needed reports whether the member cannot go on without the roster.
func (k *Keeper) Needed() bool { return len(k.suspects)+len(k.accused) > 0 }

// Edit applies a change to the latest roster, which it stores if apply says so. apply may be called
// several times. done gets the result, ErrFenced or ErrNoServer.
func (k *Keeper) Edit(apply func(*Roster) bool, done func(Roster, error)) {
	if k.edits = append(k.edits, edit{apply, done}); k.err != nil {
		k.store.env.After(0, func() { k.failEdits(k.err) })
	}
	k.Refresh(0)
}

func (k *Keeper) failEdits(err error) {
	edits := k.edits
	k.edits, k.asked, k.applied = nil, 0, 0
	for _, e := range edits {
		e.done(Roster{}, err)
	}
}

// Leave takes the member off. done gets ErrFenced if it had been struck off, or why the entry may remain.
func (k *Keeper) Leave(d Departure, done func(error)) {
	k.departure, k.left, k.leftAt, k.notBefore = &d, done, k.store.env.Now(), 0
	if k.err != nil {
		k.store.env.After(0, k.concludeLeave)
		return
	}
	k.store.env.After(mostLeaving, func() { k.finish(fmt.Errorf("%w: the roster is out of reach", ErrNoServer)) })
	k.Refresh(0)
}

func (k *Keeper) concludeLeave() {
	if k.leaving || k.displaced {
		k.finish(nil)
	} else {
		k.finish(k.err)
	}
}

func (k *Keeper) finish(err error) {
	if left := k.left; left != nil {
		k.left, k.err = nil, fmt.Errorf("%w: %q has left", ErrFenced, k.self.Name)
		k.failEdits(k.err)
		left(err)
	}
}

func (k *Keeper) tick() {
	if k.err != nil {
		return
	}
	k.store.env.After(Tick, k.tick)
	watched := k.watched()
	k.detector.round(watched)
	if slices.ContainsFunc(watched, k.dead) || k.store.env.Now() >= k.ackAt || k.restoration.active {
		k.Refresh(Tick)
	}
	k.wake()
}

// watched is the members to ping. Each watches the next in the roster, and those after it for as
// long as they fail to answer, so every entry has one watcher.
func (k *Keeper) watched() (watched []Entry) {
	members := k.latest.Members
	if k.restoration.active {
		return k.restoration.unheard
	}
	for _, e := range members {
		if slices.Contains(k.suspects, e.ID) {
			watched = append(watched, e)
		}
	}
	self := k.latest.index(k.self.ID)
	for i := 1; i < len(members); i++ {
		e := members[(self+i)%len(members)]
		if k.holder != nil && k.holder.Linked(e.ID) && !slices.Contains(k.suspects, e.ID) {
			break
		}
		if watched = append(watched, e); !k.detector.doubted(e) {
			break
		}
	}
	return watched
}

func (k *Keeper) dead(e Entry) bool {
	// Nobody depends on an observer, so what it alone cannot hear counts for nothing.
	hasty := slices.Contains(k.suspects, e.ID) && !k.self.Expendable
	return k.detector.dead(e, k.restoration.active) || (hasty && k.detector.gone(e, absentFor, suspectSilence))
}

// wake reads the roster if that is due, or sets a timer if it will be before the next tick.
func (k *Keeper) wake() {
	env := k.store.env
	switch wait := max(k.due, k.notBefore) - env.Now(); {
	case k.busy || k.err != nil:
	case wait <= 0:
		k.busy, k.readAt, k.due, k.asked = true, env.Now(), never, len(k.edits)
		k.store.attempt(k.decide, k.conclude)
	case wait < Tick:
		k.busy = true
		env.After(min(wait, 20*time.Millisecond), func() { k.busy = false; k.wake() })
	}
}

func (k *Keeper) decide(r *reading) action {
	k.applied, k.news = 0, false
	mine := !r.foreign && r.Run == k.latest.Run
	switch {
	case k.err != nil:
		return keep
	case r.blank, mine && r.Serial < k.latest.Serial, mine && r.Restoring != nil:
		return k.restore(r)
	case !mine:
		return confirm
	}
	if k.adopt(&r.Roster); !r.Has(k.self.ID) {
		return keep
	}
	before := r.outline()
	if k.departure != nil {
		k.leaving = true
		r.Leave(k.self.ID, *k.departure)
	} else if !k.amend(&r.Roster) {
		return keep
	}
	r.Serial++
	k.news = r.outline() != before
	return write
}

// amend makes the changes that a member owes the roster, and reports whether there were any.
func (k *Keeper) amend(r *Roster) (changed bool) {
	// Only a case that has been stored is heard, since a witness cannot take its freezing back.
	switch self := r.Members[r.index(k.self.ID)]; {
	case k.holder == nil:
	case r.Tolerant:
		changed = r.Testify(self, k.holder)
	default:
		changed = r.vouch(self, k.holder.Standing())
	}
	for _, id := range k.accused {
		changed = r.Accuse(id) || changed
	}
	for _, e := range slices.Clone(r.Members) {
		if k.dead(e) {
			r.Strike(e.ID)
			changed = true
		}
	}
	for k.applied = 0; k.applied < k.asked; k.applied++ {
		changed = k.edits[k.applied].apply(r) || changed
	}
	self, now := &r.Members[r.index(k.self.ID)], k.store.env.Now()
	if k.entering && self.Late && !self.Entered && r.Settled() {
		self.Entered, changed = true, true
	}
	if changed || now >= k.ackAt || now-k.changedAt > renewal {
		self.Seen, changed = k.latest.Serial, true
	}
	return r.prune() || changed
}

// adopt takes a roster that has been stored, and is no older than the latest.
func (k *Keeper) adopt(r *Roster) {
	now := k.store.env.Now()
	if k.restoration = (restoration{}); r.Serial != k.latest.Serial {
		k.latest, k.changedAt = r.Clone(), now
	}
	i := r.index(k.self.ID)
	if i < 0 {
		k.err = fmt.Errorf("%w: %q was out of reach for so long that others took it for dead; join again", ErrFenced, k.self.Name)
		return
	}
	k.accused = slices.DeleteFunc(k.accused, r.Dropped)
	// Writing is put off, so that one write covers several verdicts, and not all write at once.
	if !slices.ContainsFunc(r.Drops, func(d Drop) bool { return d.Final && d.Closed > r.Members[i].Seen }) {
		k.ackAt = never
	} else if k.ackAt == never {
		k.ackAt = now + time.Duration(k.store.env.Random()%uint64(k.period()))
	}
	if k.holder != nil && k.departure == nil {
		k.holder.Stored(&k.latest, nil)
	}
}

func (k *Keeper) period() time.Duration {
	return max(poll, time.Duration(len(k.latest.Members))*pollEach)
}

func (k *Keeper) conclude(r *reading, err error) {
	defer func() { k.busy = false; k.wake() }()
	now := k.store.env.Now()
	if err != nil {
		k.due, k.notBefore = now, now+k.store.pause()
		k.fail(err)
		return
	}
	if k.due = min(k.due, now+k.period()); k.news {
		k.store.env.Notify()
	}
	switch {
	case k.err != nil:
	case k.leaving && k.departure != nil && r.Run == k.latest.Run && !r.Has(k.self.ID):
		k.finish(nil)
		return
	case r.foreign || r.Run != k.latest.Run:
		k.displaced = true
		k.err = fmt.Errorf("%w: %q was out of reach, or the server lost its store, and the federation's name has passed on; join again", ErrFenced, k.self.Name)
	case r.Restoring != nil:
		k.due = min(k.due, now+Tick)
		return
	case r.Serial != k.latest.Serial:
		if k.adopt(&r.Roster); !r.Settled() && k.news {
			k.due = now // this member is a witness too
		}
	}
	if k.err != nil {
		k.fail(k.err)
		return
	}
	edits := k.edits[:k.applied]
	k.edits, k.applied = k.edits[k.applied:], 0
	for _, e := range edits {
		e.done(r.Clone(), nil)
	}
}

// fail tells all that wait for the roster, if a failure is one that lasts.
func (k *Keeper) fail(err error) {
	if k.err == nil && !errors.Is(err, ErrConflict) {
		k.detector.reset()
	}
	switch lasting := k.store.unreachable(); {
	case k.err != nil && k.departure != nil:
		k.concludeLeave()
	case k.err != nil:
		k.tell(k.err)
	case k.departure != nil:
		_, final := errors.AsType[FinalError](err)
		if tried := k.readAt >= k.leftAt && k.store.env.Now()-k.leftAt >= leaveGrace; final || (tried && k.store.failure != nil) {
			k.finish(err)
		}
	case lasting != nil:
		k.tell(lasting)
	}
}

func (k *Keeper) tell(err error) {
	if k.failEdits(err); k.holder != nil {
		k.holder.Stored(nil, err)
	}
}
