// Package bare moves messages over plain NATS, with nothing of warpbus on top. It is
// the benchmark's yardstick.
package bare

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
)

// A flood has at most window bursts under way, which keeps the server and the
// receiver from dropping any message.
const (
	burst  = 10_000
	window = 8
)

// An end is what a Line and a Sink share.
type end struct{ conn *nats.Conn }

func (e *end) connect(url string, subscribe func() error) (err error) {
	if e.conn, err = nats.Connect(url, nats.NoReconnect()); err != nil {
		return err
	}
	if err = errors.Join(subscribe(), e.conn.Flush()); err != nil {
		e.conn.Close()
	}
	return err
}

// Close drops the connection.
func (e *end) Close() error {
	e.conn.Close()
	return nil
}

// A Line is a connection that receives on one subject and sends on another.
type Line struct {
	end
	in  *nats.Subscription
	out string
}

// Dial returns once the server knows of the subscription.
func Dial(url, in, out string) (*Line, error) {
	l := &Line{out: out}
	return l, l.connect(url, func() (err error) {
		l.in, err = l.conn.SubscribeSync(in)
		return err
	})
}

// Send publishes one message.
func (l *Line) Send(_ context.Context, data []byte) error { return l.conn.Publish(l.out, data) }

// Receive waits for one message.
func (l *Line) Receive(ctx context.Context) ([]byte, error) {
	msg, err := l.in.NextMsgWithContext(ctx)
	if err != nil {
		return nil, err
	}
	return msg.Data, nil
}

// Flood sends data to a Sink again and again until a time, and then an empty
// message. It returns the number sent before that one.
func (l *Line) Flood(ctx context.Context, data []byte, until time.Time) (sent uint64, err error) {
	for ; sent == 0 || time.Now().Before(until); sent += burst {
		if sent >= window*burst {
			if _, err := l.Receive(ctx); err != nil {
				return 0, err
			}
		}
		for range burst {
			if err := l.Send(ctx, data); err != nil {
				return 0, err
			}
		}
	}
	return sent, l.Send(ctx, nil)
}

// A Sink counts a flood. It takes messages in a callback, which is nats.go's fastest way.
type Sink struct {
	end
	total chan uint64
}

// DialSink returns once the server knows of the subscription.
func DialSink(url, in, out string) (*Sink, error) {
	s := &Sink{total: make(chan uint64, 1)}
	var count uint64
	return s, s.connect(url, func() error {
		_, err := s.conn.Subscribe(in, func(msg *nats.Msg) {
			if len(msg.Data) == 0 {
				s.total <- count
			} else if count++; count%burst == 0 {
				_ = s.conn.Publish(out, nil) // the sender reports a lost server
			}
		})
		return err
	})
}

// Wait returns the number of messages in the flood, once it has ended.
func (s *Sink) Wait(ctx context.Context) (uint64, error) {
	select {
	case count := <-s.total:
		return count, nil
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}
