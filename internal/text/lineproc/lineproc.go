// Package lineproc runs a program that answers each line with a line.
package lineproc

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"
)

const (
	maxAnswer     = 1 << 20
	maxComplaints = 2 << 10
	// grace is how long a program has to end by itself.
	grace = time.Second
)

var errUnasked = errors.New("it wrote more than one line for a request; other text belongs on standard error")

// A Process is a running program. It is not safe for concurrent use.
type Process struct {
	cmd        *exec.Cmd
	in, out    *os.File
	answers    *bufio.Reader
	complaints tail
	ended      chan struct{}
	kill       func()
}

// Start runs a program in a folder, with no shell.
func Start(args []string, dir string) (*Process, error) {
	theirIn, in, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer func() { _ = theirIn.Close() }()
	out, theirOut, err := os.Pipe()
	if err != nil {
		return nil, errors.Join(err, in.Close())
	}
	defer func() { _ = theirOut.Close() }()

	p := &Process{cmd: exec.Command(args[0], args[1:]...), in: in, out: out, ended: make(chan struct{})}
	p.answers = bufio.NewReaderSize(out, 16<<10)
	p.cmd.Dir, p.cmd.Stdin, p.cmd.Stdout, p.cmd.Stderr, p.cmd.WaitDelay = dir, theirIn, theirOut, &p.complaints, grace
	// Python would otherwise hold its answers back, as its output is a pipe.
	p.cmd.Env = append(p.cmd.Environ(), "PYTHONUNBUFFERED=1")
	isolate(p.cmd)
	if err := p.cmd.Start(); err != nil {
		return nil, errors.Join(err, in.Close(), out.Close())
	}
	p.kill = sync.OnceFunc(func() {
		killAll(p.cmd.Process)
		_, _ = in.Close(), out.Close()
	})
	go func() {
		_ = p.cmd.Wait() // ProcessState has the result
		close(p.ended)
	}()
	return p, nil
}

// Ask sends a line, which must end in a newline, and returns the next that is not
// blank. After an error, only Kill and Complaints are of use.
func (p *Process) Ask(ctx context.Context, request []byte) ([]byte, error) {
	stop := context.AfterFunc(ctx, p.kill)
	var answer []byte
	_, err := p.in.Write(request)
	for err == nil && len(answer) == 0 {
		answer, err = p.readLine()
	}
	if !stop() {
		return nil, context.Cause(ctx)
	}
	if err != nil {
		return nil, p.explain(err)
	}
	// A spare line would pass for the next answer, and shift all that follow.
	if spare, _ := p.answers.Peek(p.answers.Buffered()); len(bytes.TrimSpace(spare)) > 0 {
		return nil, fmt.Errorf("%w: %.200q", errUnasked, answer)
	}
	return answer, nil
}

var errLongLine = fmt.Errorf("it wrote a line of over %d bytes", maxAnswer)

func (p *Process) readLine() ([]byte, error) {
	var line []byte
	for len(line) <= maxAnswer {
		part, err := p.answers.ReadSlice('\n')
		if line = append(line, part...); !errors.Is(err, bufio.ErrBufferFull) {
			return bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\uFEFF"))), err
		}
	}
	return nil, errLongLine
}

func (p *Process) explain(err error) error {
	if errors.Is(err, errLongLine) {
		return err
	}
	select {
	case <-p.ended:
		return fmt.Errorf("it ended without an answer (%v)", p.cmd.ProcessState)
	case <-time.After(grace):
		return errors.New("it closed its input or output without an answer")
	}
}

// Kill ends the program, and those that it has started.
func (p *Process) Kill() {
	p.kill()
	<-p.ended
}

// Close ends the program's input, and kills it unless that soon ends it.
func (p *Process) Close() {
	_ = p.in.Close()
	select {
	case <-p.ended:
	case <-time.After(grace):
	}
	p.Kill()
}

// Complaints returns the end of the program's error output.
func (p *Process) Complaints() string {
	p.complaints.mu.Lock()
	defer p.complaints.mu.Unlock()
	return strings.TrimSpace(strings.ReplaceAll(string(p.complaints.text), "\r\n", "\n"))
}

// A tail keeps the end of what is written to it.
type tail struct {
	mu   sync.Mutex
	text []byte
}

func (t *tail) Write(b []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.text = append(t.text, b...)
	t.text = t.text[max(0, len(t.text)-maxComplaints):]
	return len(b), nil
}
