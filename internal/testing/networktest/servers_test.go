package networktest

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/observe/watch"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

func TestMaxPayloadShrinksAtARestart(t *testing.T) {
	t.Parallel()
	ctx, cfg := bounded(t), bus.NodeConfig{Listen: testnet.Address(t), Dir: t.TempDir()}
	node := startNode(t, cfg, "")
	feds := found(ctx, t, warpbus.Config{Server: node.URL()}, warpbus.Config{Server: node.URL()})
	step(ctx, t, feds, 500<<10)
	check(t, node.Close())
	check(t, feds[0].Send(ctx, "t", make([]byte, 100<<10))) // cut for the old server
	startNode(t, cfg, "max_payload: 2000")
	if events, err := feds[1].Receive(ctx); err != nil || len(events) != 1 || len(events[0].Data) != 100<<10 {
		t.Fatalf("got %d events, %v", len(events), err)
	}
	step(ctx, t, feds, 500<<10)
}

// A server that is reloaded tells its clients nothing, and then ends their connections.
func TestMaxPayloadShrinksAtAReload(t *testing.T) {
	t.Parallel()
	o := &server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, JetStream: true, StoreDir: t.TempDir()}
	s, err := server.NewServer(o.Clone())
	check(t, err)
	s.Start()
	t.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
	ctx := bounded(t)
	eventually(ctx, t, func() bool { return s.ReadyForConnections(time.Second) })
	feds := found(ctx, t, warpbus.Config{Server: s.ClientURL()}, warpbus.Config{Server: s.ClientURL()})
	step(ctx, t, feds, 500<<10)
	o.MaxPayload = 4096
	check(t, s.ReloadOptions(o))
	step(ctx, t, feds, 500<<10)
	check(t, errors.Join(feds[0].Resign(ctx), feds[1].Resign(ctx)))
}

// startLeaf returns the URLs of a hub and of a leaf node of it.
func startLeaf(t *testing.T, hubSettings, leafSettings string) (hub, leaf string) {
	t.Helper()
	address := testnet.Address(t)
	hub = startNode(t, bus.NodeConfig{Name: "hub"}, fmt.Sprintf("%s\nleafnodes { listen: %q }", hubSettings, address)).URL()
	leaf = startNode(t, bus.NodeConfig{Name: "leaf"}, fmt.Sprintf("%s\nleafnodes { remotes: [{url: \"nats://%s\"}] }", leafSettings, address)).URL()
	return hub, leaf
}

func TestAHubAndItsLeafShareARoster(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ leaf, query string }{
		"by the URL":    {"jetstream { domain: leaf }", "?domain=hub"},
		"by the server": {`default_js_domain { "$G": hub }`, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ctx := bounded(t)
			// The leaf takes less than a frame, or the hub's answer to a question.
			hub, leaf := startLeaf(t, "jetstream { domain: hub }", c.leaf+"\nmax_payload: 2048")
			name := strings.Repeat("x", 250)
			feds := found(ctx, t, warpbus.Config{Server: hub + c.query, Name: name + "a"}, warpbus.Config{Server: leaf + c.query, Name: name + "b"})
			step(ctx, t, feds, 200<<10)
			if resent := feds[0].Stats().FramesResent; resent > 100 {
				t.Errorf("%d frames were sent again", resent)
			}
			watcher, err := client.Watch(ctx, client.Options{Server: leaf + c.query}, "")
			check(t, err)
			defer watcher.Close()
			eventually(ctx, t, func() bool {
				all, err := watch.All(ctx, watcher)
				return err == nil && len(all) == 1 && all[0].Members[0].Counts.Published == 1 && all[0].Members[1].Counts.Published == 1
			})
		})
	}
}

func TestAnAccountThatDemandsMaxBytes(t *testing.T) {
	t.Parallel()
	for _, limits := range []string{"max_file: 1GB", "max_file: 1MB", "max_file: 1GB, disk_max_stream_bytes: 2MB"} {
		url := testnet.Configured(t, "accounts { A { jetstream { max_bytes_required: true, "+limits+" }, users: [{user: u, password: p}] } }")
		found(bounded(t), t, warpbus.Config{Server: url, Credentials: warpbus.Credentials{User: "u", Password: "p"}})
	}
}

