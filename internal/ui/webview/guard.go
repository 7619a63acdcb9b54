package webview

import (
	"cmp"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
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

// LoopbackAddress fills in an empty address, and returns httpserver.ErrBadAddress for one
// that other hosts could reach: the page has no login.
func LoopbackAddress(address string) (string, error) {
	address = cmp.Or(address, freePort)
	host, _, err := httpserver.SplitAddress(address)
	if err == nil && !isLoopback(host) {
		err = fmt.Errorf("%w: %q; the page listens on loopback only, so reach it from elsewhere through a tunnel", httpserver.ErrBadAddress, address)
	}
	return address, err
}

// guard keeps other sites from reading the page, whether directly or by pointing a name
// of theirs at this host. Any port will do, for tunnels.
func guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", policy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		origin, site := r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
		switch {
		case !isLoopback((&url.URL{Host: r.Host}).Hostname()):
			http.Error(w, "the page answers only to localhost and loopback addresses", http.StatusForbidden)
		case origin != "" && origin != "http://"+r.Host, r.URL.Path != "/" && (site == "cross-site" || site == "same-site"):
			http.Error(w, "the page answers no other site", http.StatusForbidden)
		case r.Method != http.MethodGet:
			header.Set("Allow", http.MethodGet)
			http.Error(w, "the page is read-only", http.StatusMethodNotAllowed)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// A Flag is --ui, which may stand alone or be given an address, as in --ui=:8080.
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
		f.Address, err = LoopbackAddress(text)
	}
	return err
}
