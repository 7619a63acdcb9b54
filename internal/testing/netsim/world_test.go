package netsim

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/timemgr"
)

const (
	timeout = 5 * time.Second
	// A short outage is well within the time-out, even next to a heartbeat that was nearly due.
	shortOutage = 1200 * time.Millisecond
	// recovery bounds the time from the last fault until all is well, and again until all have left.
	recovery = 60 * time.Second
)

// A world is one seed's processes and faults.
type world struct {
	*network
	processes []*process
	founders  int
	tolerant  bool
	// harsh allows outages beyond the time-out, so that healthy members may be lost.
	harsh bool
	// Programs think for up to pace, and publish up to 1<<sizeBits bytes. Faults stop at calm.
	pace, calm time.Duration
	sizeBits   int
	wiped      bool
	lostBefore int
	faults     []string
}

func (w *world) faultf(format string, args ...any) {
	w.faults = append(w.faults, fmt.Sprintf("at %v: ", w.now.Round(time.Millisecond))+fmt.Sprintf(format, args...))
}

func pick[T any](w *world, choices ...T) T { return choices[w.random.IntN(len(choices))] }

func newWorld(seed uint64, reached map[string]int) *world {
	w := &world{network: &network{random: rand.New(rand.NewPCG(seed, 17)), reached: reached}}
	w.lostBefore = reached["a lost reply"]
	w.store.wipe()
	w.founders, w.tolerant, w.harsh = 1+w.random.IntN(3), w.chance(50), w.chance(20)
	w.pace, w.calm, w.sizeBits = time.Second, pick(w, 2*time.Second, 5*time.Second), pick(w, 6, 6, 6, 17)
	w.frameLoss, w.noticeLoss, w.staleReads, w.lostReplies = pick(w, 0, 0, 10), pick(w, 0, 50), pick(w, 0, 60), pick(w, 0, 0, 5)
	for i := range w.founders + w.random.IntN(4) {
		w.at(w.within(w.calm*time.Duration(1+i)/6), func() { w.spawn(fmt.Sprint("m", i), i < w.founders) })
	}
	for range w.random.IntN(4) {
		w.at(w.within(w.calm), w.strike)
	}
	w.at(w.calm, func() { w.frameLoss, w.noticeLoss, w.staleReads, w.lostReplies = 0, 0, 0, 0 })
	return w
}

func (w *world) spawn(name string, founder bool) {
	p := &process{world: w, heard: map[*process][2]timemgr.Time{}, dawdle: pick(w, 0, 0, w.within(2*time.Second))}
	p.connection = connection{
		net: w.network, reconnected: p.notice,
		rate: pick(w, 125_000, 2_500_000, 125_000_000), latency: pick(w, 50*time.Microsecond, time.Millisecond, 40*time.Millisecond),
	}
	p.entry = roster.Entry{Name: name, Nonce: 1 + w.random.Uint64N(1<<62), Timeout: timeout, Role: roster.Publishes | roster.Receives}
	if founder {
		p.expect = w.founders
	} else if w.chance(30) {
		p.entry.Role, p.entry.Expendable = roster.Receives|roster.Observes, true
	}
	if w.chance(15) {
		p.fatalWrite = 1 + w.random.IntN(3)
	}
	if w.chance(25) && w.now < w.calm {
		p.After(w.within(pick(w, 100*time.Millisecond, w.calm-w.now)), p.resign)
	}
	w.processes = append(w.processes, p)
	p.join()
}

// restart may start a process that has crashed again, under its name or another.
func (w *world) restart(p *process) {
	if w.chance(40) && w.now < w.calm {
		w.at(w.now+w.within(w.calm-w.now), func() { w.spawn(p.entry.Name+pick(w, "", "", "'"), p.expect > 0) })
	}
}

