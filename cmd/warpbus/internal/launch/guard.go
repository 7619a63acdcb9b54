package launch

import (
	"bufio"
	"fmt"
	"io"
	"os/exec"
	"strconv"
)

// Guard is the work of a process that outlives the launcher, however that ends. It reads
// the number of each group that starts, and its negative when it is over. When the input
// ends, it kills those that are left.
func Guard(in io.Reader) {
	running := map[group]bool{}
	for lines := bufio.NewScanner(in); lines.Scan(); {
		// Group 1 would stand for every process.
		if id, _ := strconv.Atoi(lines.Text()); id > 1 {
			running[group(id)] = true
		} else {
			delete(running, group(-id))
		}
	}
	for g := range running {
		g.kill()
	}
}

// A guard is the launcher's end of that process.
type guard struct {
	cmd *exec.Cmd
	in  io.WriteCloser
}

func startGuard(args []string) (*guard, error) {
	cmd := exec.Command(args[0], args[1:]...)
	isolate(cmd)
	in, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	return &guard{cmd, in}, err
}

// The launcher still ends its programs if the guard is gone, so these drop their errors.
func (g *guard) watch(id group)  { _, _ = fmt.Fprintln(g.in, int(id)) }
func (g *guard) forget(id group) { g.watch(-id) }

func (g *guard) close() {
	_ = g.in.Close()
	_ = g.cmd.Wait()
}
