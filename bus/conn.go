package bus

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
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
)

const (
	dialTimeout   = 3 * time.Second
	reconnectWait = 25 * time.Millisecond
	// A connection that is dead without being closed is given up after three
	// pings, or one write that takes this long.
	pingInterval = 2 * time.Second
)

// Options say how to reach a server.
type Options struct {
	// Server is a URL, or several with commas between. Empty means this host.
	Server string
	// Credentials is the path of a NATS credentials file, or empty.
	Credentials string
	// Logger hears of lost and restored connections. Nil discards that.
	Logger *slog.Logger
}

// A conn is a connection that is restored for as long as it is open.
type conn struct {
	*nats.Conn
	// broken ends, with its cause, when the connection can be of no more use.
	broken context.Context
}

// dialer lets a context cancel the first connection, handshake included.
type dialer struct {
	mu    sync.Mutex
	ctx   context.Context
	stops []func() bool
}

func (d *dialer) Dial(network, address string) (net.Conn, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	c, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(d.ctx, network, address)
	if err == nil && d.ctx.Done() != nil {
		d.stops = append(d.stops, context.AfterFunc(d.ctx, func() { _ = c.Close() }))
	}
	return c, err
}

func (d *dialer) release() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, stop := range d.stops {
		stop()
	}
	d.ctx, d.stops = context.Background(), nil
}

func connect(ctx context.Context, o Options, name string) (*conn, error) {
	if o.Server == "" {
		o.Server = nats.DefaultURL
	}
	if o.Credentials != "" {
		if _, err := os.ReadFile(o.Credentials); err != nil {
			return nil, fmt.Errorf("reading the credentials: %w", err)
		}
	}
	logger := orDiscard(o.Logger)
	broken, breakWith := context.WithCancelCause(context.Background())
	d := &dialer{ctx: ctx}
	defer d.release()
	options := []nats.Option{
		nats.Name(name), nats.SetCustomDialer(d), nats.Timeout(dialTimeout),
		nats.MaxReconnects(-1), nats.ReconnectWait(reconnectWait), nats.ReconnectJitter(reconnectWait, reconnectWait),
		// The links resend what is lost, so nothing need be kept meanwhile.
		nats.ReconnectBufSize(-1),
		nats.PingInterval(pingInterval), nats.MaxPingsOutstanding(3),
		nats.FlusherTimeout(pingInterval), nats.ReconnectOnFlusherError(),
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
	if o.Credentials != "" {
		options = append(options, nats.UserCredentials(o.Credentials))
	}
	nc, err := nats.Connect(o.Server, options...)
	if err != nil {
		breakWith(nil)
		return nil, connectError(ctx, o.Server, err)
	}
	return &conn{nc, broken}, nil
}

func denied(err error) bool {
	return errors.Is(err, nats.ErrAuthorization) || errors.Is(err, nats.ErrPermissionViolation) ||
		errors.Is(err, nats.ErrAuthExpired) || errors.Is(err, nats.ErrAuthRevoked)
}

func connectError(ctx context.Context, server string, err error) error {
	// A password may hold any character, so all up to the last one is left out.
	shown := server[strings.LastIndexByte(server, '@')+1:]
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case denied(err):
		return fmt.Errorf("%w: %s: %w", ErrDenied, shown, err)
	case shown != server:
		// The cause may quote the URL, and with it a password.
		return fmt.Errorf("%w at %s; start one with \"warpbus node\"", ErrNoServer, shown)
	}
	return fmt.Errorf("%w at %s (%w); start one with \"warpbus node\"", ErrNoServer, shown, err)
}
