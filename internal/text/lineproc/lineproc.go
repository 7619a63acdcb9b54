// Package lineproc runs a program that reads and writes lines.
package lineproc

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	maxLine       = 1 << 20
	maxComplaints = 2 << 10
	// Grace is how long a program has to end by itself.
	Grace = time.Second
)

// ErrLongLine is a line past the limit. The next line can still be received.
var ErrLongLine = fmt.Errorf("it wrote a line of over %d bytes", maxLine)

// A Process is a running program. Only HasRead may be called during another call.
type Process struct {
	cmd        *exec.Cmd
	in, out    *os.File
	lines      *bufio.Reader
	partial    []byte // of a line that is still coming
	overlong   bool   // the line that is coming has been given up
	complaints tail
	ended      chan struct{}
	kill       func()

	order *order
	asked bool // nothing has been received since Send
	early bool
	first atomic.Int64 // how much of the first request the pipe is known to hold
	read  atomic.Bool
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
	p.lines = bufio.NewReaderSize(out, 16<<10)
	p.cmd.Dir, p.cmd.Stdin, p.cmd.Stdout, p.cmd.Stderr, p.cmd.WaitDelay = dir, theirIn, theirOut, &p.complaints, Grace
	// Python would otherwise hold its answers back, as its output is a pipe.
	p.cmd.Env = append(p.cmd.Environ(), "PYTHONUNBUFFERED=1")
	isolate(p.cmd)
	if err := p.cmd.Start(); err != nil {
		return nil, errors.Join(err, in.Close(), out.Close())
	}
	p.order = watchOrder(in, out)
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

// during makes I/O on a pipe end with ctx, and then returns the cause.
func (p *Process) during(ctx context.Context, pipe *os.File, use func() error) error {
	interrupted := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		if pipe.SetDeadline(time.Now()) != nil {
			p.kill() // this system's pipes have no deadlines
		}
		close(interrupted)
	})
	err := use()
	if !stop() {
		<-interrupted
		if _ = pipe.SetDeadline(time.Time{}); err != nil {
			return context.Cause(ctx)
		}
	}
	return err
}

// Send writes a line, which must end in a newline. It fails only with the cause of ctx:
// that a program has gone is for Receive to tell, after what it wrote.
func (p *Process) Send(ctx context.Context, request []byte) error {
	waiting, _ := p.lines.Peek(p.lines.Buffered())
	p.asked, p.early = true, p.order.wroteFirst() || len(bytes.TrimSpace(waiting)) > 0
	err := p.during(ctx, p.in, func() error {
		// The first page never waits, so HasRead can watch it while the rest does.
		page := min(len(request), os.Getpagesize())
		if _, err := p.in.Write(request[:page]); err != nil {
			return err
		}
		p.first.CompareAndSwap(0, int64(page))
		if page == len(request) {
			return nil
		}
		n, err := p.in.Write(request[page:])
		if n > 0 {
			p.read.Store(true)
		}
		return err
	})
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return nil
}

// HasRead reports whether the program has read any input. Where the system does not
// tell, it has as soon as there is some.
func (p *Process) HasRead() bool {
	if first := p.first.Load(); !p.read.Load() && first > 0 && int64(unread(p.in)) < first {
		p.read.Store(true)
	}
	return p.read.Load()
}

// Early reports whether the line that was received after Send seems to have been
// begun before the request was read. Only Linux tells this of every line.
func (p *Process) Early() bool { return p.early }

// Receive returns the next line that is not blank, or io.EOF.
func (p *Process) Receive(ctx context.Context) (line []byte, err error) {
	err = p.during(ctx, p.out, func() error {
		if p.asked {
			if err := p.noteOrder(); err != nil {
				return err
			}
		}
		for len(line) == 0 && err == nil {
			line, err = p.readLine()
		}
		return err
	})
	return line, err
}

func (p *Process) noteOrder() error {
	if p.lines.Buffered() == 0 {
		if err := awaitOutput(p.out); err != nil {
			return err
		}
		p.early = p.order.wroteFirst() || p.early
	}
	start, err := p.lines.Peek(1)
	if err == nil {
		// A blank line or a byte-order mark may come at any time.
		p.asked, p.early = false, p.early && start[0] > ' ' && start[0] < 0x7F
	}
	return err
}

