package main

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/internal/testing/testnet"
)

func pair(t *testing.T) federation {
	t.Helper()
	t.Parallel()
	return federation{t, testnet.Node(t), "pair", 2}
}

func (f federation) stream(name string, args ...string) *process {
	f.t.Helper()
	return f.member("pub", name, append([]string{"--time", "t"}, args...)...)
}

func send(t *testing.T, w io.Writer, lines string) {
	t.Helper()
	_, err := io.WriteString(w, lines)
	check(t, err)
}

// numbered makes JSON lines, one a second from the time from, each with size bytes of padding.
func numbered(from, count, size int) string {
	var lines strings.Builder
	for i := range count {
		fmt.Fprintf(&lines, "{\"t\":%d,\"pad\":%q}\n", from+i, strings.Repeat("x", size))
	}
	return lines.String()
}

func checkNumbered(t *testing.T, output string, count int) {
	t.Helper()
	got := deliveries(t, output)
	for i, d := range got {
		if d.Time != int64(i)*1e9 {
			t.Fatalf("delivery %d is at %d", i, d.Time)
		}
	}
	if len(got) != count {
		t.Fatalf("got %d deliveries, want %d", len(got), count)
	}
}

func TestJSONLines(t *testing.T) {
	f := pair(t)
	sub := f.member("sub", "sub", "--region", "X=0:2").start()
	pub := f.stream("feed", "--dims", "x", "--start", "-2", "--json").withInput(`{"t":-1.5,"x":1.50,"ok":true}
{"t":3,"x":2}

{"x":0,"T":"3","note":"a\nb <é>"}`)
	if got := pub.exits(exitSuccess); got != "{\"rows\":3}\n" {
		t.Errorf("pub printed %q", got)
	}
	const want = `{"time":-1500000000,"from":"feed","topic":"ais","data":{"t":"-1.5","x":"1.50","ok":"true"}}
{"time":3000000000,"from":"feed","topic":"ais","data":{"x":"0","T":"3","note":"a\nb <é>"}}
`
	if got := sub.exits(exitSuccess); got != want {
		t.Errorf("got %s", got)
	}
}

func TestRowsBeforeABadLineArrive(t *testing.T) {
	f := pair(t)
	sub := f.member("sub", "sub").start()
	f.stream("feed").withInput(numbered(0, 3, 0)+numbered(1, 5, 0)).exits(exitUsage, "standard input: line 4", "time order")
	checkNumbered(t, sub.exits(exitSuccess), 3)
}

func TestSpreadsheetExportFromBefore1970(t *testing.T) {
	f := pair(t)
	sub := f.member("sub", "sub", "--region", "x=1:2").start()
	f.stream("feed", "--csv", "-", "--dims", "x").withInput("Log\r\n\r\nT;X;Name\r\n02.01.1970;1,5;Zo\xEB\r\n31.12.1969;1;A\r\n").
		exits(exitSuccess, "line 4", "Windows-1252")
	const day = 86400e9
	compare(t, sub.exits(exitSuccess), []delivery{
		{-day, "feed", "ais", map[string]string{"T": "31.12.1969", "X": "1", "Name": "A"}},
		{day, "feed", "ais", map[string]string{"T": "02.01.1970", "X": "1,5", "Name": "Zoë"}},
	})
}

func TestCutConnectionsLoseNothing(t *testing.T) {
	f := pair(t)
	const batch, batches = 2000, 4
	proxy := testnet.NewProxy(t, f.server)
	sub, pub := f.via(proxy.URL()).member("sub", "sub"), f.via(proxy.URL()).stream("feed")
	out, _ := sub.startPiped()
	in := pub.inputPipe()
	pub.start()
	var output strings.Builder
	for i := range batches {
		send(t, in, numbered(i*batch, batch, 10))
		for range batch / 2 { // cut while the rest is on its way
			output.WriteString(readLine(t, out))
		}
		proxy.Cut()
	}
	check(t, in.Close())
	_, err := io.Copy(&output, out)
	check(t, err)
	pub.exits(exitSuccess)
	sub.exits(exitSuccess)
	checkNumbered(t, output.String(), batch*batches)
}

