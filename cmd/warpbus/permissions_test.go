package main

import (
	"errors"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/warpbus/warpbus/internal/testing/testnet"
)

// documented starts a server with the accounts in the manual, less any line that
// holds omit.
func documented(t *testing.T, omit string) string {
	t.Helper()
	page, err := os.ReadFile("../../docs/operations.md")
	check(t, err)
	block := regexp.MustCompile("(?s)```\n(accounts \\{.*?)```").FindSubmatch(page)
	if block == nil || !strings.Contains(string(block[1]), omit) {
		t.Fatalf("the manual has no accounts with %q", omit)
	}
	var settings string
	for line := range strings.Lines(string(block[1])) {
		if omit == "" || !strings.Contains(line, omit) {
			settings += regexp.MustCompile(`\$[A-Z]+_PASSWORD`).ReplaceAllString(line, secret)
		}
	}
	return testnet.Configured(t, settings)
}

func as(user string) []string { return []string{"--user", user, "--password", secret} }

func connectAs(t *testing.T, url, user string) *nats.Conn {
	t.Helper()
	nc, err := nats.Connect(url, nats.UserInfo(user, secret), nats.NoReconnect(),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	check(t, err)
	t.Cleanup(nc.Close)
	return nc
}

func TestDocumentedPermissionsConfineAUser(t *testing.T) {
	t.Parallel()
	url := documented(t, "")
	// The second run finds the bucket, and a key that has been deleted.
	for range 2 {
		admits(t, url, as("harbor"), "NATS_USER=harbor", "NATS_PASSWORD="+secret)
	}
	for _, other := range []string{"airport", "harbor2", "harbor.x", "*"} {
		federation{t, url, other, 1}.member("sub", "sub", as("harbor")...).exits(exitFailure, "denied")
	}

	nc := connectAs(t, url, "harbor")
	refused := func(what string) {
		t.Helper()
		check(t, nc.Flush())
		if err := nc.LastError(); !errors.Is(err, nats.ErrPermissionViolation) || !strings.Contains(err.Error(), `"`+what+`"`) {
			t.Fatalf("%s was allowed", what)
		}
	}
	for _, subject := range []string{
		">", "warpbus.>", "warpbus.*.a.data.b", "warpbus.airport.>", "_INBOX.>", "_INBOX.warpbus.airport.>", "$KV.warpbus.>", "$JS.>",
	} {
		_, err := nc.SubscribeSync(subject)
		check(t, err)
		refused(subject)
	}
	for _, subject := range []string{
		"warpbus.airport.a.data.b", "_INBOX.warpbus.airport.a.b", "$KV.warpbus.airport",
		"$JS.API.DIRECT.GET.KV_warpbus.$KV.warpbus.airport", "$JS.API.DIRECT.GET.KV_warpbus", "$JS.API.STREAM.MSG.GET.KV_warpbus",
		"$JS.API.CONSUMER.CREATE.KV_warpbus", "$JS.API.STREAM.PURGE.KV_warpbus", "$JS.API.STREAM.DELETE.KV_warpbus",
		"$JS.API.STREAM.UPDATE.KV_warpbus", "$JS.API.STREAM.CREATE.other",
	} {
		check(t, nc.Publish(subject, nil))
		refused(subject)
	}
}

func TestDocumentedAccountsShareNothing(t *testing.T) {
	t.Parallel()
	url := documented(t, "")
	outsider := connectAs(t, url, "airport")
	heard, err := outsider.SubscribeSync(">")
	check(t, errors.Join(err, outsider.Flush()))
	admits(t, url, as("harbor"), "NATS_USER=harbor", "NATS_PASSWORD="+secret)
	check(t, outsider.Flush())
	if n, _, err := heard.Pending(); n != 0 || err != nil {
		t.Errorf("another account heard %d messages, %v", n, err)
	}
	js, err := outsider.JetStream()
	check(t, err)
	if _, err := js.KeyValue("warpbus"); !errors.Is(err, nats.ErrBucketNotFound) {
		t.Errorf("another account looked for the rosters, and got error %v", err)
	}
}

func TestEachMissingPermissionIsAnError(t *testing.T) {
	t.Parallel()
	for _, omit := range []string{
		"# sends", "# answers", "# writes", "DIRECT.GET", "STREAM.INFO", "API.INFO", "STREAM.CREATE", "# receives", "# is answered",
	} {
		f := federation{t, documented(t, omit), "harbor", 2}
		// Which member is the first to be refused varies, and the other would wait on.
		ended := make(chan *process, 2)
		members := []*process{f.member("sub", "sub", as("harbor")...), f.stream("feed", as("harbor")...).withInput(`{"t":1}`)}
		for _, p := range members {
			p.start()
			go func() { _ = p.Wait(); ended <- p }()
		}
		first := <-ended
		for _, p := range members {
			_ = p.Process.Kill()
		}
		<-ended
		if first.ProcessState.ExitCode() != exitFailure || !strings.Contains(first.stderr.String(), "denied") {
			t.Errorf("without %s: %v\n%s", omit, first.ProcessState, &first.stderr)
		}
	}
}
