package bus

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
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
	r := rigAt(t, node.URL())
	a := r.join("a", 2)
	r.is(node.Close(), nil)
	startNode(t, NodeConfig{Dir: dir, Listen: strings.TrimPrefix(r.url, "nats://")})
	r.expectRoster(a, false, "a")
	r.join("b", 2)
	r.expectRoster(a, true, "a", "b")
}
