package testnet

import (
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

// A Proxy forwards TCP connections on loopback to a server.
type Proxy struct {
	listener net.Listener
	target   string
	bytes    atomic.Int64
	workers  sync.WaitGroup

	mu     sync.Mutex
	conns  []net.Conn
	refuse bool

	connections atomic.Int64
	shape       atomic.Pointer[Shape]
	up, down    wire

	// stall is held while nothing may pass.
	stall sync.RWMutex
}

// NewProxy starts a proxy to a server's URL that lasts as long as the test.
func NewProxy(tb testing.TB, url string) *Proxy {
	tb.Helper()
	listener, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	p := &Proxy{listener: listener, target: strings.TrimPrefix(url, "nats://")}
	p.workers.Go(p.accept)
	tb.Cleanup(p.Close)
	return p
}

// Close ends the proxy and its connections for good.
func (p *Proxy) Close() {
	_ = p.listener.Close()
	p.SetDown(true)
	p.workers.Wait()
}

// URL is what clients connect to.
func (p *Proxy) URL() string { return "nats://" + p.listener.Addr().String() }

// Bytes is all that has passed, in both directions.
func (p *Proxy) Bytes() int64 { return p.bytes.Load() }

// Connections counts those that have been made.
func (p *Proxy) Connections() int { return int(p.connections.Load()) }

// Cut breaks the open connections, with whatever is on its way.
func (p *Proxy) Cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.conns {
		_ = c.Close()
	}
	p.conns = nil
}

// SetDown cuts the connections and refuses new ones, or lets them in again.
func (p *Proxy) SetDown(down bool) {
	p.mu.Lock()
	p.refuse = down
	p.mu.Unlock()
	if down {
		p.Cut()
	}
}

// Stall lets nothing pass and closes nothing, as a partition does, until heal is
// called, which must be before the test ends.
func (p *Proxy) Stall() (heal func()) {
	p.stall.Lock()
	return sync.OnceFunc(p.stall.Unlock)
}

func (p *Proxy) accept() {
	for {
		client, err := p.listener.Accept()
		if err != nil {
			return
		}
		server, err := net.Dial("tcp", p.target)
		if err != nil {
			_ = client.Close()
			continue
		}
		p.mu.Lock()
		p.conns = append(p.conns, client, server)
		down := p.refuse
		p.mu.Unlock()
		if down {
			p.Cut()
		}
		p.connections.Add(1)
		p.workers.Go(func() { p.forward(client, server, &p.up) })
		p.workers.Go(func() { p.forward(server, client, &p.down) })
	}
}

type counter struct {
	io.Writer
	proxy *Proxy
}

func (c counter) Write(b []byte) (int, error) {
	c.proxy.stall.RLock()
	c.proxy.bytes.Add(int64(len(b)))
	c.proxy.stall.RUnlock()
	return c.Writer.Write(b)
}

func (p *Proxy) forward(from, to net.Conn, w *wire) {
	if p.shape.Load() == nil {
		_, _ = io.Copy(counter{to, p}, from)
	} else {
		w.carry(counter{to, p}, from, &p.shape)
	}
	_ = from.Close()
	_ = to.Close()
}
