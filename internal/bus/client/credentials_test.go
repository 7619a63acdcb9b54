package client

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestBadCredentialsShowNoSecret(t *testing.T) {
	junk := writeFile(t, "hunter2")
	for complaint, c := range map[string]Credentials{
		"but no user":       {Password: "hunter2"},
		"go together":       {Cert: junk},
		"no certificate":    {CA: junk},
		"not a certificate": {Cert: junk, Key: junk},
		"NKey seed":         {NKey: junk},
		"no user's seed":    {File: junk},
		"not its content":   {File: "-----BEGIN NATS USER JWT-----\nhunter2"},
		"path of a file":    {NKey: "SU" + strings.Repeat("HUNTER2", 8)},
		"larger than 4 MiB": {CA: writeFile(t, strings.Repeat("x", maxKeyFile+1))},
	} {
		if err := c.Validate(); err == nil || !strings.Contains(err.Error(), complaint) || strings.Contains(strings.ToLower(err.Error()), "hunter2") {
			t.Errorf("%s: got error %v", complaint, err)
		}
	}
}

func TestPrintedCredentialsShowNoSecret(t *testing.T) {
	o := Options{Credentials: Credentials{Token: "hunter2", User: "a", Password: "hunter2"}}
	var out strings.Builder
	fmt.Fprintf(&out, "%v %+v %#v", o, &o, o)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "whole", o, "part", o.Credentials)
	if err := json.NewEncoder(&out).Encode(o); err != nil || strings.Contains(out.String(), "hunter2") || !strings.Contains(out.String(), "token") {
		t.Errorf("got %s, %v", &out, err)
	}
}

func writeFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
