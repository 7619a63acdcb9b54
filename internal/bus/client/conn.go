// Package client is the side of package bus that connects to a server: connections,
// the roster of a federation, and the subjects that carry frames and questions.
package client

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/warpbus/warpbus/internal/bus/roster"
)

var (
	// ErrNoServer means that no NATS server with JetStream could be reached.
	ErrNoServer = roster.ErrNoServer
	// ErrDenied means that the server refused the credentials or a permission.
	ErrDenied = errors.New("denied by the server")
	// ErrTLS means that one end did not accept the other's certificate, or that
	// the server has no TLS.
	ErrTLS = errors.New("no secure connection")
)

const (
	dialTimeout = 3 * time.Second
	// redialTimeout is shorter, so that a dead server delays a fail-over little.
	redialTimeout = 1500 * time.Millisecond
	reconnectWait = 25 * time.Millisecond
	writeGrace    = 500 * time.Millisecond
	// renewalGrace is how long a login may be refused in mid-run, while its files are renewed.
	renewalGrace = 5 * time.Second
)

// A connection on which nothing moves is given up after so many pings. That leaves time to
// reach another server within the default peer time-out.
const (
	PingInterval = time.Second
	MissedPings  = 3
)

// Options say how to reach a server.
type Options struct {
	// Server is a URL, or several with commas between. Empty means this host.
	// One that ends in ?domain=NAME keeps the rosters in that JetStream domain.
	Server string
	// Credentials are shown to the server.
	Credentials Credentials
	// Logger hears of lost and restored connections. Nil discards that.
	Logger *slog.Logger
}

// A conn is a connection that is restored for as long as it is open.
//
// nats.go holds its lock while it reconnects, which takes seconds with a server that accepts
// and then says nothing. So a conn knows for itself whether it is up, and its calls fail at
// once when it is not. Where nats.go gives up for good, a conn starts over.
type conn struct {
	// broken ends, with its cause, when the connection can be of no more use.
	broken    context.Context
	breakWith context.CancelCauseFunc
	// These describe the first server.
	clustered bool
	version   string
	domain    string
	logger    *slog.Logger

	options     Options
	name, inbox string
	dialer      *dialer
	current     atomic.Pointer[nats.Conn]
	maxPayload  atomic.Int64
	requests    requests
	// joined is set once a member is in a roster, and reconnected then hears of each new connection.
	joined      atomic.Bool
	reconnected atomic.Pointer[func()]

	mu       sync.Mutex
	standing []func(*nats.Conn) error // makes a subscription
}

// connect takes the tokens of a federation's name and of a member's.
func connect(ctx context.Context, o Options, federation, member string) (*conn, error) {
	c := &conn{
		options: o, name: "warpbus " + federation + " " + member, inbox: inboxPrefix(federation),
		logger: cmp.Or(o.Logger, slog.New(slog.DiscardHandler)),
	}
	var err error
	if c.options.Server, c.domain, err = splitDomain(cmp.Or(o.Server, nats.DefaultURL)); err != nil {
		return nil, err
	}
	c.broken, c.breakWith = context.WithCancelCause(context.Background())
	c.dialer = &dialer{ctx: c.broken}
	stop := context.AfterFunc(ctx, func() { c.breakWith(ctx.Err()) })
	err = c.dial()
	stop()
	if err = cmp.Or(ctx.Err(), err); err != nil {
		c.Close()
		return nil, err
	}
	nc := c.current.Load()
	c.clustered, c.version = nc.ConnectedClusterName() != "", nc.ConnectedServerVersion()
	return c, nil
}

// dial makes a new connection, with the credentials as they are on disk now.
func (c *conn) dial() error {
	login, err := c.options.Credentials.options()
	if err != nil {
		return err
	}
	nc, err := nats.Connect(c.options.Server, append(login,
		nats.Name(c.name), nats.CustomInboxPrefix(c.inbox),
		// The dialer looks names up, within its time-out.
		nats.SetCustomDialer(c.dialer), nats.SkipHostLookup(), nats.Timeout(dialTimeout),
		nats.MaxReconnects(-1), nats.ReconnectWait(reconnectWait), nats.ReconnectJitter(reconnectWait, reconnectWait),
		// The links resend what is lost, so nothing need be kept meanwhile.
		nats.ReconnectBufSize(-1),
		// Pings only make the server speak. Their answers may wait behind frames, so it is
		// the socket that decides when a connection is dead.
		nats.PingInterval(PingInterval), nats.MaxPingsOutstanding(math.MaxInt32),
		nats.FlusherTimeout(0), nats.ReconnectOnFlusherError(),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			// A run outlives its bucket, even if its members may not make another.
			if forbidden(err) && (!c.joined.Load() || !strings.Contains(err.Error(), "STREAM.CREATE")) {
				c.breakWith(fmt.Errorf("%w: %w", ErrDenied, err))
			}
			c.logger.Debug("NATS reported an error", "error", err)
		}),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil && c.broken.Err() == nil {
				c.logger.Warn("lost the connection to the server, and will try again", "error", err)
			}
		}),
		nats.ReconnectHandler(func(nc *nats.Conn) {
			c.ready(nc)
			c.logger.Info("connected to the server again")
		}),
		nats.ClosedHandler(c.startOver),
	)...)
	if err != nil {
		return connectError(c.broken, c.options.Server, err)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, subscribe := range c.standing {
		_ = subscribe(nc) // it fails only if this connection is closed too, and then the next is made
	}
	if c.current.Store(nc); c.broken.Err() != nil {
		nc.Close()
	}
	c.ready(nc)
	return nil
}