func TestCertificatesAreRenewedAtBothEnds(t *testing.T) {
	t.Parallel()
	ctx, files := bounded(t), testnet.Certificates(t)
	proxy := testnet.NewProxy(t, strings.Replace(startNode(t, bus.NodeConfig{Credentials: files}, "").URL(), "tls://", "nats://", 1))
	cfg := warpbus.Config{Server: proxy.URL(), Credentials: files}
	feds := found(ctx, t, cfg, cfg)
	renewed := testnet.Certificates(t)
	for to, from := range map[string]string{files.CA: renewed.CA, files.Cert: renewed.Cert, files.Key: renewed.Key} {
		content, err := os.ReadFile(from)
		check(t, errors.Join(err, os.WriteFile(to, content, 0o600)))
	}
	// Only a node that has read the new files admits this one.
	eventually(ctx, t, func() bool {
		_, err := enter(ctx, t, warpbus.Config{Server: proxy.URL(), Credentials: renewed, Federation: "new", Name: "a", Expect: 1})
		return err == nil
	})
	proxy.Cut()
	step(ctx, t, feds, 10)
}

func TestALoginThatExpires(t *testing.T) {
	t.Parallel()
	key := func(kind nkeys.PrefixByte) (nkeys.KeyPair, string) {
		pair, err := nkeys.CreatePair(kind)
		check(t, err)
		public, err := pair.PublicKey()
		check(t, err)
		return pair, public
	}
	sign := func(claims jwt.Claims, by nkeys.KeyPair) string {
		text, err := claims.Encode(by)
		check(t, err)
		return text
	}
	operator, operatorID := key(nkeys.PrefixByteOperator)
	_, systemID := key(nkeys.PrefixByteAccount)
	account, accountID := key(nkeys.PrefixByteAccount)
	claims := jwt.NewAccountClaims(accountID)
	claims.Limits.DiskStorage, claims.Limits.Streams = jwt.NoLimit, jwt.NoLimit
	url := testnet.Configured(t, fmt.Sprintf("operator: %s\nsystem_account: %s\nresolver: MEMORY\nresolver_preload { %[2]s: %s\n%s: %s }",
		sign(jwt.NewOperatorClaims(operatorID), operator), systemID, sign(jwt.NewAccountClaims(systemID), operator), accountID, sign(claims, operator)))
	login := func(life time.Duration) []byte {
		user, public := key(nkeys.PrefixByteUser)
		claims := jwt.NewUserClaims(public)
		claims.Expires = time.Now().Add(life).Unix()
		seed, _ := user.Seed()
		text, err := jwt.FormatUserConfig(sign(claims, account), seed)
		check(t, err)
		return text
	}

	ctx, renewed := bounded(t), testnet.Write(t, login(4*time.Second))
	cfg := warpbus.Config{Server: url, Credentials: warpbus.Credentials{File: renewed}}
	feds := found(ctx, t, cfg, cfg)
	check(t, os.WriteFile(renewed, login(time.Hour), 0o600))
	cfg.Federation, cfg.Credentials.File, cfg.PeerTimeout = "lapsed", testnet.Write(t, login(4*time.Second)), -1
	if _, err := found(ctx, t, cfg, cfg)[0].Advance(ctx, time.Hour); !errors.Is(err, warpbus.ErrDenied) {
		t.Errorf("a login that was not renewed gives %v", err)
	}
	step(ctx, t, feds, 10)
}

func TestTheTimeOutHoldsWhenTheServerAcceptsAndSaysNothing(t *testing.T) {
	t.Parallel()
	const timeout = 6 * time.Second
	ctx, proxy := bounded(t), testnet.NewProxy(t, testnet.Node(t))
	cfg := warpbus.Config{Server: proxy.URL(), PeerTimeout: timeout}
	feds := found(ctx, t, cfg, cfg)
	defer proxy.Stall()()
	// Each handshake takes 3 s, so the count of them measures the wait on a loaded machine too.
	_, err := feds[0].Advance(ctx, time.Hour)
	if tries := proxy.Connections()/2 - 1; !errors.Is(err, warpbus.ErrPeerLost) || tries > 2 {
		t.Errorf("got %v after %d tries to connect", err, tries)
	}
}
