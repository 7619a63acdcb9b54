package hla_test

import (
	"bytes"
	"context"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/hla"
)

func TestTheFOMIsComplete(t *testing.T) {
	if fom, err := hla.CheckFOM("harbor.xml"); err != nil || len(fom.Warnings) > 0 {
		t.Fatal(err, fom.Warnings)
	}
}

func TestTheRadarPrintsWhatTheReadmeSays(t *testing.T) {
	jars := os.Getenv("WARPBUS_FEDPRO_CLASSPATH")
	if jars == "" {
		t.Skip("WARPBUS_FEDPRO_CLASSPATH does not name the jars of a Federate Protocol client")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 4*time.Minute)
	defer cancel()
	rti, err := hla.Start(ctx, hla.Config{Listen: ":0"})
	if err != nil {
		t.Fatal(err)
	}
	defer rti.Close()
	_, port, _ := net.SplitHostPort(rti.Address())

	classes := t.TempDir()
	if out, err := exec.CommandContext(ctx, "javac", "-cp", jars, "-d", classes, "Harbor.java").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	var printed [3]bytes.Buffer
	var federates []*exec.Cmd
	for i, name := range []string{"radar", "tug", "ferry"} {
		cmd := exec.CommandContext(ctx, "java", "-cp", jars+string(os.PathListSeparator)+classes, "Harbor", name)
		cmd.Env = append(os.Environ(), "FEDPRO_CLIENT_OVERRIDES=connect.hostname=127.0.0.1,connect.port="+port)
		cmd.Stdout, cmd.Stderr = &printed[i], t.Output()
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		federates = append(federates, cmd)
	}
	for _, cmd := range federates {
		if err := cmd.Wait(); err != nil {
			t.Error(cmd.Args, err)
		}
	}
	readme, err := os.ReadFile("README.md")
	if got := strings.ReplaceAll(printed[0].String(), "\r", ""); err != nil || !strings.Contains(string(readme), "```\n"+got+"```") || got == "" {
		t.Errorf("the radar printed:\n%s%v", got, err)
	}
}
