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
	"net"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

var (
	// ErrNoServer means that no NATS server with JetStream could be reached.
	ErrNoServer = errors.New("no server")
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
)

// A connection that is dead without being closed is given up after so many pings, or
// one write that takes writeTimeout. That leaves time to reach another server within
// the default peer time-out.
const (
	PingInterval = time.Second
	MissedPings  = 3
	writeTimeout = 2 * time.Second
)

// Options say how to reach a server.
type Options struct {
	// Server is a URL, or several with commas between. Empty means this host.
	Server string
	// Credentials are shown to the server.
	Credentials Credentials
	// Logger hears of lost and restored connections. Nil discards that.
	Logger *slog.Logger
}

// A conn is a connection that is restored for as long as it is open.
type conn struct {
	*nats.Conn
	// broken ends, with its cause, when the connection can be of no more use.
	broken context.Context
	// These describe the first server.
	clustered bool
	version   string
	logger    *slog.Logger
}

// dialer lets a context cancel the first connection, handshake included.
type dialer struct {
	mu      sync.Mutex
	ctx     context.Context
	stops   []func() bool
	timeout time.Duration
}

func (d *dialer) Dial(network, address string) (net.Conn, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	c, err := (&net.Dialer{Timeout: d.timeout}).DialContext(d.ctx, network, address)
	if err != nil {
		return nil, err
	}
	if d.ctx.Done() != nil {
		d.stops = append(d.stops, context.AfterFunc(d.ctx, func() { _ = c.Close() }))
	}
	return tuneSocket(c), nil
}

func (d *dialer) release() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, stop := range d.stops {
		stop()
	}
	d.ctx, d.stops, d.timeout = context.Background(), nil, redialTimeout
}

// connect takes the tokens of a federation's name and of a member's.
func connect(ctx context.Context, o Options, federation, member string) (*conn, error) {
	if o.Server == "" {
		o.Server = nats.DefaultURL
	}
	login, err := o.Credentials.options()
	if err != nil {
		return nil, err
	}
	logger := cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	broken, breakWith := context.WithCancelCause(context.Background())
	d := &dialer{ctx: ctx, timeout: dialTimeout}
	defer d.release()
	options := []nats.Option{
		nats.Name("warpbus " + federation + " " + member),
		nats.CustomInboxPrefix(inboxPrefix(federation)),
		// The dialer looks names up, within its time-out.
		nats.SetCustomDialer(d), nats.SkipHostLookup(), nats.Timeout(dialTimeout),
		nats.MaxReconnects(-1), nats.ReconnectWait(reconnectWait), nats.ReconnectJitter(reconnectWait, reconnectWait),
		// The links resend what is lost, so nothing need be kept meanwhile.
		nats.ReconnectBufSize(-1),
		nats.PingInterval(PingInterval), nats.MaxPingsOutstanding(MissedPings),
		nats.FlusherTimeout(writeTimeout), nats.ReconnectOnFlusherError(),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if denied(err) {
				breakWith(fmt.Errorf("%w: %w", ErrDenied, err))
			}
			logger.Debug("NATS reported an error", "error", err)
		}),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				logger.Warn("lost the connection to the server, and will try again", "error", err)
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) { logger.Info("connected to the server again") }),
		nats.ClosedHandler(func(nc *nats.Conn) {
			breakWith(errors.Join(fmt.Errorf("%w: the connection is closed", ErrNoServer), nc.LastError()))
		}),
	}
	nc, err := nats.Connect(o.Server, append(options, login...)...)
	if err != nil {
		breakWith(nil)
		return nil, connectError(ctx, o.Server, err)
	}
	return &conn{Conn: nc, broken: broken, clustered: nc.ConnectedClusterName() != "", version: nc.ConnectedServerVersion(), logger: logger}, nil
}

func denied(err error) bool {
	return errors.Is(err, nats.ErrAuthorization) || errors.Is(err, nats.ErrPermissionViolation) ||
		errors.Is(err, nats.ErrAuthExpired) || errors.Is(err, nats.ErrAuthRevoked) ||
		errors.Is(err, nats.ErrAccountAuthExpired) || errors.Is(err, nats.ErrMaxSubscriptionsExceeded) ||
		errors.Is(err, nats.ErrNkeysNotSupported)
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
