// Package webview serves the page, and answers it from a NATS server or a recording.
// docs/page.md describes what it shows.
package webview

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/observe/httpserver"
	"github.com/warpbus/warpbus/internal/observe/watch"
)

//go:embed page
var files embed.FS

// farewell is long enough for an open page to ask once more.
const farewell = 750 * time.Millisecond

// A Source is what the page shows.
type Source interface {
	// routes has its answers, by name.
	routes() map[string]route
	// Close must not be called while it is served.
	Close()
}

// A route returns what is sent as JSON.
type route func(ctx context.Context, query url.Values) (any, error)

var (
	errBadRequest = errors.New("bad request")
	errEnded      = errors.New("the run has ended")
)

// A Server serves the page until Close.
type Server struct {
	http *httpserver.Server

	mu     sync.RWMutex // held for reading while the source is in use
	source Source
	routes map[string]route

	asked  atomic.Pointer[time.Time]
	opened chan struct{}
}

// Start listens at an Address, or on a free port if that is empty. It returns
// httpserver.ErrBadAddress or ErrPortBusy, and closes the source if it fails.
func Start(ctx context.Context, address string, source Source) (*Server, error) {
	s := &Server{source: source, routes: source.routes(), opened: make(chan struct{})}
	page, _ := fs.Sub(files, "page") // it is embedded
	mux := http.NewServeMux()
	mux.Handle("/", http.FileServerFS(page))
	mux.HandleFunc("/api/{name}", s.answer)
	where, err := parseSite(address)
	if err == nil {
		s.http, err = httpserver.Start(ctx, where.listen, where.underPath(where.guard(mux)))
	}
	if err != nil {
		source.Close()
		return nil, err
	}
	return s, nil
}

// URL is the page's address.
func (s *Server) URL() string { return s.http.URL("/") }

// Opened is closed once a page has asked for anything.
func (s *Server) Opened() <-chan struct{} { return s.opened }

// Replace closes the source, and shows another. With nil, pages hear that the run has ended.
func (s *Server) Replace(source Source) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.source != nil {
		s.source.Close()
	}
	if s.source, s.routes = source, nil; source != nil {
		s.routes = source.routes()
	}
}

// End tells the pages that are open that the run has ended, and closes.
func (s *Server) End() {
	s.Replace(nil)
	if asked := s.asked.Load(); asked != nil && time.Since(*asked) < 3*farewell {
		time.Sleep(farewell)
	}
	s.Close()
}

// Close stops serving, and closes the source.
func (s *Server) Close() {
	s.http.Close()
	s.Replace(nil)
}

func (s *Server) answer(w http.ResponseWriter, r *http.Request) {
	if s.asked.Swap(new(time.Now())) == nil {
		close(s.opened)
	}
	answer, err := s.ask(r)
	var body []byte
	if err == nil {
		body, err = json.Marshal(answer)
	}
	w.Header().Set("Content-Type", "application/json")
	if err != nil {
		w.WriteHeader(statusOf(err))
		body, _ = json.Marshal(map[string]string{"error": err.Error()}) // it is a string
	}
	_, _ = w.Write(body) // the page may have gone
}

func (s *Server) ask(r *http.Request) (any, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	switch route := s.routes[r.PathValue("name")]; {
	case s.source == nil:
		return nil, errEnded
	case route == nil:
		return nil, errOtherSource
	default:
		return route(r.Context(), r.URL.Query())
	}
}

// errOtherSource has a page load again, since it was made for another source.
var errOtherSource = fmt.Errorf("%w: there is no such question here", errBadRequest)

func statusOf(err error) int {
	switch {
	case errors.Is(err, errOtherSource):
		return http.StatusConflict
	case errors.Is(err, errBadRequest):
		return http.StatusBadRequest
	case errors.Is(err, errEnded):
		return http.StatusGone
	case errors.Is(err, checkpoint.ErrNotRecorded), errors.Is(err, watch.ErrNoFederation):
		return http.StatusNotFound
	}
	return http.StatusServiceUnavailable
}

// A throttle admits one caller at a time, and can be shut for a while after each.
type throttle struct {
	// It holds the time from which it is open, while nobody is inside.
	open chan time.Time
}

func newThrottle() throttle {
	t := throttle{make(chan time.Time, 1)}
	t.leave(0)
	return t
}

func (t throttle) enter(ctx context.Context) error {
	select {
	case from := <-t.open:
		select {
		case <-time.After(time.Until(from)):
			return nil
		case <-ctx.Done():
			t.open <- from
		}
	case <-ctx.Done():
	}
	return ctx.Err()
}

func (t throttle) leave(shut time.Duration) { t.open <- time.Now().Add(shut) }
