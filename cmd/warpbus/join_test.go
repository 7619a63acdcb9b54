package main

import (
	"runtime"
	"strconv"
	"strings"
	"testing"
)

func (f federation) join(name string, args ...string) *process {
	f.t.Helper()
	return command(f.t, append([]string{"join", "--server", f.server, "--federation", f.name, "--name", name, "--expect", strconv.Itoa(f.expect)}, args...)...)
}

func TestJoinCarriesOutAScriptAndReplaysIt(t *testing.T) {
	f, dir := pair(t), t.TempDir()
	const script = `{"op":"start"}
{"op":"publish","time":5,"topic":"ais","json":{"x":"3"},"quiet":true}
{"op":"advance","time":7}
{"op":"resign"}`
	feed := f.join("feed", "--record", dir).withInput(script).start()
	compare(t, f.member("sub", "sub").exits(exitSuccess), []delivery{{5, "feed", "ais", map[string]string{"x": "3"}}})
	live := feed.exits(exitSuccess)
	if again := f.join("feed", "--replay", dir).withInput(script).exits(exitSuccess); again != live || strings.Count(live, "\n") != 4 {
		t.Errorf("it answered\n%sand then\n%s", live, again)
	}
	if out := f.join("feed", "--replay", dir).withInput(strings.Replace(script, "7", "8", 1)).exits(exitFailure); !strings.Contains(out, `"ErrDiverged"`) {
		t.Errorf("it answered\n%s", out)
	}
}

func TestJoinGreetsWithItsRefusal(t *testing.T) {
	f := pair(t)
	for want, p := range map[string]*process{
		`{"protocol":1,"error":"ErrProtocol"`:    f.join("a", "--protocol", "2"),
		`{"protocol":1,"error":"ErrConfig"`:      f.join(""),
		`{"protocol":1,"error":"ErrNoRecording"`: f.join("a", "--replay", t.TempDir()),
	} {
		if got := p.withInput(`{"op":"resign"}`).exits(exitUsage); !strings.HasPrefix(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

// Its input stays open, and has more in it than is read ahead.
func TestJoinNoticesAProgramThatDiesBehindAWait(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("elsewhere that shows only in a write")
	}
	f := pair(t)
	feed, sub := f.join("feed"), f.member("sub", "sub").start()
	in := feed.inputPipe()
	out, reader := feed.startPiped()
	send(t, in, "{\"op\":\"start\"}\n{\"op\":\"sync\",\"label\":\"l\",\"with\":[\"feed\",\"sub\"]}\n"+strings.Repeat("{\"op\":\"stats\"}\n", 5000))
	readLine(t, out)
	readLine(t, out)
	check(t, reader.Close())
	feed.exits(exitFailure, "without resigning")
	sub.exits(exitFailure, `"feed"`, "without resigning")
}