func (p *Process) readLine() ([]byte, error) {
	for {
		part, err := p.lines.ReadSlice('\n')
		if p.overlong {
			p.overlong, part = err != nil, nil
		}
		switch p.partial = append(p.partial, part...); {
		case len(p.partial) > maxLine:
			p.partial, p.overlong = nil, err != nil
			return nil, ErrLongLine
		case err == nil, errors.Is(err, io.EOF) && len(p.partial) > 0:
			line := p.partial
			p.partial = nil
			return bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\uFEFF"))), nil
		case !errors.Is(err, bufio.ErrBufferFull):
			return nil, err
		}
	}
}

// Pending returns what has come after the last line that was received, without waiting.
func (p *Process) Pending() []byte {
	spare, _ := p.lines.Peek(p.lines.Buffered())
	return bytes.TrimSpace(spare)
}

// AwaitRead waits until the program has read some input, and returns false if it
// ends without, or if ctx does.
func (p *Process) AwaitRead(ctx context.Context) bool {
	for tick := time.Tick(10 * time.Millisecond); !p.HasRead(); {
		select {
		case <-tick:
		case <-p.ended:
			return p.HasRead()
		case <-ctx.Done():
			return false
		}
	}
	return true
}

// CloseInput tells the program that no more is coming. HasRead is true after that.
func (p *Process) CloseInput() { _ = p.in.Close() }

// Wait returns how the program ended, or nil if ctx ends first.
func (p *Process) Wait(ctx context.Context) *os.ProcessState {
	select {
	case <-p.ended:
		return p.cmd.ProcessState
	case <-ctx.Done():
		return nil
	}
}

// Kill ends the program, and those that it has started.
func (p *Process) Kill() {
	p.kill()
	<-p.ended
	p.order.close()
	p.order = nil
}

// Close ends the program's input, and kills it unless that soon ends it.
func (p *Process) Close() {
	p.CloseInput()
	select {
	case <-p.ended:
	case <-time.After(Grace):
	}
	p.Kill()
}

// Ask sends a line, and receives one.
func (p *Process) Ask(ctx context.Context, request []byte) ([]byte, error) {
	if err := p.Send(ctx, request); err != nil {
		return nil, err
	}
	line, err := p.Receive(ctx)
	if !errors.Is(err, io.EOF) {
		return line, err
	}
	patience, cancel := context.WithTimeout(ctx, Grace)
	defer cancel()
	if state := p.Wait(patience); state != nil {
		return nil, fmt.Errorf("it ended without an answer (%v)", state)
	}
	return nil, errors.New("it closed its output without an answer")
}

// Complaints returns the end of the program's error output.
func (p *Process) Complaints() string {
	p.complaints.mu.Lock()
	defer p.complaints.mu.Unlock()
	return strings.TrimSpace(strings.ReplaceAll(string(p.complaints.text), "\r\n", "\n"))
}

// Explain adds the end of the program's error output to an error.
func (p *Process) Explain(err error) error {
	if text := p.Complaints(); err != nil && text != "" {
		return fmt.Errorf("%w; its error output ends:\n%s", err, text)
	}
	return err
}

// A tail keeps the start and the end of what is written to it: a usage message has its
// cause at the one, and a stack trace at the other.
type tail struct {
	mu   sync.Mutex
	head []byte
	text []byte
}

func (t *tail) Write(b []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.head = append(t.head, b[:min(len(b), maxComplaints-len(t.head))]...)
	t.text = append(t.text, b...)
	t.text = t.text[max(0, len(t.text)-maxComplaints):]
	return len(b), nil
}

// FirstComplaint returns the first line of the program's error output.
func (p *Process) FirstComplaint() string {
	p.complaints.mu.Lock()
	defer p.complaints.mu.Unlock()
	line, _, _ := strings.Cut(strings.TrimSpace(string(p.complaints.head)), "\n")
	return strings.TrimSpace(line)
}
