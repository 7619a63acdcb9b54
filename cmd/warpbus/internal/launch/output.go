package launch

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/warpbus/warpbus/internal/text/jsonline"
	"github.com/warpbus/warpbus/internal/text/terminal"
)

const (
	// maxLine is where a program's line is broken.
	maxLine   = 1 << 20
	eraseLine = "\r\x1b[K"
)

// A Console shows the programs' lines whole and labelled, above a line of progress.
type Console struct {
	Out, Err io.Writer
	// JSON writes each line of standard output as an object.
	JSON bool
	// Columns is the width of Err, if that is a terminal.
	Columns int

	mu       sync.Mutex
	width    int
	progress string
}

// Say writes a line of the launcher's own.
func (c *Console) Say(format string, args ...any) {
	_ = c.write(c.Err, []byte("warpbus: "+terminal.Printable(fmt.Sprintf(format, args...), "")+"\n"))
}

func (c *Console) write(to io.Writer, lines []byte) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.progress != "" {
		_, _ = io.WriteString(c.Err, eraseLine)
		defer func() { _, _ = io.WriteString(c.Err, c.progress) }()
	}
	_, err := to.Write(lines)
	return err
}

// showProgress replaces the line at the foot of a terminal.
func (c *Console) showProgress(text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	runes := []rune(terminal.Printable(text, ""))
	if text = string(runes[:min(len(runes), max(0, c.Columns-1))]); text != c.progress {
		c.progress = text
		_, _ = io.WriteString(c.Err, eraseLine+text)
	}
}

func (c *Console) makeRoom(name string) {
	const widest = 24
	c.width = min(widest, max(c.width, utf8.RuneCountInString(name)))
}

func (c *Console) label(out []byte, name, line string, stderr bool) []byte {
	if c.JSON && !stderr {
		return append(jsonline.AppendText(jsonline.AppendText(append(out, '{'), "federate", name), "line", line), "}\n"...)
	}
	return fmt.Appendf(out, "%-*s | %s\n", c.width, terminal.Printable(name, ""), terminal.Printable(line, "\t"))
}

// copy shows a program's stream until it ends, and hands each line to note.
func (c *Console) copy(name string, stream io.Reader, stderr bool, note func(string)) error {
	to, in := c.Out, bufio.NewReaderSize(stream, 64<<10)
	if stderr {
		to = c.Err
	}
	var line, batch []byte
	for {
		part, err := in.ReadSlice('\n')
		line = append(line, part...)
		more := errors.Is(err, bufio.ErrBufferFull)
		if len(line) > 0 && (!more || len(line) >= maxLine) {
			text := strings.TrimRight(string(line), "\r\n")
			note(text)
			batch, line = c.label(batch, name, text, stderr), line[:0]
		}
		// Lines that came together leave together.
		if ahead, _ := in.Peek(in.Buffered()); len(batch) > 0 && bytes.IndexByte(ahead, '\n') < 0 {
			if err := c.write(to, batch); err != nil && !stderr {
				return err
			}
			batch = batch[:0]
		}
		if err != nil && !more {
			return nil // the stream has ended, or been cut off
		}
	}
}
