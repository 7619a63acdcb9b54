package launch

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"

	"github.com/warpbus/warpbus"
)

const (
	// stopGrace is how long a program has between being asked to end and being killed.
	stopGrace = 3 * time.Second
	// drainGrace is how long output may still come from a process that has left its group.
	drainGrace = time.Second
)

// A process is a running program.
type process struct {
	*Program
	cmd     *exec.Cmd
	streams sync.WaitGroup
	over    chan struct{} // closed once its group is gone

	// The rest is set once it has ended.
	err error
	// lastWords is its last line on standard error.
	lastWords string
	// lostPeer says that it told of another's failure.
	lostPeer bool
}

// start runs a program. broken is called if its output cannot be shown.
func start(program *Program, dir string, env []string, g *guard, console *Console, broken func(error)) (*process, error) {
	p := &process{Program: program, cmd: &exec.Cmd{Path: program.Path, Args: program.Args, Dir: dir, Env: env}, over: make(chan struct{})}
	isolate(p.cmd)
	out, theirOut, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer func() { _ = theirOut.Close() }()
	complaints, theirComplaints, err := os.Pipe()
	if err != nil {
		return nil, errors.Join(err, out.Close())
	}
	defer func() { _ = theirComplaints.Close() }()
	p.cmd.Stdout, p.cmd.Stderr = theirOut, theirComplaints
	if err := p.cmd.Start(); err != nil {
		return nil, errors.Join(err, out.Close(), complaints.Close())
	}
	g.watch(group(p.cmd.Process.Pid))
	show := func(stream *os.File, stderr bool, note func(string)) {
		defer func() { _ = stream.Close() }()
		if err := console.copy(p.Name, newDrain(stream, p.over), stderr, note); err != nil {
			broken(err)
		}
	}
	p.streams.Go(func() { show(out, false, func(string) {}) })
	p.streams.Go(func() { show(complaints, true, p.note) })
	return p, nil
}

func (p *process) note(line string) {
	if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "exit status ") { // as "go run" adds
		p.lastWords = line
		p.lostPeer = p.lostPeer || strings.Contains(line, warpbus.ErrPeerLost.Error())
	}
}

// wait returns when the program and all that it has started are gone, and their output
// has been shown. It ends them if ctx ends. It calls exited when the program itself does.
func (p *process) wait(ctx context.Context, g *guard, exited func()) {
	id := group(p.cmd.Process.Pid)
	done := make(chan error, 1)
	go func() { done <- p.cmd.Wait() }()
	select {
	case p.err = <-done:
	case <-ctx.Done():
		id.terminate()
		force := time.AfterFunc(stopGrace, id.kill)
		p.err = <-done
		force.Stop()
	}
	exited()
	if id.alive() {
		id.terminate()
		for deadline := time.Now().Add(stopGrace); id.alive() && time.Now().Before(deadline); {
			time.Sleep(10 * time.Millisecond)
		}
		id.kill()
	}
	g.forget(id)
	close(p.over)
	p.streams.Wait()
}

func (p *process) failure() error {
	if p.lastWords == "" {
		return fmt.Errorf("%q failed (%w)", p.Name, p.err)
	}
	return fmt.Errorf("%q failed (%w): %.500s", p.Name, p.err, p.lastWords)
}

// A drain is a program's stream. Once the program is over it yields what the pipe holds,
// however slowly that is shown, but not all that a process outside the group may add.
type drain struct {
	pipe *os.File
	over <-chan struct{}
	// left is the time that reads may still take once it is over.
	left time.Duration
	read int
}

func newDrain(pipe *os.File, over <-chan struct{}) *drain {
	go func() {
		<-over
		_ = pipe.SetReadDeadline(time.Now().Add(drainGrace)) // for a read that is under way
	}()
	return &drain{pipe: pipe, over: over, left: drainGrace}
}

func (d *drain) Read(b []byte) (int, error) {
	const largestPipe = 1 << 20
	select {
	case <-d.over:
	default:
		return d.pipe.Read(b)
	}
	if d.read > largestPipe {
		return 0, os.ErrDeadlineExceeded
	}
	began := time.Now()
	_ = d.pipe.SetReadDeadline(began.Add(d.left))
	n, err := d.pipe.Read(b)
	d.left, d.read = d.left-time.Since(began), d.read+n
	return n, err
}
