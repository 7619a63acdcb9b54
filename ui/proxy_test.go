package ui_test

import (
	"cmp"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"testing"

	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/ui"
)

func TestThePageBehindAReverseProxy(t *testing.T) {
	const host, origin = "sim.example", "https://sim.example"
	server := testnet.Node(t)
	page, err := url.Parse(string(serve(t, ui.Config{Server: server, PublicURL: "https://Sim.Example:443/lab/page"})))
	must(t, err)
	for _, keepsHost := range []bool{false, true} {
		for _, stripped := range []string{"", "/lab/page"} {
			proxy := httptest.NewServer(http.StripPrefix(stripped, &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
				if r.SetURL(page); keepsHost {
					r.Out.Host = r.In.Host
				}
			}}))
			defer proxy.Close()
			expect := func(want int, path, otherHost, origin string) {
				t.Helper()
				request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, proxy.URL+"/lab/page"+path, nil)
				must(t, err)
				request.Host = cmp.Or(otherHost, host)
				request.Header.Set("Origin", origin)
				response, err := proxy.Client().Do(request)
				must(t, err)
				defer response.Body.Close()
				if response.StatusCode != want {
					t.Errorf("keeping the host %v, stripping %q: %s from %q gives %s", keepsHost, stripped, path, origin, response.Status)
				}
			}
			for _, path := range []string{"", "/", "/main.js", "/api/source"} {
				expect(http.StatusOK, path, "", origin)
			}
			expect(http.StatusForbidden, "/main.js", "", "https://other.example")
			expect(http.StatusForbidden, "/main.js", "", "http://"+host)
			if keepsHost {
				expect(http.StatusForbidden, "/", "other.example", "")
			}
		}
	}
	for _, bad := range []string{"sim.example", "ftp://sim.example", "https://u:p@sim.example", "https:///x", "https://sim.example/?a=b"} {
		if _, err := ui.Serve(t.Context(), ui.Config{Server: server, PublicURL: bad}); !errors.Is(err, bus.ErrBadAddress) || new(ui.Flag).Set(":0,"+bad) == nil {
			t.Errorf("%s gives %v", bad, err)
		}
	}
}