// strike makes one fault.
func (w *world) strike() {
	if len(w.processes) == 0 {
		return
	}
	p, length := pick(w, w.processes...), w.within(shortOutage)
	if w.harsh && w.chance(50) {
		length = w.within(4 * timeout)
	} else if slices.ContainsFunc(w.processes, func(o *process) bool {
		return !o.ended && w.now < max(o.closedUntil, o.deafUntil)+2*time.Second && max(o.closedUntil, o.deafUntil) > 0
	}) {
		p.crash() // short outages must not add up to a long one
		return
	}
	switch w.random.IntN(6) {
	case 0, 1:
		p.crash()
	case 2:
		p.cut(length)
	case 3:
		p.deafUntil = max(p.deafUntil, w.now+length)
	default:
		w.reached["a restart of the server"]++
		if w.chance(50) {
			w.store.wipe()
			w.wiped = true
		}
		for _, o := range w.processes {
			o.cut(length + w.within(50*time.Millisecond))
		}
	}
}

func (w *world) roster() roster.Roster {
	r, _ := roster.Decode(w.store.latest().value)
	return r
}

// unwell says what keeps the world from having recovered, if anything.
func (w *world) unwell() string {
	r, living, founders := w.roster(), 0, 0
	for _, p := range w.processes {
		if !p.ended && p.keeper != nil && !p.keeper.Displaced() {
			living++
			if !slices.ContainsFunc(r.Members, func(e roster.Entry) bool { return e.Nonce == p.entry.Nonce }) {
				return p.entry.Name + " is not in the roster"
			}
		}
		if !p.ended && p.expect > 0 && (p.keeper == nil || !p.keeper.Displaced()) {
			founders++
		}
	}
	stray := slices.ContainsFunc(slices.Collect(maps.Keys(r.Evidence)), func(id uint32) bool { return !r.Has(id) })
	if living > 0 && (len(r.Members) != living || len(r.Drops) > 0 || stray || r.Restoring != nil) {
		return "the roster has more than the living"
	}
	for _, p := range w.processes {
		switch {
		case p.ended:
		case !p.carries() || p.resigning:
			return p.entry.Name + " is cut off, or has yet to leave"
		case p.keeper == nil && p.expect == 0 && (living == 0 || !r.Started || r.Failed != ""):
		case p.keeper != nil && !r.Started && !p.keeper.Displaced() && living == founders && founders < w.founders:
		case p.steppedAt <= w.calm || w.now-p.steppedAt > 2*w.pace:
			return p.entry.Name + " makes no steps"
		}
	}
	return ""
}

func (w *world) run() {
	w.runUntil(w.calm, func() bool { return false })
	if !w.runUntil(w.calm+recovery, func() bool { return w.unwell() == "" }) {
		w.faultf("long after the last fault, %s", w.unwell())
		return
	}
	living := slices.ContainsFunc(w.processes, func(p *process) bool { return !p.ended && p.keeper != nil && !p.keeper.Displaced() })
	for _, p := range w.processes {
		p.After(w.within(time.Second/4), p.resign)
	}
	if !w.runUntil(w.now+recovery, func() bool { return !slices.ContainsFunc(w.processes, func(p *process) bool { return !p.ended }) }) {
		w.faultf("not all have left")
	} else if r := w.roster(); living && slices.ContainsFunc(r.Members, w.hasJoined) {
		w.faultf("all have left, and the roster has %s", r.Members[0].Name)
	}
	w.checkErrors()
	w.checkDelivery()
}

// hasJoined is false of an entry whose process gave up before it knew of it.
func (w *world) hasJoined(e roster.Entry) bool {
	return slices.ContainsFunc(w.processes, func(p *process) bool { return p.entry.Nonce == e.Nonce && p.keeper != nil })
}

