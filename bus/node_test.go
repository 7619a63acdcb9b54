package bus

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/roster"
)

func TestNodeIsPrivateAndCleansUp(t *testing.T) {
	node := startNode(t, NodeConfig{})
	if !strings.HasPrefix(node.server.Addr().String(), "127.0.0.1:") {
		t.Errorf("the node listens on %v", node.server.Addr())
	}
	if err := node.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(node.tempDir); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the folder is left: %v", err)
	}
}

func TestNodeThatCannotStart(t *testing.T) {
	busy := strings.TrimPrefix(startNode(t, NodeConfig{}).URL(), "nats://")
	for listen, want := range map[string]error{busy: ErrPortBusy, "4222": ErrBadAddress, ":70000": ErrBadAddress, ":http": ErrBadAddress} {
		if _, err := StartNode(t.Context(), NodeConfig{Listen: listen}); !errors.Is(err, want) {
			t.Errorf("%s: got error %v, want %v", listen, err, want)
		}
	}
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, []byte("mine"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := StartNode(t.Context(), NodeConfig{Dir: file}); err == nil || !strings.Contains(err.Error(), file) {
		t.Errorf("a file as the folder gives error %v", err)
	}
	if content, err := os.ReadFile(file); string(content) != "mine" {
		t.Errorf("the file now holds %q, %v", content, err)
	}
}

func TestRosterOutlivesARestart(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	node := startNode(t, NodeConfig{Dir: dir})
	join := func(name string) *client.Session {
		session, err := client.Join(t.Context(), client.Options{Server: node.URL()}, "test", roster.Entry{Name: name}, roster.Terms{Expect: 2})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(session.Close)
		return session
	}
	a := join("a")
	if err := node.Close(); err != nil {
		t.Fatal(err)
	}
	startNode(t, NodeConfig{Dir: dir, Listen: strings.TrimPrefix(node.URL(), "nats://")})
	if roll, err := a.Roster(t.Context()); err != nil || roll.Started || len(roll.Members) != 1 {
		t.Fatalf("after the restart the roster is %+v, %v", roll, err)
	}
	join("b")
	if roll, err := a.Roster(t.Context()); err != nil || !roll.Started || len(roll.Members) != 2 {
		t.Fatalf("with both, the roster is %+v, %v", roll, err)
	}
}

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func startNode(t *testing.T, cfg NodeConfig) *Node {
	t.Helper()
	node, err := StartNode(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = node.Close() })
	return node
}
