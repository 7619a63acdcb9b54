package main

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/observe/status"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

// awaitStatus reads the lines of status --watch --json until one will do.
func awaitStatus(t *testing.T, lines *bufio.Reader, done func(status.Federation) bool) status.Federation {
	t.Helper()
	for {
		var f status.Federation
		if check(t, json.Unmarshal([]byte(readLine(t, lines)), &f)); done(f) {
			return f
		}
	}
}

func saying(text string) func(status.Federation) bool {
	return func(f status.Federation) bool { return strings.Contains(f.Summary, text) }
}

func TestStatusNamesTheStalledFederate(t *testing.T) {
	t.Parallel()
	const stalled = "d\x1b[2J\n\t<img>"
	url := testnet.Node(t)
	if out := command(t, "status", "--server", url, "--json").exits(exitSuccess); out != `{"federations":[]}`+"\n" {
		t.Errorf("an empty server gives %s", out)
	}
	command(t, "status", "--server", url, "--federation", "f").exits(exitFailure, "no such federation")
	watching := command(t, "status", "--server", url, "--federation", "f", "--watch", "--json")
	lines, _ := watching.startPiped()

	ctx, cancel := context.WithCancel(t.Context())
	var members sync.WaitGroup
	defer members.Wait()
	defer cancel()
	step := func(name string, last time.Duration) {
		fed, err := warpbus.Join(ctx, warpbus.Config{Server: url, Federation: "f", Name: name, Expect: 4, Lookahead: time.Second})
		check(t, err)
		members.Go(func() {
			defer fed.Close()
			for now, err := time.Second, fed.Start(ctx); now <= last && err == nil; now += time.Second {
				_, err = fed.Advance(ctx, now)
			}
			<-ctx.Done()
		})
	}
	step("a", time.Hour)
	awaitStatus(t, lines, saying("3 of 4 members have yet to join"))
	step("b", time.Hour)
	step("c", time.Hour)
	step(stalled, 5*time.Second)

	f := awaitStatus(t, lines, saying(`holds up "a", "b" and "c": it has stayed at 5s`))
	for i, m := range f.Members {
		want := []string{stalled}
		if i == 3 {
			want = nil
		}
		if m.Time != 5*time.Second || !slices.Equal(m.BlockedBy, want) {
			t.Errorf("got %+v", m)
		}
	}
	watching.interrupt().exits(exitSuccess)

	table := command(t, "status", "--server", url).exits(exitSuccess)
	if strings.ContainsAny(table, "\x1b\t") || strings.Count(table, "\n") != 6 || !strings.Contains(table, `waits for time 6s, behind d\x1b[2J\n\t<img>`) {
		t.Errorf("got\n%s", table)
	}
}

func TestStatusAnswersWhenMembersOrTheServerDoNot(t *testing.T) {
	t.Parallel()
	node, url := startNode(t)
	f := federation{t, url, "f", 2}
	pub := f.member("pub", "feed", "--time", "t")
	pub.inputPipe()
	pub.start()
	f.member("sub", "sink", "--peer-timeout=-1s").start()
	lines, _ := command(t, "status", "--server", url, "--federation", "f", "--watch", "--json").startPiped()
	awaitStatus(t, lines, saying(`"feed" holds up "sink": it has stayed`))
	check(t, pub.Process.Kill())
	if got := awaitStatus(t, lines, saying(`"feed" holds up "sink": it is no longer connected`)); got.Members[0].State != status.Gone {
		t.Errorf("got %+v", got)
	}
	node.interrupt().exits(exitSuccess)
	for !strings.HasPrefix(readLine(t, lines), `{"error":"no server`) {
		continue
	}
}

func TestStatusKeepsWithinAMembersPermissions(t *testing.T) {
	t.Parallel()
	url := documented(t, "")
	sub := federation{t, url, "harbor", 2}.member("sub", "sink", as("harbor")...).start()
	lines, _ := command(t, append(as("harbor"), "status", "--server", url, "--federation", "harbor", "--watch", "--json")...).startPiped()
	waits := func(f status.Federation) bool {
		return len(f.Members) == 1 && f.Members[0].WaitsFor == status.ForFounders
	}
	awaitStatus(t, lines, waits)
	command(t, append(as("harbor"), "status", "--server", url)...).exits(exitFailure, "denied", "--federation")
	sub.interrupt().exits(exitSuccess)
}

func scrape(t *testing.T, url string) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	check(t, err)
	response, err := new(http.Transport).RoundTrip(request)
	check(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	check(t, err)
	return string(body)
}

func TestNodesAndMembersServeMetrics(t *testing.T) {
	t.Parallel()
	node := command(t, "node", "--listen", ":0", "--metrics", ":0", "--json").serve()
	sub := federation{t, node.URL, "f", 2}.member("sub", "sink", "--metrics", ":0")
	sub.Stderr = nil
	stderr, err := sub.StderrPipe()
	check(t, err)
	sub.start()
	url := strings.TrimSpace(strings.TrimPrefix(readLine(t, bufio.NewReader(stderr)), "warpbus: metrics at"))
	for !strings.Contains(scrape(t, url), `warpbus_waiting{federation="f",member="sink"} 1`) {
		time.Sleep(10 * time.Millisecond)
	}
	if got := scrape(t, node.Metrics); !strings.Contains(got, "\nwarpbus_node_connections 1\n") || !strings.Contains(got, "\nwarpbus_node_healthy 1\n") {
		t.Errorf("got\n%s", got)
	}
	command(t, "node", "--listen", ":0", "--metrics", "9090").exits(exitUsage, "--metrics")
}
