package main

import (
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/internal/testing/testnet"
)

func gzipped(text string) string {
	var packed strings.Builder
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return packed.String()
}

func TestPubTakesTracksAsTheyCome(t *testing.T) {
	t.Parallel()
	const (
		collar = "Date,Time,x,tag\n,,deg,\n1970-01-02,00:00:01,2.5W,007\n1970-01-01,23:59:59,1E,007\n1970-01-02,00:00:02,,007\n"
		lines  = `{"t":1,"x":"2","modes":["auto"]}` + "\n" + `{"t":2}` + "\n"
	)
	url := testnet.Node(t)
	for i, c := range []struct{ input, flags, rows, result string }{
		{gzipped(collar), "--file - --time Date,Time --skip-incomplete --numbers",
			`86399 {"Date":"1970-01-01","Time":"23:59:59","x":1,"tag":"007"} 86401 {"Date":"1970-01-02","Time":"00:00:01","x":-2.5,"tag":"007"}`, `{"rows":2,"skipped":1}`},
		{gzipped(lines), "--time t --skip-incomplete", `1 {"t":"1","x":"2","modes":["auto"]}`, `{"rows":1,"skipped":1}`},
		{lines, "--time t --skip-incomplete --numbers", `1 {"t":1,"x":2,"modes":["auto"]}`, `{"rows":1,"skipped":1}`},
		{"3 4\n", "--csv - --columns t,x --time t", `3 {"t":"3","x":"4"}`, `{"rows":1}`},
	} {
		f := federation{t, url, fmt.Sprint("f", i), 2}
		sub := f.member("sub", "sub", "--region", "x=-3:5").start()
		result := f.member("pub", "pub", strings.Fields(c.flags+" --dims x --json")...).withInput(c.input).exits(exitSuccess)
		var rows []string
		for line := range strings.Lines(sub.exits(exitSuccess)) {
			var d struct {
				Time int64
				Data json.RawMessage
			}
			check(t, json.Unmarshal([]byte(line), &d))
			rows = append(rows, fmt.Sprintf("%d %s", d.Time/1e9, d.Data))
		}
		if got := strings.Join(rows, " "); got != c.rows || result != c.result+"\n" {
			t.Errorf("%s: got %s and %s, want %s and %s", c.flags, got, result, c.rows, c.result)
		}
	}
	f := federation{t, url, "refused", 1}
	f.member("pub", "pub", "--file", "-", "--time", "Date,Time", "--dims", "x").withInput(collar).exits(exitUsage, "line 5", "--skip-incomplete")
	f.member("pub", "pub", "--file", "-", "--time", "t", "--dims", "y", "--skip-incomplete").withInput(lines).exits(exitUsage, `no column "y"`)
}