// checkErrors wants every error named, and none without a cause.
func (w *world) checkErrors() {
	for _, p := range w.processes {
		// A founder that goes before the start ends any run, and a member that counts ends one that is not tolerant.
		cause := slices.ContainsFunc(w.processes, func(o *process) bool {
			deserter := o.expect > 0 && !o.entry.Late && (o.crashed || o.resigning) && (o.steppedAt == 0 || (o.crashed && p.steppedAt == 0))
			counted := o.crashed && !w.tolerant && !o.entry.Expendable && (o.expect > 0 || o.started)
			return o != p && (deserter || counted || (o.lingers && p.steppedAt == 0))
		})
		replaced := p.keeper != nil && p.keeper.Displaced() && (cause || w.wiped)
		// A restored roster waits only so long for a member of which nobody else had heard.
		overlooked := w.wiped && w.reached["a lost reply"] > w.lostBefore && p.steppedAt == 0
		namesake := slices.ContainsFunc(w.processes, func(o *process) bool { return o != p && o.entry.Name == p.entry.Name })
		switch err := p.err; {
		case err == nil, p.crashed, errors.Is(err, context.Canceled), errors.Is(err, membership.ErrTooLate):
		case errors.Is(err, membership.ErrPeerLost) && (w.harsh || cause || w.anyDisplaced()):
			w.reached["a run that stops"]++
		case errors.Is(err, roster.ErrFenced) && (w.harsh || replaced || overlooked):
			w.reached["a member that is fenced"]++
		case errors.Is(err, roster.ErrNoServer) && w.harsh, errors.Is(err, roster.ErrDuplicateName) && namesake:
		default:
			w.faultf("%s ends with %q", p.entry.Name, err)
		}
	}
}

// anyDisplaced reports whether a founder has taken the name between a store's loss and its restoring.
func (w *world) anyDisplaced() bool {
	return w.wiped && slices.ContainsFunc(w.processes, func(p *process) bool { return p.keeper != nil && p.keeper.Displaced() })
}

// checkDelivery holds founders to all that was published up to their last grants. Of a member that was
// dropped, they must have the same.
func (w *world) checkDelivery() {
	for _, from := range w.processes {
		var cut timemgr.Time // the last of its events that anyone has
		for _, p := range w.processes {
			cut = max(cut, p.heard[from][1])
		}
		if dropped := w.tolerant && (from.crashed || from.err != nil); !dropped {
			cut = from.published
		} else if cut > 0 {
			w.reached["going on without a member"]++
		}
		for _, p := range w.processes {
			if p == from || from.first == 0 || p.keeper == nil || p.entry.Late || p.keeper.Latest().Run != from.keeper.Latest().Run {
				continue
			}
			if from.entry.Late && (p.crashed || p.err != nil) {
				continue // it may have been gone by then
			}
			if want, span := min(cut, p.granted), p.heard[from]; want >= from.first && span != [2]timemgr.Time{from.first, want} {
				w.faultf("%s has %v from %s, and not %v to %v", p.entry.Name, span, from.entry.Name, from.first, want)
			}
		}
	}
}

func (w *world) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s\n%d founders, tolerant %v, harsh %v, wiped %v, calm from %v\nroster: %s\n",
		strings.Join(w.faults, "\n"), w.founders, w.tolerant, w.harsh, w.wiped, w.calm, w.store.latest().value)
	for _, p := range w.processes {
		fmt.Fprintf(&text, "%s: ID %d, expects %d, late %v, observer %v, started %v, resigning %v, ended %v, crashed %v, granted %v at %v, error %v",
			p.entry.Name, p.entry.ID, p.expect, p.entry.Late, p.entry.Expendable, p.started, p.resigning, p.ended, p.crashed, p.granted, p.steppedAt, p.err)
		if p.member != nil {
			s := p.member.Status()
			fmt.Fprintf(&text, "; %s %s %v, displaced %v\n", s.State, s.WaitsFor, s.Awaited, p.keeper.Displaced())
		} else {
			fmt.Fprintf(&text, "; %v\n", p.joiner.Waiting())
		}
	}
	return text.String()
}

// note counts the rare states of a stored roster.
func (w *world) note(value []byte) {
	for rare, mark := range map[string]string{
		"a restored roster": `"restoring"`, "a harmless loss": `"harmless"`, "a founder lost before the start": "lost before the start",
	} {
		if bytes.Contains(value, []byte(mark)) {
			w.reached[rare]++
		}
	}
}
