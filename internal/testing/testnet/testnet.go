// Package testnet gives tests a real server, certificates, and a proxy to cut and
// count.
package testnet

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/warpbus/warpbus/bus"
)

// External is the nats-server program that tests use in place of the embedded
// server, or empty.
func External() string { return os.Getenv("WARPBUS_NATS_SERVER") }

// Node starts a server that lasts as long as the test, and returns its URL.
func Node(tb testing.TB) string {
	tb.Helper()
	if External() != "" {
		return Configured(tb, "")
	}
	return embed(tb, bus.NodeConfig{})
}

// Configured is Node with settings in the syntax of a configuration file.
func Configured(tb testing.TB, settings string) string {
	tb.Helper()
	dir := tb.TempDir()
	file := Write(tb, fmt.Appendf(nil, "%s\nlisten: \"127.0.0.1:-1\"\njetstream { store_dir: %q }\n", settings, dir))
	if External() == "" {
		return embed(tb, bus.NodeConfig{File: file})
	}
	// The test's context ends too soon: members resign during its clean-up.
	cmd := exec.Command(External(), "--config", file, "--ports_file_dir", dir)
	var log bytes.Buffer
	cmd.Stderr = &log
	must(tb, cmd.Start())
	exited := make(chan struct{})
	go func() { _ = cmd.Wait(); close(exited) }()
	tb.Cleanup(func() { _ = cmd.Process.Kill(); <-exited })
	portsFile := filepath.Join(dir, fmt.Sprintf("%s_%d.ports", filepath.Base(External()), cmd.Process.Pid))
	for {
		var ports struct{ NATS []string }
		if text, err := os.ReadFile(portsFile); err == nil && json.Unmarshal(text, &ports) == nil && len(ports.NATS) > 0 {
			return ports.NATS[0]
		}
		select {
		case <-exited:
			tb.Fatalf("%s did not start:\n%s", External(), &log)
		case <-time.After(5 * time.Millisecond):
		}
	}
}

func embed(tb testing.TB, cfg bus.NodeConfig) string {
	tb.Helper()
	node, err := bus.StartNode(tb.Context(), cfg)
	must(tb, err)
	tb.Cleanup(func() {
		if err := node.Close(); err != nil {
			tb.Error(err)
		}
	})
	return node.URL()
}

// Write makes a file that lasts as long as the test, and returns its path.
func Write(tb testing.TB, content []byte) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "file")
	must(tb, os.WriteFile(path, content, 0o600))
	return path
}

// Address is a free host:port for a server that must be known before it starts,
// or come back after a crash. The port lies below those that the system hands
// out, so no connection takes it meanwhile.
func Address(tb testing.TB) string {
	tb.Helper()
	const first, count = 10_000, 20_000
	var err error
	for range 100 {
		var listener net.Listener
		address := fmt.Sprint("127.0.0.1:", first+(os.Getpid()*100+int(addresses.Add(1)))%count)
		if listener, err = new(net.ListenConfig).Listen(tb.Context(), "tcp", address); err == nil {
			must(tb, listener.Close())
			return address
		}
	}
	tb.Fatal(err)
	return ""
}

var addresses atomic.Int32

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// MostlyWaiting is for the TestMain of a package whose parallel tests spend their time on
// time-outs and other processes. It lets more run at once than there are cores.
func MostlyWaiting() {
	_ = flag.Set("test.parallel", strconv.Itoa(max(5, runtime.GOMAXPROCS(0)))) // the command line still overrides it
}
