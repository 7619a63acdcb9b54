// Package stdio is standard input and output for a command that answers another program
// in small steps, and must notice when that program dies.
package stdio

import (
	"io"
	"os"
	"time"
)

// Pipes are standard input and output.
type Pipes struct {
	In  io.Reader
	Out io.Writer
	// Gone is closed once nobody reads Out. It is nil where that shows only in a write.
	Gone <-chan struct{}

	out  *os.File
	undo []func()
}

// Open takes over standard input and output until Close.
func Open() *Pipes {
	p := &Pipes{In: os.Stdin, Out: os.Stdout, out: os.Stdout}
	p.tune()
	return p
}

// GiveUpWriting makes writes fail from a moment on, where the system allows.
func (p *Pipes) GiveUpWriting(at time.Time) { _ = p.out.SetWriteDeadline(at) }

// Close leaves the streams as they were found.
func (p *Pipes) Close() {
	for _, undo := range p.undo {
		undo()
	}
}
