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
	chartDuty = 50
	restOwed  = 5 * time.Second
	// chartPatience is how long a question waits for its turn, or for an engine.
	chartPatience = 2 * time.Second
	// answerMargin is room for what a server counts besides an answer's bytes.
	answerMargin = 256
)

// charts answers questions about the map.
type charts struct {
	began time.Time

	mu     sync.Mutex
	rested time.Time // when the time spent so far will have been paid for
	engine *Shown
}

// Shown is an engine on the map. Its state belongs to its driver's goroutine, which
// lends it to questions whenever it calls the host. So they are answered between turns,
// and at once if the node is idle or blocked.
type Shown struct {
	subject func(own mapview.Subject, now time.Duration) mapview.Subject
	// baton is full while the driver or a question has the state.
	baton chan struct{}
}

// Show puts an engine on the map, with the state in the caller's hands. subject is given
// the member's own things.
func (h *Host) Show(subject func(own mapview.Subject, now time.Duration) mapview.Subject) *Shown {
	s := &Shown{subject: subject, baton: make(chan struct{}, 1)}
	s.Reclaim()
	h.charts.mu.Lock()
	defer h.charts.mu.Unlock()
	h.charts.engine = s
	return s
}

// Lend lets questions read the state. Until Reclaim, the driver may touch it only under
// the host's lock.
func (s *Shown) Lend() { <-s.baton }

// Reclaim waits for the question in hand, if any.
func (s *Shown) Reclaim() { s.baton <- struct{}{} }

func (h *Host) serveCharts() error {
	h.charts.began = time.Now().Add(-time.Hour)
	serve := func(kind string, credit time.Duration) error {
		return h.session.Serve(kind, func(data []byte) []byte {
			q, err := mapview.DecodeQuestion(data)
			if err != nil {
				return nil
			}
			return h.answerChart(q, credit)
		})
	}
	return errors.Join(serve(mapview.Survey, 0), serve(mapview.Probe, restOwed))
}

func (h *Host) answerChart(q *mapview.Question, credit time.Duration) []byte {
	c, room := &h.charts, h.session.MaxFrame()-answerMargin
	c.mu.Lock()
	rest, engine := time.Until(c.rested)-credit, c.engine
	c.mu.Unlock()
	if rest > chartPatience || !h.borrow(engine, rest) {
		return (&mapview.Answer{Busy: true}).Encode(room)
	}

	h.mu.Lock()
	began := time.Now()
	subject := h.member.Chart(began.Sub(c.began))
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
	c.rested = c.rested.Add(chartDuty * time.Since(began))
	return data
}

// borrow waits out a rest, and then for the state of the engine, if there is one.
func (h *Host) borrow(engine *Shown, rest time.Duration) bool {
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
	case engine.baton <- struct{}{}:
		return true
	case <-time.After(chartPatience / 4):
	case <-h.left:
	}
	return false
}
