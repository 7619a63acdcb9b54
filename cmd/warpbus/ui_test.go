package main

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"
)

func TestUIServesUntilInterrupted(t *testing.T) {
	t.Parallel()
	_, server := startNode(t)
	p := command(t, "ui", "--server", server, "--json")
	output, _ := p.startPiped()
	var address pageAddress
	check(t, json.Unmarshal([]byte(readLine(t, output)), &address))
	response, err := http.Get(address.URL + "api/status")
	check(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if check(t, err); !strings.HasPrefix(address.URL, "http://127.0.0.1:") || !strings.Contains(string(body), `"federations":[]`) {
		t.Errorf("%s answers %s", address.URL, body)
	}
	p.interrupt().exits(0)
}

func TestUIRefusesBadUsage(t *testing.T) {
	t.Parallel()
	command(t, "ui", t.TempDir(), "--listen", "0.0.0.0:0").start().exits(2, "loopback only")
	command(t, "ui", t.TempDir()).start().exits(2, "not a recording")
	command(t, "ui", t.TempDir(), "--federation", "f").start().exits(2, "a recording or a server")
}
