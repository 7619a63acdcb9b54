//go:build !unix

package lineproc

import (
	"os"
	"os/exec"
)

func isolate(*exec.Cmd) {}

func killAll(p *os.Process) { _ = p.Kill() }
