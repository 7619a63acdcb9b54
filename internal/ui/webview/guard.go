package webview

import (
	"cmp"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"path"
	"strings"

	"github.com/warpbus/warpbus/internal/observe/httpserver"
)

// freePort is the address of a page that is given none.
const freePort = httpserver.Loopback + ":0"

const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || (err == nil && ip.IsLoopback())
}

// A site is where the page listens, and where a reverse proxy shows it, if one does.
type site struct {
	listen string
	// The proxy's scheme and host as a browser writes them, and its path with no final slash.
	origin, host, path string
}

// parseSite reads HOST:PORT, or HOST:PORT,URL.
func parseSite(address string) (site, error) {
	listen, public, proxied := strings.Cut(address, ",")
	s := site{listen: cmp.Or(listen, freePort)}
	host, _, err := httpserver.SplitAddress(s.listen)
	if err == nil && !isLoopback(host) {
		err = fmt.Errorf("%w: %q; the page listens on loopback only, so reach it from elsewhere through a tunnel or a proxy", httpserver.ErrBadAddress, listen)
	}
	if err != nil || !proxied {
		return s, err
	}
	u, err := url.Parse(public)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Hostname() == "" || u.User != nil || u.RawQuery != "" || u.Fragment != "" {
		return s, fmt.Errorf("%w: write the proxy's URL like https://example.org/warpbus/, with no login or query", httpserver.ErrBadAddress)
	}
	s.host, s.path = strings.ToLower(u.Hostname()), strings.TrimSuffix(path.Clean("/"+u.Path), "/")
	s.origin = u.Scheme + "://" + strings.TrimSuffix(strings.ToLower(u.Host), map[string]string{"http": ":80", "https": ":443"}[u.Scheme])
	if s.path == "/api" {
		return s, fmt.Errorf("%w: the page has a path /api of its own; show it under another", httpserver.ErrBadAddress)
	}
	return s, nil
}

// Address checks where to listen, and the URL of a reverse proxy if there is one, and joins them
// for Start. It returns httpserver.ErrBadAddress if other hosts could connect: the page has no login.
func Address(listen, publicURL string) (string, error) {
	address := cmp.Or(listen, freePort)
	if publicURL != "" {
		address += "," + publicURL
	}
	_, err := parseSite(address)
	return address, err
}

// underPath serves the page under the proxy's path too, as a proxy may pass that on or strip it.
func (s site) underPath(next http.Handler) http.Handler {
	stripped := http.StripPrefix(s.path, next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case s.path != "" && r.URL.Path == s.path:
			http.Redirect(w, r, (&url.URL{Path: s.path + "/", RawQuery: r.URL.RawQuery}).String(), http.StatusTemporaryRedirect)
		case s.path != "" && strings.HasPrefix(r.URL.Path, s.path+"/"):
			stripped.ServeHTTP(w, r)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// guard keeps other sites from reading the page, whether directly or by pointing a name
// of theirs at this host. Any port will do, for tunnels.
func (s site) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", policy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		host, origin, from := (&url.URL{Host: r.Host}).Hostname(), r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
		switch {
		case !isLoopback(host) && (s.host == "" || !strings.EqualFold(host, s.host)):
			http.Error(w, "the page answers only to localhost, loopback addresses, and a proxy that it has been told of", http.StatusForbidden)
		case origin != "" && origin != s.origin && (!isLoopback(host) || origin != "http://"+r.Host),
			r.URL.Path != "/" && (from == "cross-site" || from == "same-site"):
			http.Error(w, "the page answers no other site", http.StatusForbidden)
		case r.Method != http.MethodGet:
			header.Set("Allow", http.MethodGet)
			http.Error(w, "the page is read-only", http.StatusMethodNotAllowed)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// A Flag is --ui, which may stand alone or be given an address, as in --ui=:8080, and after
// a comma the URL of a reverse proxy.
type Flag struct {
	// Address is empty unless the flag was given.
	Address string
}

// String returns the address.
func (f *Flag) String() string { return f.Address }

// IsBoolFlag lets it stand alone.
func (*Flag) IsBoolFlag() bool { return true }

// Set takes an address on loopback, "true" for a free port, or "false".
func (f *Flag) Set(text string) (err error) {
	switch text {
	case "true":
		f.Address = freePort
	case "false":
		f.Address = ""
	default:
		f.Address, err = Address(text, "")
	}
	return err
}
