//go:build !unix

package launch

import (
	"os"
	"os/exec"
)

func isolate(*exec.Cmd) {}

// A group is here only the program itself, by its process ID.
type group int

func (g group) terminate() { g.kill() }

func (g group) kill() {
	if p, err := os.FindProcess(int(g)); err == nil {
		_ = p.Kill() // it may have ended
		_ = p.Release()
	}
}

func (group) alive() bool { return false }
