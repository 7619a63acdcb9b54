// Package httpserver runs the small read-only servers: health, metrics and the page.
package httpserver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"syscall"
	"time"
)

// Loopback is the host of an address that names none.
const Loopback = "127.0.0.1"

const (
	readTimeout  = 5 * time.Second
	writeTimeout = time.Minute
	// grace is how long Close lets the requests in hand finish.
	grace = time.Second
)

// Package bus documents these errors.
var (
	ErrPortBusy   = errors.New("the port is busy")
	ErrBadAddress = errors.New("bad address")
)

// SplitAddress reads host:port, where the host may be left out.
func SplitAddress(address string) (host string, port int, err error) {
	host, text, err := net.SplitHostPort(address)
	number, badPort := strconv.ParseUint(text, 10, 16)
	if err != nil || badPort != nil {
		return "", 0, fmt.Errorf("%w: %q; write it like 127.0.0.1:4222, or :0 for a free port", ErrBadAddress, address)
	}
	return cmp.Or(host, Loopback), int(number), nil
}

// errWindowsAddressInUse is WSAEADDRINUSE, which syscall.EADDRINUSE does not match.
const errWindowsAddressInUse = syscall.Errno(10048)

// ListenError turns a failure to listen into ErrPortBusy or ErrBadAddress.
func ListenError(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok && (errors.Is(op, syscall.EADDRINUSE) || errors.Is(op, errWindowsAddressInUse)) {
		return fmt.Errorf("%w: something listens on %v already; stop it, or choose another port", ErrPortBusy, op.Addr)
	}
	return fmt.Errorf("%w: %w", ErrBadAddress, err)
}

// A Server answers until Close.
type Server struct {
	http    http.Server
	address string
	cancel  context.CancelFunc
	done    chan struct{}
}

// Start listens on an address, where port 0 is a free one. ctx covers only that. It
// returns ErrBadAddress or ErrPortBusy.
func Start(ctx context.Context, address string, handler http.Handler) (*Server, error) {
	host, port, err := SplitAddress(address)
	if err != nil {
		return nil, err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(host, strconv.Itoa(port)))
	if err != nil {
		return nil, ListenError(err)
	}
	requests, cancel := context.WithCancel(context.WithoutCancel(ctx))
	s := &Server{address: listener.Addr().String(), cancel: cancel, done: make(chan struct{}), http: http.Server{
		Handler: handler, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: writeTimeout, MaxHeaderBytes: 64 << 10,
		BaseContext: func(net.Listener) context.Context { return requests },
		ErrorLog:    slog.NewLogLogger(slog.DiscardHandler, slog.LevelError),
	}}
	go func() {
		defer close(s.done)
		_ = s.http.Serve(listener) // it ends only with Close
	}()
	return s, nil
}

// URL is where a path is served.
func (s *Server) URL(path string) string { return "http://" + s.address + path }

// Close cancels the requests in hand, gives them a moment to end, and stops.
func (s *Server) Close() {
	s.cancel()
	ctx, cancel := context.WithTimeout(context.Background(), grace)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close() // the listener is closed already
	}
	<-s.done
}
