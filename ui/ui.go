// Package ui serves the page that shows a federation as it runs, or a recording: a map
// of regions, objects and agents, who receives what and why, and who is holding up time.
//
// The page is read-only, listens on loopback alone, and changes no result. Programs
// built on sim have it already, as --ui. See docs/page.md.
package ui

import (
	"context"
	"fmt"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/ui/webview"
)

// Config says what to show, and where.
type Config struct {
	// Listen is a host:port on loopback. The default is a free port.
	Listen string
	// PublicURL is where a reverse proxy on this host shows the page, if one does, such as
	// https://example.org/warpbus/. The page has no login, so the proxy should ask for one.
	PublicURL string

	// Server and Credentials are as for a federate. With no Federation, the page
	// offers all on the server.
	Server      string
	Credentials warpbus.Credentials
	Federation  string

	// Recording is a folder to show in place of a server.
	Recording string
}

// A Page is being served.
type Page struct{ server *webview.Server }

// Serve serves the page until Close. ctx covers only starting.
//
// It returns bus.ErrBadAddress, bus.ErrPortBusy, warpbus.ErrConfig, the errors of
// connecting that warpbus.Join has, or those of checkpoint.Open.
func Serve(ctx context.Context, cfg Config) (*Page, error) {
	address, err := webview.Address(cfg.Listen, cfg.PublicURL)
	var source webview.Source
	switch {
	case err != nil:
	case cfg.Recording == "":
		source, err = webview.Live(ctx, cfg.Server, cfg.Credentials, cfg.Federation)
	case cfg.Server != "" || cfg.Federation != "":
		err = fmt.Errorf("%w: the page shows a recording or a server, not both", warpbus.ErrConfig)
	default:
		source, err = webview.Recorded(cfg.Recording)
	}
	if err != nil {
		return nil, err
	}
	server, err := webview.Start(ctx, address, source)
	if err != nil {
		return nil, err
	}
	return &Page{server}, nil
}

// URL is the address to open in a browser.
func (p *Page) URL() string { return p.server.URL() }

// Close stops serving. Pages that are open keep what they show, and say that the run
// has ended; it takes most of a second to tell them.
func (p *Page) Close() { p.server.End() }

// A Flag is a flag.Value for --ui, which may stand alone or be given an address, as in
// --ui=:8080, or --ui=:8080,URL behind a proxy. Its Address is for Config.Listen, and is empty unless the flag was given.
type Flag = webview.Flag
