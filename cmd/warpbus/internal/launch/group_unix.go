//go:build unix

package launch

import (
	"os/exec"
	"syscall"
)

// isolate gives a program a process group, so that its children can be ended with it.
func isolate(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }

// A group is a program and those that it has started, by the program's process ID.
type group int

func (g group) terminate() {
	_ = syscall.Kill(-int(g), syscall.SIGTERM) // it may have ended
	_ = syscall.Kill(-int(g), syscall.SIGCONT)
}

func (g group) kill() { _ = syscall.Kill(-int(g), syscall.SIGKILL) }

func (g group) alive() bool { return syscall.Kill(-int(g), 0) == nil }
