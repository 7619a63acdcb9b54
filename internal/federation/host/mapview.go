package host

import (
	"errors"
	"sync"
	"time"

	"github.com/warpbus/warpbus/internal/observe/mapview"
)

const (
	// A member spends one part in so many of its time on questions about the map,
	// however many ask. Probes may borrow from the next restOwed of that.
	mapDuty  = 50
	restOwed = 5 * time.Second
	// mapPatience is how long a question waits for its turn, or for an engine.
	mapPatience = 2 * time.Second
	// answerMargin is room for what a server counts besides an answer's bytes.
	answerMargin = 256
)

// mapServer answers questions about the map.
type mapServer struct {
	began time.Time

	mu     sync.Mutex
	rested time.Time // when the time spent so far will have been paid for
	engine *EngineView
}

// EngineView is an engine on the map. Its state belongs to its driver's goroutine, which
// lends it to questions whenever it calls the host. So they are answered between turns,
// and at once if the node is idle or blocked.
type EngineView struct {
	subject func(own mapview.Subject, now time.Duration) mapview.Subject
	// stateLock is full while the driver or a question has the state.
	stateLock chan struct{}
}

// Show puts an engine on the map, with the state in the caller's hands. subject is given
// the member's own things.
func (h *Host) Show(subject func(own mapview.Subject, now time.Duration) mapview.Subject) *EngineView {
	s := &EngineView{subject: subject, stateLock: make(chan struct{}, 1)}
	s.Reclaim()
	h.mapServer.mu.Lock()
	defer h.mapServer.mu.Unlock()
	h.mapServer.engine = s
	return s
}

// Lend lets questions read the state. Until Reclaim, the driver may touch it only under
// the host's lock.
func (s *EngineView) Lend() { <-s.stateLock }

// Reclaim waits for the question in hand, if any.
func (s *EngineView) Reclaim() { s.stateLock <- struct{}{} }

func (h *Host) serveMap() error {
	h.mapServer.began = time.Now().Add(-time.Hour)
	serve := func(kind string, credit time.Duration) error {
		return h.session.Serve(kind, func(data []byte) []byte {
			q, err := mapview.DecodeQuestion(data)
			if err != nil {
				return nil
			}
			return h.answerMap(q, credit)
		})
	}
	return errors.Join(serve(mapview.Survey, 0), serve(mapview.Probe, restOwed))
}

func (h *Host) answerMap(q *mapview.Question, credit time.Duration) []byte {
	c, room := &h.mapServer, h.session.MaxFrame()-answerMargin
	c.mu.Lock()
	rest, engine := time.Until(c.rested)-credit, c.engine
	c.mu.Unlock()
	if rest > mapPatience || !h.borrow(engine, rest) {
		return (&mapview.Answer{Busy: true}).Encode(room)
	}

	h.mu.Lock()
	began := time.Now()
	subject := h.member.Map(began.Sub(c.began))
	if engine != nil {
		subject = engine.subject(subject, began.Sub(c.began))
	}
	answer := q.Put(subject)
	h.mu.Unlock()
	if engine != nil {
		engine.Lend()
	}
	data := answer.Encode(room)

	c.mu.Lock()
	defer c.mu.Unlock()
	if c.rested.Before(began) {
		c.rested = began
	}
	c.rested = c.rested.Add(mapDuty * time.Since(began))
	return data
}

// borrow waits out a rest, and then for the state of the engine, if there is one.
func (h *Host) borrow(engine *EngineView, rest time.Duration) bool {
	if rest > 0 {
		select {
		case <-time.After(rest):
		case <-h.left:
			return false
		}
	}
	if engine == nil {
		return true
	}
	select {
	case engine.stateLock <- struct{}{}:
		return true
	case <-time.After(mapPatience / 4):
	case <-h.left:
	}
	return false
}