// ready notes that a handshake is over.
func (c *conn) ready(nc *nats.Conn) {
	if s := c.dialer.latest.Load(); nc.IsConnected() {
		c.maxPayload.Store(nc.MaxPayload())
		s.ready.Store(true)
		if hear := c.reconnected.Load(); hear != nil {
			go (*hear)()
		}
	}
}

// startOver replaces a connection that the server has ended: for a login that has expired,
// or for a message over a max_payload that was lowered meanwhile.
func (c *conn) startOver(old *nats.Conn) {
	c.logger.Debug("the connection was closed", "error", old.LastError())
	for refused := time.Now(); c.pause(4 * reconnectWait); {
		switch err := c.dial(); {
		case err == nil:
			c.logger.Info("connected to the server again")
			return
		case errors.Is(err, ErrNoServer):
			refused = time.Now()
		case time.Since(refused) > renewalGrace:
			c.breakWith(err)
		}
	}
}

// pause waits, and reports whether the conn is still of use.
func (c *conn) pause(d time.Duration) bool {
	select {
	case <-c.broken.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// breakAfterFlush lets last words out first.
func (c *conn) breakAfterFlush(cause error) {
	if nc, err := c.live(); err == nil {
		_ = nc.FlushTimeout(writeGrace)
	}
	c.breakWith(cause)
}

// IsConnected never waits.
func (c *conn) IsConnected() bool {
	s := c.dialer.latest.Load()
	return s != nil && s.ready.Load() && !s.ended.Load()
}

// live returns the connection, unless it is down.
func (c *conn) live() (*nats.Conn, error) {
	if !c.IsConnected() {
		return nil, nats.ErrDisconnected
	}
	return c.current.Load(), nil
}

// MaxPayload is the limit of the latest server.
func (c *conn) MaxPayload() int64 { return c.maxPayload.Load() }

// Publish sends a message, or says why not.
func (c *conn) Publish(subject string, data []byte) error {
	nc, err := c.live()
	if err == nil {
		err = nc.Publish(subject, data)
	}
	if errors.Is(err, nats.ErrMaxPayload) { // a server may say its limit after the handshake
		c.maxPayload.Store(nc.MaxPayload())
	}
	return err
}

// stand makes a subscription that lasts as long as the conn.
func (c *conn) stand(subscribe func(*nats.Conn) error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.standing = append(c.standing, subscribe)
	if err := subscribe(c.current.Load()); !errors.Is(err, nats.ErrConnectionClosed) {
		return err
	}
	return context.Cause(c.broken)
}

// subscribe passes on messages one at a time, and drops those past two bounds.
func (c *conn) subscribe(subject string, messages, bytes int, handle nats.MsgHandler) error {
	var turn sync.Mutex // an old connection's handler may still be at work
	return c.stand(func(nc *nats.Conn) error {
		sub, err := nc.Subscribe(subject, func(msg *nats.Msg) {
			turn.Lock()
			defer turn.Unlock()
			handle(msg)
		})
		if err != nil {
			return err
		}
		return sub.SetPendingLimits(messages, bytes)
	})
}

// Close sends what is still to go, if it can, and disconnects.
func (c *conn) Close() {
	closed := fmt.Errorf("%w: the connection is closed", ErrNoServer)
	if !c.IsConnected() {
		c.breakWith(closed) // this ends a handshake
	}
	if nc := c.current.Load(); nc != nil {
		defer time.AfterFunc(writeGrace, func() { c.breakWith(closed) }).Stop()
		nc.SetClosedHandler(nil)
		nc.Close()
	}
	c.breakWith(closed)
}

// splitDomain takes the JetStream domain out of a list of URLs.
func splitDomain(servers string) (rest, domain string, err error) {
	urls := strings.Split(servers, ",")
	for i, url := range urls {
		host := strings.LastIndexByte(url, '@') + 1
		address, name, found := strings.Cut(strings.TrimSpace(url[host:]), "?domain=")
		switch {
		case !found:
		case name == "" || strings.ContainsAny(name, ".*>&?# \t\r\n") || (domain != "" && name != domain):
			return "", "", fmt.Errorf("%w: the URLs must name one JetStream domain, as in nats://host:4222?domain=hub", ErrNoServer)
		default:
			urls[i], domain = url[:host]+address, name
		}
	}
	return strings.Join(urls, ","), domain, nil
}

// forbidden reports a refusal that no renewed login would mend.
func forbidden(err error) bool {
	return errors.Is(err, nats.ErrPermissionViolation) || errors.Is(err, nats.ErrMaxSubscriptionsExceeded)
}

func denied(err error) bool {
	return forbidden(err) || errors.Is(err, nats.ErrAuthorization) || errors.Is(err, nats.ErrAuthExpired) ||
		errors.Is(err, nats.ErrAuthRevoked) || errors.Is(err, nats.ErrAccountAuthExpired) || errors.Is(err, nats.ErrNkeysNotSupported)
}

func insecure(err error) bool {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	op, ok := errors.AsType[*net.OpError](err)
	alert := ok && op.Op == "remote error"
	return untrusted || alert || errors.Is(err, nats.ErrTLS) || errors.Is(err, nats.ErrSecureConnWanted)
}

func connectError(ctx context.Context, server string, err error) error {
	// A password may hold any character, so all up to the last one is left out.
	shown := server[strings.LastIndexByte(server, '@')+1:]
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case denied(err):
		return fmt.Errorf("%w: %s: %w", ErrDenied, shown, err)
	case insecure(err):
		return fmt.Errorf("%w to %s: %w", ErrTLS, shown, err)
	case shown != server:
		// The cause may quote the URL, and with it a password.
		return fmt.Errorf("%w at %s; start one with \"warpbus node\"", ErrNoServer, shown)
	}
	return fmt.Errorf("%w at %s (%w); start one with \"warpbus node\"", ErrNoServer, shown, err)
}
