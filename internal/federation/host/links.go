package host

import (
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/federation/presence"
)

const (
	// mostBurst is how many bytes of frames are taken in before they are acted on, since
	// acting looks at every peer, and one answer can serve many.
	mostBurst = 16 << 10
	// mostUnread bounds the bytes that are acknowledged while the member is busy.
	mostUnread = 64 << 20
	// mostPerTick keeps a tick short.
	mostPerTick = 4 << 20
)

type batch struct {
	from  uint32
	bytes []byte
}

// links runs a mesh under a lock of its own, so that heartbeats and acknowledgements go on
// while the member is busy. That lock may be taken under the host's, and never the reverse.
type links struct {
	session *client.Session
	frames  *client.Frames
	began   time.Time

	mu       sync.Mutex
	mesh     *link.Mesh
	subjects map[uint32]*[link.NumKinds]string
	sender   string // of the frame in hand
	quiet    map[uint32]bool
	read     uint64 // by the connection, at the last tick
	timer    *time.Timer
	armed    time.Duration
	stopped  bool

	unread      []batch
	unreadBytes int
	// While the receiving goroutine is away with the member, ticks take frames in its place,
	// and leave it news.
	away, news bool
}

func newLinks(session *client.Session) (*links, error) {
	frames, err := session.Listen()
	l := &links{
		session: session, frames: frames, began: time.Now(),
		subjects: map[uint32]*[link.NumKinds]string{}, quiet: map[uint32]bool{},
	}
	l.mesh = link.NewMesh(link.Config{
		Run: session.Run(), Self: session.Self().ID, MaxFrame: session.MaxFrame(), MaxBatch: record.MaxBatch,
		Heartbeat: presence.Heartbeat, Prompt: session.Terms().Tolerant, Clock: l.now,
		Quiet: func(peer uint32) bool { return l.quiet[peer] }, Transmit: l.transmit, Deliver: l.deliver,
	})
	l.mu.Lock()
	defer l.mu.Unlock()
	l.address(session.Self().ID, names.Token(session.Self().Name))
	l.armed = l.mesh.Due()
	l.timer = time.AfterFunc(l.armed, l.tick)
	return l, err
}

func (l *links) now() time.Duration { return time.Since(l.began) }

func (l *links) address(id uint32, token string) {
	if l.subjects[id] == nil && !l.mesh.Closed(id) {
		var subjects [link.NumKinds]string
		for kind := range link.NumKinds {
			subjects[kind] = l.session.Subject(kind.String(), token)
		}
		l.subjects[id] = &subjects
	}
}

func (l *links) transmit(to uint32, kind link.Kind, frame []byte) {
	if subjects := l.subjects[to]; subjects != nil {
		l.session.Transmit(subjects[kind], frame)
	} else if l.sender != "" { // the answer to a member that has been forgotten
		l.session.Transmit(l.session.Subject(kind.String(), l.sender), frame)
	}
}

func (l *links) deliver(from uint32, bytes []byte) {
	l.unread, l.unreadBytes = append(l.unread, batch{from, bytes}), l.unreadBytes+len(bytes)
}

// unlock sets the timer, if what was done under the lock calls for an earlier tick.
func (l *links) unlock() {
	if due := l.mesh.Due(); due < l.armed && !l.stopped {
		l.armed = due
		l.timer.Reset(due - l.now())
	}
	l.mu.Unlock()
}

func (l *links) take(f client.Frame) {
	// A token that is a wildcard would make an answer's subject another one.
	if l.stopped || len(f.Sender) > 3*names.MaxLength || strings.ContainsAny(f.Sender, "*>") {
		return
	}
	l.sender = f.Sender
	if from, ok := l.mesh.Receive(f.Bytes); ok {
		l.address(from, f.Sender)
	}
	l.sender = ""
}

// takeReady takes the frames that are waiting, up to so many bytes.
func (l *links) takeReady(bytes int) (took bool) {
	for bytes > 0 {
		f, ok := l.frames.Ready()
		if !ok {
			break
		}
		l.take(f)
		bytes, took = bytes-len(f.Bytes), true
	}
	return took
}

// receive calls absorb after each burst of frames, until the session is broken.
func (l *links) receive(absorb func()) {
	for f, ok := l.frames.Next(); ok; f, ok = l.frames.Next() {
		l.mu.Lock()
		l.take(f)
		l.takeReady(mostBurst - len(f.Bytes))
		for l.away = true; l.away; l.away, l.news = l.news, false {
			l.unlock()
			absorb()
			l.mu.Lock()
			if !l.stopped {
				l.mesh.Acknowledge()
			}
		}
		l.unlock()
	}
}

func (l *links) tick() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.stopped {
		return
	}
	if l.away && l.takeReady(min(mostPerTick, mostUnread-l.unreadBytes)) {
		l.news = true
	}
	if read := l.session.BytesRead(); read != l.read {
		l.read = read
		l.mesh.Arriving()
	}
	l.mesh.SetMaxFrame(l.session.MaxFrame())
	now := l.now()
	l.mesh.Tick(now)
	if l.armed = l.mesh.Due(); l.away {
		l.armed = min(l.armed, now+link.Tick)
	}
	l.timer.Reset(l.armed - now)
}

// Unread hands over the batches that have come, in exchange for an empty slice.
func (l *links) Unread(spare []batch) []batch {
	l.mu.Lock()
	defer l.mu.Unlock()
	unread := l.unread
	l.unread, l.unreadBytes = spare, 0
	return unread
}

// Address says where a member listens, before it has been heard.
func (l *links) Address(id uint32, name string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.address(id, names.Token(name))
}

// SetQuiet replaces the set of links that need no heartbeats.
func (l *links) SetQuiet(quiet map[uint32]bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.quiet = quiet
}

// Stop ends all traffic.
func (l *links) Stop() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stopped = true
	l.timer.Stop()
}

// The rest are the mesh's calls, under the lock.

func (l *links) Send(to uint32, kind link.Kind, bytes []byte) []byte {
	l.mu.Lock()
	defer l.unlock()
	return l.mesh.Send(to, kind, bytes)
}

func (l *links) Close(peer uint32) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.mesh.Close(peer)
	delete(l.subjects, peer)
}

func (l *links) Retire(last uint32, present []uint32) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.mesh.Retire(last, present)
	maps.DeleteFunc(l.subjects, func(id uint32, _ *[link.NumKinds]string) bool { return l.mesh.Closed(id) })
}

func (l *links) Queued(peer uint32) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.mesh.Queued(peer)
}

func (l *links) Unconfirmed(peer uint32) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.mesh.Unconfirmed(peer)
}

func (l *links) Silent(limit time.Duration) []uint32 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.mesh.Silent(limit)
}

func (l *links) Stats() link.Stats {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.mesh.Stats()
}
