package metrics_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/metrics"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func Example() {
	ctx := context.Background()
	node := must(bus.StartNode(ctx, bus.NodeConfig{}))
	defer node.Close()
	fed := must(warpbus.Join(ctx, warpbus.Config{Server: node.URL(), Federation: "harbor", Name: "tug", Expect: 1}))
	defer fed.Close()

	server := must(metrics.Serve(ctx, ":0", metrics.Federate(fed)))
	defer server.Close()

	if fed.Start(ctx) == nil {
		must(fed.Advance(ctx, time.Minute))
	}
	response, err := http.Get(server.URL())
	if err != nil {
		return
	}
	defer response.Body.Close()
	for line := range strings.Lines(string(must(io.ReadAll(response.Body)))) {
		if strings.HasPrefix(line, "warpbus_time_seconds") {
			fmt.Print(line)
		}
	}
	// Output: warpbus_time_seconds{federation="harbor",member="tug"} 60
}

func TestMetricsAreWellFormedWhateverTheName(t *testing.T) {
	fed := must(warpbus.Join(t.Context(), warpbus.Config{Server: testnet.Node(t), Federation: "f", Name: "a\"} 1\nforged{", Expect: 1}))
	defer fed.Close()
	if err := errors.Join(fed.Start(t.Context()), fed.Send(t.Context(), "t", nil), fed.Send(t.Context(), "t", nil)); err != nil {
		t.Fatal(err)
	}
	want := `# HELP warpbus_filtered_total Publications that nobody wanted.
# TYPE warpbus_filtered_total counter
warpbus_filtered_total{federation="f",member="a\"} 1\nforged{"} 2
`
	if err := testutil.CollectAndCompare(metrics.Federate(fed), strings.NewReader(want), "warpbus_filtered_total"); err != nil {
		t.Error(err)
	}
	if problems, err := testutil.CollectAndLint(metrics.Federate(fed)); err != nil || len(problems) > 0 {
		t.Error(problems, err)
	}
}

func TestServeRefusesABadAddress(t *testing.T) {
	first := must(metrics.Serve(t.Context(), ":0"))
	defer first.Close()
	taken := strings.TrimSuffix(strings.TrimPrefix(first.URL(), "http://"), "/metrics")
	if !strings.HasPrefix(taken, "127.0.0.1:") {
		t.Errorf("it listens on %s", taken)
	}
	for address, want := range map[string]error{taken: bus.ErrPortBusy, "9090": bus.ErrBadAddress, "": bus.ErrBadAddress} {
		if _, err := metrics.Serve(t.Context(), address); !errors.Is(err, want) {
			t.Errorf("%q: got error %v, want %v", address, err, want)
		}
	}
}

func TestAFederateLinksOnlyWhatItUses(t *testing.T) {
	imports := string(must(exec.CommandContext(t.Context(), "go", "list", "-deps", "github.com/warpbus/warpbus").Output()))
	if !strings.Contains(imports, "nats.go") {
		t.Fatalf("the list of imports is %q", imports)
	}
	for _, heavy := range []string{"prometheus", "pebble", "nats-server"} {
		if strings.Contains(imports, heavy) {
			t.Errorf("package warpbus imports %s", heavy)
		}
	}
}
