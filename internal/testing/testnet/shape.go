package testnet

import (
	"io"
	"sync"
	"sync/atomic"
	"time"
)

// A Shape makes a proxy a slow link that loses nothing. It holds each way.
type Shape struct {
	// Rate is in bytes a second, for all connections together, or 0 for no limit.
	Rate  int
	Delay time.Duration
}

// SetShape can change the shape at any time, but must first be called before anyone connects.
func (p *Proxy) SetShape(s Shape) { p.shape.Store(&s) }

// A wire is one direction of a link.
type wire struct {
	mu   sync.Mutex
	free time.Time // when all that it has taken will have left
}

// book returns when so many more bytes will have left.
func (w *wire) book(bytes, rate int) time.Time {
	w.mu.Lock()
	defer w.mu.Unlock()
	if now := time.Now(); w.free.Before(now) {
		w.free = now
	}
	if rate > 0 {
		w.free = w.free.Add(time.Duration(bytes) * time.Second / time.Duration(rate))
	}
	return w.free
}

func (w *wire) carry(to io.Writer, from io.Reader, shape *atomic.Pointer[Shape]) {
	// It reads ahead by so much, since a sleep may be late. The rest waits at the sender.
	const ahead, packet = 20 * time.Millisecond, 8 << 10
	type flight struct {
		due   time.Time
		bytes []byte
	}
	air := make(chan flight, 4096)
	go func() {
		defer close(air)
		for buffer := make([]byte, packet); ; {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			s := shape.Load()
			left := w.book(n, s.Rate)
			air <- flight{left.Add(s.Delay), append([]byte(nil), buffer[:n]...)}
			time.Sleep(time.Until(left) - ahead)
		}
	}()
	var failure error
	for f := range air {
		if failure == nil {
			time.Sleep(time.Until(f.due))
			_, failure = to.Write(f.bytes)
		}
	}
}
