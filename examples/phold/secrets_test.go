package main

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

func TestARecordingKeepsNoLogin(t *testing.T) {
	url := testnet.Configured(t, "authorization { user: ann, password: hunter2 }")
	if _, err := phold(t, "--mode conservative --nodes 2 --server "+url); err == nil || !strings.Contains(err.Error(), "denied") {
		t.Errorf("with no login, got error %v", err)
	}
	for _, login := range []string{"--user ann --password hunter2 --server " + url, "--server " + strings.Replace(url, "//", "//ann:hunter2@", 1)} {
		dir := t.TempDir()
		if _, err := phold(t, fmt.Sprint("--mode conservative --nodes 2 --remote 0.25 --record ", dir, " ", login)); err != nil {
			t.Fatal(err)
		}
		recording, err := checkpoint.Open(dir)
		if err != nil {
			t.Fatal(err)
		}
		run, err := json.Marshal(recording.Run)
		if err != nil || !strings.Contains(string(run), "0.25") || strings.Contains(string(run), "hunter2") {
			t.Errorf("the recording has %s, %v", run, err)
		}
		recording.Close()
	}
}
