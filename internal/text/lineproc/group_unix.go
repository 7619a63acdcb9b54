//go:build unix

package lineproc

import (
	"os"
	"os/exec"
	"syscall"
)

// isolate gives the program a process group. Its children can then be killed with
// it, and Ctrl-C at the terminal does not look like a crash.
func isolate(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }

func killAll(p *os.Process) { _ = syscall.Kill(-p.Pid, syscall.SIGKILL) }
