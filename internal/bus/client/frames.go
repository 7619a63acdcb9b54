package client

import (
	"strings"

	"github.com/nats-io/nats.go"
)

// pendingFrames bounds those that a member has yet to look at. More are dropped, and sent again.
const pendingFrames = 16 << 10

// A Frame has come from the member with the token Sender.
type Frame struct {
	Sender string
	Bytes  []byte
}

// Frames is the queue of all frames for a member. One subscription serves all kinds, so that
// none overtakes another.
type Frames struct {
	queue  chan *nats.Msg
	closed <-chan struct{}
	prefix int
}

// Listen begins to queue the member's frames.
func (s *Session) Listen() (*Frames, error) {
	f := &Frames{make(chan *nats.Msg, pendingFrames), s.conn.broken.Done(), len(s.prefix)}
	return f, s.conn.stand(func(nc *nats.Conn) error {
		_, err := nc.ChanSubscribe(s.prefix+"*.*."+s.token, f.queue)
		return err
	})
}

// Next waits for a frame, until the session is broken.
func (f *Frames) Next() (Frame, bool) {
	select {
	case msg := <-f.queue:
		return f.frame(msg), true
	case <-f.closed:
		return Frame{}, false
	}
}

// Ready returns a frame if one is waiting.
func (f *Frames) Ready() (Frame, bool) {
	select {
	case msg := <-f.queue:
		return f.frame(msg), true
	default:
		return Frame{}, false
	}
}

func (f *Frames) frame(msg *nats.Msg) Frame {
	sender, _, _ := strings.Cut(msg.Subject[f.prefix:], ".")
	return Frame{sender, msg.Data}
}

// BytesRead counts all that has come from the server, whole messages or not.
func (s *Session) BytesRead() uint64 { return s.conn.dialer.read.Load() }