func TestHundredMegabyteRow(t *testing.T) {
	if testing.Short() {
		t.Skip("moves 100 MB")
	}
	f := pair(t)
	sub, pub := f.member("sub", "sub"), f.stream("feed", "--csv", "-")
	got, want := sha256.New(), sha256.New()
	sub.Stdout = got
	in := pub.inputPipe()
	sub.start()
	pub.start()
	send(t, in, "t,cell\n1,")
	send(t, want, `{"time":1000000000,"from":"feed","topic":"ais","data":{"t":"1","cell":"`)
	for i := range 1000 {
		send(t, io.MultiWriter(in, want), strings.Repeat(fmt.Sprintf("%05d", i), 20_000))
	}
	send(t, want, "\"}}\n")
	check(t, in.Close())
	pub.exits(exitSuccess)
	sub.exits(exitSuccess)
	if !bytes.Equal(got.Sum(nil), want.Sum(nil)) {
		t.Error("the row arrived changed")
	}
}

func TestRegionWithOtherDimensionsIsWarnedOf(t *testing.T) {
	f := pair(t)
	sub, pub := f.member("sub", "sub", "--region", "longitude=0:1").start(), f.stream("feed", "--dims", "lon")
	pub.withInput(`{"t":1,"lon":0.5}`).exits(exitSuccess)
	if got := sub.exits(exitSuccess, "warning", "longitude"); got != "" {
		t.Errorf("got %s", got)
	}
}

func TestOddNamesKeepFederationsApart(t *testing.T) {
	t.Parallel()
	url := testnet.Node(t)
	subs, pubs := map[string]*process{}, []*process{}
	for _, name := range []string{"a", "a.b", "a.*", ">", "a b", "港 \"é\"\x1b"} {
		f := federation{t, url, name, 2}
		subs[name] = f.member("sub", name+" sub", "--topic", "* >").start()
		pubs = append(pubs, f.stream(name, "--topic", "* >.船").withInput(`{"t":1}`).start())
	}
	for _, pub := range pubs {
		pub.exits(exitSuccess)
	}
	for name, sub := range subs {
		compare(t, sub.exits(exitSuccess), []delivery{{1e9, name, "* >.船", map[string]string{"t": "1"}}})
	}
}

func TestLateListener(t *testing.T) {
	f := pair(t)
	early, pub := f.member("sub", "early"), f.stream("feed")
	earlyOut, _ := early.startPiped()
	in := pub.inputPipe()
	pub.start()
	late := federation{t, f.server, f.name, 0}.member("sub", "late")
	lateOut, _ := late.startPiped()
	first := make(chan string, 1)
	go func() {
		line, _ := lateOut.ReadString('\n') // an error shows as a missing line
		first <- line
	}()
	var all strings.Builder
	for row := 0; len(first) == 0; row++ {
		send(t, in, numbered(row, 1, 0))
		all.WriteString(readLine(t, earlyOut))
	}
	check(t, in.Close())
	got := <-first
	rest, err := io.ReadAll(lateOut)
	check(t, err)
	if got += string(rest); got == "" || !strings.HasSuffix(all.String(), got) {
		t.Errorf("the late listener got %q, which is not the end of what was published", got)
	}
	for _, member := range []*process{pub, early, late} {
		member.exits(exitSuccess)
	}
}

// startLive starts a pub that reads a pipe and a sub that writes one, and sends two rows.
func (f federation) startLive() (pub, sub *process, in io.WriteCloser, out *bufio.Reader) {
	f.t.Helper()
	sub, pub = f.member("sub", "sub"), f.stream("feed")
	out, _ = sub.startPiped()
	in = pub.inputPipe()
	pub.start()
	send(f.t, in, numbered(0, 2, 0))
	return pub, sub, in, out
}

func TestPublisherAlone(t *testing.T) {
	f := pair(t)
	f.expect = 1
	if got := f.stream("feed").withInput(numbered(0, 2, 0)).exits(exitSuccess); got != "published 2 rows\n" {
		t.Errorf("pub printed %q", got)
	}
}
