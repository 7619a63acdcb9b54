// Package bus is all that warpbus has to do with NATS: the embedded server,
// connections, the roster of a federation, and the subjects that carry frames.
//
// Programs use StartNode. The rest serves the warpbus package.
package bus

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

var (
	// ErrPortBusy means that something else listens on a node's address.
	ErrPortBusy = errors.New("the port is busy")
	// ErrBadAddress means that a node cannot listen on the address given.
	ErrBadAddress = errors.New("bad address")
)

// NodeConfig describes an embedded NATS server. The zero value is a private
// node on a free loopback port.
type NodeConfig struct {
	// Listen is host:port. No host means 127.0.0.1, and port 0 a free one.
	Listen string
	// Dir holds the rosters. If empty, a temporary folder lasts until Close.
	Dir string
	// Logger takes the server's warnings and errors. Nil discards them.
	Logger *slog.Logger
}

// A Node is a NATS server with JetStream, running in this process.
type Node struct {
	server  *server.Server
	url     string
	tempDir string
}

// StartNode starts a node, and returns once it takes connections. It returns
// ErrPortBusy or ErrBadAddress if it cannot listen.
func StartNode(ctx context.Context, cfg NodeConfig) (*Node, error) {
	host, port, err := splitListen(cfg.Listen)
	if err != nil {
		return nil, err
	}
	node := &Node{}
	if cfg.Dir == "" {
		if node.tempDir, err = os.MkdirTemp("", "warpbus-node-"); err != nil {
			return nil, fmt.Errorf("making the node's folder: %w", err)
		}
		cfg.Dir = node.tempDir
	}
	if err := os.MkdirAll(cfg.Dir, 0o700); err != nil {
		return nil, fmt.Errorf("making the node's folder: %w", err)
	}
	node.server, err = server.NewServer(&server.Options{
		Host: host, Port: port, JetStream: true, StoreDir: cfg.Dir, NoSigs: true, DisableJetStreamBanner: true,
	})
	if err == nil {
		err = node.start(ctx, cfg.Logger)
	}
	if err != nil {
		return nil, errors.Join(err, node.Close())
	}
	return node, nil
}

func splitListen(listen string) (host string, port int, err error) {
	if listen == "" {
		listen = ":0"
	}
	host, text, err := net.SplitHostPort(listen)
	number, badPort := strconv.ParseUint(text, 10, 16)
	if err != nil || badPort != nil {
		return "", 0, fmt.Errorf("%w: %q; write it like 127.0.0.1:4222", ErrBadAddress, listen)
	}
	if host == "" {
		host = "127.0.0.1"
	}
	if number == 0 {
		return host, server.RANDOM_PORT, nil
	}
	return host, int(number), nil
}

func (n *Node) start(ctx context.Context, logger *slog.Logger) error {
	log := &serverLog{logger: orDiscard(logger)}
	n.server.SetLoggerV2(log, false, false, false)
	n.server.Start()
	for {
		if err := errors.Join(log.failure(), ctx.Err()); err != nil {
			return err
		}
		if n.server.ReadyForConnections(50 * time.Millisecond) {
			n.url = n.server.ClientURL()
			return nil
		}
	}
}

// URL is what clients connect to.
func (n *Node) URL() string { return n.url }

// Close stops the node, and removes its folder if that was temporary.
func (n *Node) Close() error {
	if n.server != nil {
		n.server.Shutdown()
		n.server.WaitForShutdown()
	}
	return os.RemoveAll(n.tempDir)
}

func orDiscard(logger *slog.Logger) *slog.Logger {
	if logger == nil {
		return slog.New(slog.DiscardHandler)
	}
	return logger
}

// serverLog passes on the server's log. A server that cannot start says so only
// through Fatalf.
type serverLog struct {
	logger *slog.Logger
	mu     sync.Mutex
	fatal  error
}

func (l *serverLog) Noticef(format string, v ...any) { l.logger.Debug(fmt.Sprintf(format, v...)) }
func (l *serverLog) Warnf(format string, v ...any)   { l.logger.Warn(fmt.Sprintf(format, v...)) }
func (l *serverLog) Errorf(format string, v ...any)  { l.logger.Error(fmt.Sprintf(format, v...)) }
func (l *serverLog) Debugf(string, ...any)           {}
func (l *serverLog) Tracef(string, ...any)           {}

// errWindowsAddressInUse is WSAEADDRINUSE, which syscall.EADDRINUSE does not match.
const errWindowsAddressInUse = syscall.Errno(10048)

func (l *serverLog) Fatalf(format string, v ...any) {
	err := fmt.Errorf("starting the node: %s", fmt.Sprintf(format, v...))
	for _, arg := range v {
		cause, _ := arg.(error)
		if op, ok := errors.AsType[*net.OpError](cause); ok {
			err = fmt.Errorf("%w: %w", ErrBadAddress, op)
			if errors.Is(op, syscall.EADDRINUSE) || errors.Is(op, errWindowsAddressInUse) {
				err = fmt.Errorf("%w: something listens on %v already; stop it, or choose another port", ErrPortBusy, op.Addr)
			}
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.fatal = err
}

func (l *serverLog) failure() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.fatal
}
