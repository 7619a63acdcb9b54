package bus

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func writeFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// review is StartNode up to the point at which it would listen.
func review(t *testing.T, cfg NodeConfig) error {
	t.Helper()
	node := &Node{}
	return errors.Join(node.configure(&cfg), node.Close())
}

func TestOpenListenersAreRefused(t *testing.T) {
	const login = "authorization { token: t }\n"
	const users = "accounts { A { users: [{user: a, password: p}] } }\n"
	file := func(text string) NodeConfig { return NodeConfig{File: writeFile(t, text)} }
	token, routes := Credentials{Token: "t"}, []string{":6223"}
	for i, c := range []struct {
		cfg     NodeConfig
		exposed string
	}{
		{NodeConfig{Listen: "0.0.0.0:4222"}, "clients"},
		{NodeConfig{Listen: "[::]:4222"}, "clients"},
		{NodeConfig{Listen: "sim.example:4222"}, "clients"},
		{NodeConfig{Cluster: "0.0.0.0:6222", Routes: routes}, "other nodes"},
		{NodeConfig{Listen: "localhost:4222"}, ""},
		{NodeConfig{Listen: "[::1]:4222"}, ""},
		{NodeConfig{Listen: "0.0.0.0:4222", Insecure: true}, ""},
		{NodeConfig{Listen: "0.0.0.0:4222", Credentials: Credentials{User: "a", Password: "p"}}, ""},
		{NodeConfig{Listen: "0.0.0.0:4222", Cluster: "0.0.0.0:6222", Routes: routes, Credentials: token}, ""},
		{NodeConfig{Listen: "0.0.0.0:4222", File: writeFile(t, "port: 4222")}, "clients"},
		{file("port: 4222, http_port: 8222, websocket { port: 8080, no_tls: true }"), ""},
		{file("host: 0.0.0.0"), "clients"},
		{file("host: 0.0.0.0\n" + login), ""},
		{file("host: 0.0.0.0\n" + users), ""},
		{file("host: 0.0.0.0, no_auth_user: a\n" + users), "clients"},
		{file("host: 0.0.0.0, authorization { users: [{user: a}] }"), "clients"},
		// With only a system account, the server lets strangers into the default one.
		{file("host: 0.0.0.0, system_account: A\n" + users), "clients"},
		{file("host: 0.0.0.0, prof_port: 6060\n" + login), "profiling"},
		{file("http: 0.0.0.0:8222\n" + login), "monitoring"},
		{file("server_name: a, cluster { name: c, listen: 0.0.0.0:6222 }\n" + login), "other nodes"},
		{file("leafnodes { listen: 0.0.0.0:7422 }"), "leaf nodes"},
		{file("leafnodes { listen: 0.0.0.0:7422 }\n" + login), ""},
		{file("leafnodes { listen: 0.0.0.0:7422, authorization { user: a } }\n" + login), "leaf nodes"},
		{file("websocket { listen: 0.0.0.0:8080, no_tls: true }"), "WebSocket"},
		{file("websocket { listen: 0.0.0.0:8080, no_tls: true, no_auth_user: a }\n" + users), "WebSocket"},
		{file("server_name: a, mqtt { listen: 0.0.0.0:1883 }"), "MQTT"},
	} {
		err := review(t, c.cfg)
		refused := errors.Is(err, ErrExposed) && strings.Contains(err.Error(), "for "+c.exposed)
		if (c.exposed == "" && err != nil) || (c.exposed != "" && !refused) {
			t.Errorf("case %d: got error %v, want a refusal for %q", i, err, c.exposed)
		}
	}
}

func TestBadNodeSettingsShowNoSecret(t *testing.T) {
	for complaint, cfg := range map[string]NodeConfig{
		"both an address":    {Cluster: ":6222"},
		"no credentials":     {Cluster: ":6222", Routes: []string{"nats://a:hunter2@b:6222"}},
		`"b" is not like`:    {Cluster: ":6222", Routes: []string{"b"}},
		"but no password":    {Credentials: Credentials{User: "a"}},
		"only one of":        {Credentials: Credentials{Token: "hunter2", User: "a", Password: "hunter2"}},
		"one of its own":     {Credentials: Credentials{CA: "ca.pem"}},
		"set in that file":   {File: "nats.conf", Credentials: Credentials{Token: "hunter2"}},
		"absent.conf":        {File: filepath.Join(t.TempDir(), "absent.conf")},
		"line 2":             {File: writeFile(t, "\nauthorization { token: $hunter2 }")},
		"WARPBUS_NOT_SET":    {File: writeFile(t, "authorization { token: $WARPBUS_NOT_SET }")},
		`unknown field "pr"`: {File: writeFile(t, "pr: 1")},
		"route url":          {File: writeFile(t, `cluster { routes: ["nats://a:hunter2@b:port"] }`)},
	} {
		if err := review(t, cfg); !errors.Is(err, ErrNodeConfig) || !strings.Contains(err.Error(), complaint) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got error %v", complaint, err)
		}
	}
}

func FuzzRoute(f *testing.F) {
	for _, seed := range []string{":6222", "nats-route://b:6222", "[::1]:1", "a:b@c:1", "b", "b:0", "://:65536"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, route string) {
		address, err := routeAddress(route)
		if err != nil {
			return
		}
		if host, port, err := net.SplitHostPort(address); err != nil || host == "" || port == "0" {
			t.Errorf("%q gives %q, %v", route, address, err)
		}
	})
}
