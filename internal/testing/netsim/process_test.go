package netsim

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/presence"
	"github.com/warpbus/warpbus/internal/federation/publication"
	"github.com/warpbus/warpbus/timemgr"
)

const forever = time.Duration(math.MaxInt64 / 2)

// A process is a host and its program, which publishes its step's number and advances by one.
type process struct {
	*world
	connection
	entry  roster.Entry
	expect int
	// It waits so long between Join and Start, and dies at its write of this number, if any.
	dawdle     time.Duration
	fatalWrite int

	joiner   *roster.Joiner
	keeper   *roster.Keeper
	member   *member.Member
	mesh     *link.Mesh
	presence *presence.Presence
	names    map[uint32]string
	sender   string
	quiet    map[uint32]bool
	armed    time.Duration

	started, waiting, thinking bool
	resigning, stopped         bool
	ended, crashed             bool
	lingers                    bool // it has resigned, and could not leave the roster
	err                        error

	// What it has done, for the checks.
	published, granted timemgr.Time
	first              timemgr.Time // its first publication
	steppedAt          time.Duration
	heard              map[*process][2]timemgr.Time // the first and last stamps from each
}

func (p *process) Now() time.Duration { return p.now }
func (p *process) Random() uint64     { return p.random.Uint64() }
func (p *process) Connected() bool    { return p.open() }

func (p *process) After(wait time.Duration, then func()) { p.at(p.now+wait, func() { p.call(then) }) }

// call runs something in the process, if that still runs, and then sets the mesh's timer.
func (p *process) call(f func()) {
	if p.ended {
		return
	}
	if f(); p.mesh == nil || p.stopped || p.mesh.Due() >= p.armed {
		return
	}
	due := p.mesh.Due()
	p.armed = due
	p.After(due-p.now, func() {
		if p.armed != due || p.stopped {
			return
		}
		if p.armed = forever; p.downFree > p.now && p.carries() {
			p.mesh.Arriving()
		}
		p.mesh.Tick(p.now)
	})
}

func (p *process) Get(done func([]byte, uint64, error)) {
	var v version
	p.request(0, func() (int, error) { v = p.read(); return len(v.value), nil }, func(err error) {
		p.call(func() { done(v.value, v.revision, err) })
	})
}

func (p *process) Put(value []byte, revision uint64, done func(error)) {
	if p.fatalWrite--; p.fatalWrite == 0 && p.now < p.calm {
		p.reached["a crash at a write"]++
		p.at(p.now+p.within(2*p.latency+time.Millisecond), p.crash)
	}
	p.request(len(value), func() (int, error) { return 0, p.write(value, revision) }, func(err error) { p.call(func() { done(err) }) })
}

func (p *process) Ping(nonce uint64, done func(roster.Answer)) {
	answered := false
	answer := func(a roster.Answer) {
		p.down(0, func() {
			if !answered {
				answered = true
				p.call(func() { done(a) })
			}
		})
	}
	if !p.open() {
		p.After(0, func() { done(roster.Unsent) })
	}
	p.up(0, func() {
		listeners := 0
		for _, o := range p.processes {
			if o.open() && (o.entry.Nonce == nonce || (nonce == roster.Everyone && o.keeper != nil)) {
				listeners++
				o.down(0, func() { o.up(0, func() { answer(roster.Alive) }) })
			}
		}
		if listeners == 0 {
			answer(roster.Absent)
		}
	})
}

func (p *process) Notify() {
	p.up(0, func() {
		for _, o := range p.processes {
			if !p.chance(p.noticeLoss) {
				o.down(0, o.notice)
			}
		}
	})
}

func (p *process) notice() {
	p.call(func() {
		if p.keeper != nil {
			p.keeper.Notice()
		} else {
			p.joiner.Notice()
		}
	})
}

func (p *process) transmit(to uint32, _ link.Kind, frame []byte) {
	name, known := p.names[to]
	if !known {
		name = p.sender
	}
	frame = slices.Clone(frame)
	p.up(len(frame), func() {
		for _, o := range p.processes {
			if o.entry.Name == name && o.mesh != nil && !p.chance(p.frameLoss) {
				o.down(len(frame), func() { o.call(func() { o.receive(p.entry.Name, frame) }) })
			}
		}
	})
}

func (p *process) receive(sender string, frame []byte) {
	if p.stopped {
		return
	}
	p.sender = sender
	if from, ok := p.mesh.Receive(frame); ok {
		p.names[from] = sender
	}
	p.Read()
	if p.React(); !p.stopped {
		p.mesh.Acknowledge()
	}
}

// links is the mesh, with what a host adds.
type links struct {
	*link.Mesh
	owner *process
}

func (l links) Address(id uint32, name string) { l.owner.names[id] = name }
func (l links) SetQuiet(q map[uint32]bool)     { l.owner.quiet = q }

func (p *process) Read()  { p.member.Progress() }
func (p *process) Flush() { p.member.Flush(true, p.mesh.Send) }
func (p *process) Stop()  { p.stopped = true }

