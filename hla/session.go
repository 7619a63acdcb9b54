package hla

import (
	"crypto/rand"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/warpbus/warpbus/hla/internal/fedpro"
	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// A session is one federate's connection to the RTI, over one socket after another.
type session struct {
	fedpro.Session
	socket *socket       // nil while it is broken
	broke  time.Duration // when that was
	host   string

	connected, evolved bool
	trusted            bool // it has connected at some time
	ended, overflowed  bool

	execution *execution // nil unless it is joined
	federate  service.Handle
	name      string

	flow
}

// A request is a call that has been read.
type request struct {
	fedpro.Request
	frame   fedpro.Number
	size    int
	modules []*fom.Module
	badFOM  error
}

// framesPerWrite is how many pipelined calls may be answered before anything is written.
const framesPerWrite = 256

// serve reads a socket to its end.
func (r *RTI) serve(c *socket) {
	reader, limit, acknowledge := fedpro.NewReader(c.conn), maxFirstFrame, acknowledger(c.conn)
	var q request
	var err error
	for count, open := 1, true; open; count++ {
		var frame fedpro.Frame
		if frame, err = reader.Next(limit); err == nil && frame.Type == fedpro.Call {
			err = r.parse(c, &q, frame)
		}
		if err != nil {
			break
		}
		r.mu.Lock()
		if c.heard = r.now(); !c.hungUp {
			err = r.receive(c, frame, &q)
		}
		for c.session != nil && c.session.inboxFull(r) {
			r.unlock(true)
			<-c.room
			r.mu.Lock()
		}
		if open = err == nil && !c.hungUp; open && c.session.trusted {
			limit = maxFrame
		}
		r.unlock(!reader.Ready() || count%framesPerWrite == 0)
		if frame.Type == fedpro.CallbackResponse && !reader.Ready() {
			acknowledge()
		}
	}
	r.mu.Lock()
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	if s := c.session; s != nil && errors.Is(err, fedpro.ErrMalformed) {
		r.end(s, err.Error())
	} else if s != nil && !s.trusted {
		r.end(s, "it did not connect")
	} else if notTLS || errors.Is(err, fedpro.ErrMalformed) {
		r.config.Logger.Warn("a client does not speak the Federate Protocol as this port does", "from", c.conn.RemoteAddr().String(), "tls", r.config.TLS != nil, "error", err)
	}
	r.hangUp(c)
	delete(r.sockets, c)
	r.unlock(true)
}

// parse does the slow part of a call without the lock, and for strangers not at all.
func (r *RTI) parse(c *socket, q *request, frame fedpro.Frame) error {
	q.frame, q.size, q.modules, q.badFOM = frame.Number, len(frame.Body), nil, nil
	if err := q.Parse(frame.Body); err != nil || q.Modules == nil && q.MIM == nil {
		return err
	}
	r.mu.Lock()
	trusted := c.session != nil && c.session.trusted
	r.unlock(true)
	if trusted {
		q.modules, q.badFOM = fedpro.ReadModules(&q.Args)
	}
	for _, m := range q.modules {
		q.size += len(m.Text)
	}
	return nil
}

func (r *RTI) receive(c *socket, frame fedpro.Frame, q *request) error {
	s := c.session
	switch {
	case s == nil && frame.Type == fedpro.NewSession:
		r.open(c, frame)
		return nil
	case s == nil && frame.Type == fedpro.Resume && len(frame.Body) >= 8:
		r.resume(c, frame)
		return nil
	case s == nil || !slices.Contains([]fedpro.Type{fedpro.Call, fedpro.CallbackResponse, fedpro.Heartbeat, fedpro.Terminate}, frame.Type):
		return fmt.Errorf("%w: a frame of type %d is out of place", fedpro.ErrMalformed, frame.Type)
	}
	backlog := s.Backlog()
	if isNew, err := s.Received(frame); !isNew {
		return err
	}
	switch {
	case s.Backlog() < backlog:
		s.progress = c.heard
	case frame.Type == fedpro.Heartbeat:
		r.send(s, fedpro.HeartbeatResponse, nil, uint32(frame.Number))
	case frame.Type == fedpro.Call:
		r.take(s, q)
	case frame.Type == fedpro.Terminate:
		r.take(s, nil)
	}
	return nil
}

func (r *RTI) open(c *socket, frame fedpro.Frame) {
	answer := fedpro.Frame{Number: fedpro.None, LastReceived: frame.Number, Type: fedpro.NewSessionStatus}
	switch {
	case frame.Word(0) != fedpro.Version:
		r.write(c, answer.Append(nil, fedpro.BadVersion))
		r.hangUp(c)
		return
	case len(r.sessions) >= r.config.MaxSessions:
		r.config.Logger.Warn("a federate was turned away, as there are too many sessions", "limit", r.config.MaxSessions)
		r.write(c, answer.Append(nil, fedpro.OutOfResources))
		r.hangUp(c)
		return
	}
	// Whoever knows the ID can resume the session, so it must not be guessed.
	for answer.Session == 0 || r.sessions[answer.Session] != nil {
		var id [8]byte
		_, _ = rand.Read(id[:]) // it never fails
		answer.Session = binary.BigEndian.Uint64(id[:]) >> 1
	}
	s := &session{socket: c}
	s.host, _, _ = net.SplitHostPort(c.conn.RemoteAddr().String()) // it is a TCP address
	s.ID, c.session, r.sessions[answer.Session] = answer.Session, s, s
	r.write(c, answer.Append(nil, fedpro.StatusOK))
}

func (r *RTI) resume(c *socket, frame fedpro.Frame) {
	s := r.sessions[frame.Session]
	if s == nil {
		answer := fedpro.Frame{Number: fedpro.None, Session: frame.Session, LastReceived: fedpro.None, Type: fedpro.ResumeStatus}
		r.write(c, answer.Append(nil, fedpro.NoSuchSession, uint32(fedpro.None)))
		r.hangUp(c)
		return
	}
	if s.socket != nil {
		r.hangUp(s.socket)
	}
	answer, ok := s.Resume(frame)
	if r.write(c, answer); !ok {
		r.hangUp(c)
		r.end(s, "it could not resume, as messages were lost")
		return
	}
	s.socket, c.session, s.progress = c, s, r.now()
}

// send numbers a frame, and writes it unless the socket is broken.
func (r *RTI) send(s *session, t fedpro.Type, body []byte, words ...uint32) {
	frame, unwritten := s.Send(t, body, words...), 0
	if s.socket != nil {
		unwritten = r.write(s.socket, frame)
	}
	// A grant can release all that was held, on top of a full queue and one more frame.
	if limit := 2*holdFactor*r.config.QueueBytes + 2*maxFrame; !s.overflowed && max(s.Kept(), s.Backlog(), unwritten) > limit {
		s.overflowed = true
		r.overflowed = append(r.overflowed, s)
	}
}

func (r *RTI) callBack(s *session, c *service.Callback) {
	if s.evolved {
		c.Kind = fedpro.EvolvedKind(c.Kind)
	}
	r.scratch = fedpro.AppendCallback(r.scratch[:0], c)
	r.send(s, fedpro.Callback, r.scratch)
}

// end is for good. A federate that is still joined is resigned by its directive.
func (r *RTI) end(s *session, reason string) {
	if s.ended {
		return
	}
	s.ended = true
	delete(r.sessions, s.ID)
	r.release(s)
	if c := s.socket; c != nil {
		if s.connected {
			r.callBack(s, &service.Callback{Kind: service.ConnectionLost, Args: service.Args{Text: "the RTI ended the session: " + reason}})
		}
		r.hangUp(c)
	}
	if e := s.execution; e != nil {
		r.config.Logger.Warn("a federate is lost", "federation", e.name, "federate", s.name, "reason", reason)
		e.Lose(s.federate, reason, r.now())
		e.part(s)
		r.distribute(e, nil)
	} else if s.connected && !r.closed {
		r.config.Logger.Warn("a session is lost", "host", s.host, "reason", reason)
	}
}

func (r *RTI) terminate(s *session) {
	s.connected = false
	r.send(s, fedpro.Terminated, nil)
	r.end(s, "it ended its session without resigning")
}
