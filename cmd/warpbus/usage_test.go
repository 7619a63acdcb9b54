package main

import (
	"bytes"
	"net"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/internal/testing/testnet"

	"github.com/warpbus/warpbus/internal/text/terminal"
)

func TestBadUsageAndInputSendNothing(t *testing.T) {
	t.Parallel()
	proxy := testnet.NewProxy(t, testnet.Node(t))
	f := federation{t, proxy.URL(), "f", 1}
	csv := func(content string, args ...string) *process {
		return f.stream("feed", append(args, "--csv", writeFile(t, content))...)
	}
	for complaint, p := range map[string]*process{
		`unknown command "pbu"`:            command(t, "pbu"),
		`unknown command "csh"`:            command(t, "completion", "csh"),
		`unknown flag: --\x1b[2J`:          command(t, "version", "--\x1b[2J"),
		`"time" not set`:                   f.member("pub", "feed"),
		"like 127.0.0.1:4222":              command(t, "node", "--listen", "4222"),
		`--region "x=2:1"`:                 f.member("sub", "sub", "--region", "x=2:1"),
		`--region "x=NaN:1"`:               f.member("sub", "sub", "--region", "x=NaN:1"),
		"--topic":                          f.stream("feed", "--topic", "a..b"),
		"--speed":                          f.stream("feed", "--speed", "NaN"),
		"--dims":                           f.stream("feed", "--dims", "x,X"),
		"--csv needs":                      f.stream("feed", "--csv", ""),
		`"soon" is not a time`:             f.stream("feed", "--start", "soon"),
		"absent.csv":                       f.stream("feed", "--csv", "absent.csv"),
		`no column "y" among "t", "x"`:     csv("t,x\n", "--dims", "y"),
		`rows.csv: line 3, column 2 ("x")`: csv("t,x\n1,1\n2,NaN\n", "--dims", "x"),
		"--date-order dmy":                 csv("t\n01/02/2024\n"),
	} {
		if out := p.exits(exitUsage, complaint); out != "" {
			t.Errorf("%s: printed %q", complaint, out)
		}
	}
	if proxy.Bytes() != 0 {
		t.Errorf("%d bytes reached the server", proxy.Bytes())
	}
}

func TestBusyPortAndNoServer(t *testing.T) {
	t.Parallel()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	check(t, err)
	defer func() { check(t, listener.Close()) }()
	go func() { // holds the port, and hangs up on every caller
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_ = conn.Close()
		}
	}()
	address := listener.Addr().String()
	command(t, "node", "--listen", address).exits(exitFailure, address, "--listen")
	sub := federation{t, "nats://ann:secret@" + address, "f", 1}.member("sub", "sub")
	if sub.exits(exitFailure, address, "warpbus node"); strings.Contains(sub.stderr.String(), "secret") {
		t.Errorf("the password shows in %s", &sub.stderr)
	}
}

func TestRefusedMembersLeaveTheFederationUnharmed(t *testing.T) {
	f := pair(t)
	pub, sub, in, out := f.startLive()
	output := readLine(t, out)

	f.member("sub", "feed").exits(exitUsage, `"feed"`, "--name")
	federation{t, f.server, f.name, 3}.member("sub", "third").exits(exitUsage, "--expect")

	send(t, in, numbered(2, 1, 0))
	check(t, in.Close())
	checkNumbered(t, output+readLine(t, out)+readLine(t, out), 3)
	pub.exits(exitSuccess)
	sub.exits(exitSuccess)
}

func TestEnvironmentAndDefaultNames(t *testing.T) {
	f := pair(t)
	args, url := strings.Fields("pub --federation pair --expect 2 --topic ais --time t"), "NATS_URL="+f.server
	pub, sub := command(t, args...).withInput(`{"t":1}`), f.member("sub", "").start()
	pub.Env = append(pub.Env, url)
	if got := pub.exits(exitSuccess); got != "published 1 row\n" {
		t.Errorf("pub printed %q", got)
	}
	compare(t, sub.exits(exitSuccess), []delivery{{1e9, "pub", "ais", map[string]string{"t": "1"}}})
	pub = command(t, args...)
	pub.Env = append(pub.Env, url, "NATS_CREDS=absent.creds")
	pub.exits(exitUsage, "absent.creds")
}

func TestVersionAndCompletion(t *testing.T) {
	t.Parallel()
	for args, want := range map[string]string{
		"version":         "warpbus " + version(),
		"version --json":  `{"version":"` + version(),
		"completion bash": "__start_warpbus",
		"__complete pu":   "pub\t",
	} {
		if got := command(t, strings.Fields(args)...).exits(exitSuccess); !strings.Contains(got, want) {
			t.Errorf("%s: got %.200q, want %q", args, got, want)
		}
	}
}

func TestLogLinesArePlain(t *testing.T) {
	var out bytes.Buffer
	log := terminal.Logger(&out).With("member", "a\x1b[2J").WithGroup("g")
	log.Info("hidden")
	log.Warn("two\nlines", "region", "x y")
	if want := `warpbus: warning: two\nlines member=a\x1b[2J g.region="x y"` + "\n"; out.String() != want {
		t.Errorf("got %q", &out)
	}
}