func (p *process) React() {
	if p.presence.Step(); p.stopped {
		return
	}
	p.Flush()
	// The program is woken, and runs a little later.
	if !p.thinking && !p.resigning && (p.member.Err() != nil || p.presence.StartErr() != nil || (p.member.Started() && (!p.waiting || p.member.Done()))) {
		p.thinking = true
		p.After(p.within(p.pace), p.step)
	}
}

func (p *process) join() {
	terms := roster.Terms{Expect: p.expect, Tolerant: p.tolerant}
	p.joiner = roster.Join(p, roster.Application{Self: p.entry, Terms: terms, Patience: 10 * time.Second}, func(k *roster.Keeper, err error) {
		if err != nil {
			p.end(err)
			return
		}
		p.keeper, p.entry = k, k.Self()
		cfg := member.Config{Identity: p.entry.Identity(), Run: k.Latest().Run, Lookahead: 1, MemoryLimit: 1 << 30, Logger: slog.New(slog.DiscardHandler)}
		if p.tolerant {
			cfg.Unacknowledged = func(peer uint32) int { return p.mesh.Unconfirmed(peer) }
		}
		p.member, p.names, p.armed = member.New(cfg), map[uint32]string{p.entry.ID: p.entry.Name}, forever
		p.mesh = link.NewMesh(link.Config{
			Run: cfg.Run, Self: cfg.ID, MaxFrame: 64 << 10, MaxBatch: record.MaxBatch, Heartbeat: presence.Heartbeat, Prompt: p.tolerant,
			Clock: p.Now, Quiet: func(id uint32) bool { return p.quiet[id] }, Transmit: p.transmit, Deliver: p.member.Receive,
		})
		p.presence = presence.New(presence.Config{Host: p, Member: p.member, Links: links{p.mesh, p}, Keeper: k, Timeout: p.entry.Timeout})
		if _, err := p.member.Subscriptions.Add("t", nil); err != nil {
			p.faultf("%v", err)
		}
		if p.resigning {
			p.resigning = false
			p.resign()
		}
		p.After(p.dawdle, func() {
			if p.started = true; !p.resigning {
				p.presence.Start()
			}
		})
	})
}

func (p *process) step() {
	if p.thinking = false; p.resigning {
		return
	}
	if p.err = errors.Join(p.member.Err(), p.presence.StartErr()); p.err == nil && p.waiting {
		var events []member.Event
		events, p.err = p.member.Finish()
		p.waiting, p.granted, p.steppedAt = false, p.member.Now().Time, p.now
		for _, e := range events {
			p.hear(e)
		}
	}
	next := p.member.Floor().Time
	if p.err == nil && p.entry.Role.Has(roster.Publishes) {
		size := 8 + p.random.IntN(1<<p.random.IntN(p.sizeBits))
		data := binary.LittleEndian.AppendUint64(make([]byte, 0, size), p.entry.Nonce)[:size]
		if p.err = p.member.Publisher.Publish(next, p.member.Publisher.To("t", nil), data, nil); errors.Is(p.err, publication.ErrFull) {
			p.err = nil
			p.React()
			return
		} else if p.err == nil {
			if p.published = next; p.first == 0 {
				p.first = next
			}
		}
	}
	if p.err == nil {
		p.waiting, p.err = true, p.member.Request(member.WaitTime, next)
	}
	if p.err != nil {
		p.resign()
		return
	}
	p.React()
}

// hear checks that each sender's events come with no gap.
func (p *process) hear(e member.Event) {
	if p.entry.Expendable {
		return
	}
	from := p.processes[slices.IndexFunc(p.processes, func(o *process) bool { return o.entry.Nonce == binary.LittleEndian.Uint64(e.Data) })]
	span, known := p.heard[from]
	if !known {
		span[0] = e.At.Time
	} else if e.At.Time != span[1]+1 {
		p.faultf("%s has %v from %s after %v", p.entry.Name, e.At, e.From, span[1])
	}
	p.heard[from] = [2]timemgr.Time{span[0], e.At.Time}
}

func (p *process) resign() {
	if p.resigning {
		return
	}
	if p.resigning = true; p.keeper == nil {
		p.joiner.Withdraw(context.Canceled)
		return
	}
	p.presence.Resign("", func(result, entry error) {
		p.lingers = entry != nil
		p.end(cmp.Or(p.err, result))
	})
}

func (p *process) end(err error) {
	p.ended, p.err = true, err
	// What it has sent still leaves.
	p.at(max(p.now, p.upFree)+p.latency+1, func() { p.closedUntil = forever })
}

// crash ends the process. Its host may go with it, and then the server does not notice.
func (p *process) crash() {
	if p.ended {
		return
	}
	if p.ended, p.crashed = true, true; p.chance(30) {
		p.deafUntil = forever
	} else {
		p.closedUntil = forever
	}
	p.restart(p)
}
