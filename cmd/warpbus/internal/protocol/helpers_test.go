package protocol

import (
	"bufio"
	"context"
	"io"
	"strings"
	"testing"

	"github.com/warpbus/warpbus"
)

// A program is the other end of a session.
type program struct {
	t   *testing.T
	in  *io.PipeWriter
	out *bufio.Reader
	end chan error
}

func config(server, name string, expect int) warpbus.Config {
	return warpbus.Config{Server: server, Federation: "f", Name: name, Expect: expect, Lookahead: 10}
}

func serve(t *testing.T, cfg warpbus.Config, o Options) *program {
	t.Helper()
	theirIn, in := io.Pipe()
	out, theirOut := io.Pipe()
	p := &program{t, in, bufio.NewReader(out), make(chan error, 1)}
	o.Version, o.Federation, o.Name, o.MaxLine = Version, cfg.Federation, cfg.Name, 1<<16
	done := make(chan struct{})
	go func() {
		defer close(done)
		p.end <- Serve(t.Context(), theirIn, theirOut, o, func(ctx context.Context) (*warpbus.Federate, error) { return warpbus.Join(ctx, cfg) })
		_ = theirOut.Close()
	}()
	t.Cleanup(func() {
		_, _ = in.Close(), out.Close()
		<-done
	})
	p.gets(`{"protocol":1,"federation":"f","name":"` + cfg.Name + `"`)
	return p
}

func (p *program) sends(lines ...string) *program {
	p.t.Helper()
	if _, err := io.WriteString(p.in, strings.Join(lines, "\n")+"\n"); err != nil {
		p.t.Fatal(err)
	}
	return p
}

// gets checks that the next answer has some parts.
func (p *program) gets(parts ...string) *program {
	p.t.Helper()
	line, err := p.out.ReadString('\n')
	for _, part := range parts {
		if !strings.Contains(line, part) {
			p.t.Fatalf("got %s(%v), which lacks %s", line, err, part)
		}
	}
	if strings.Contains(line, `"error"`) && !strings.Contains(strings.Join(parts, ""), "Err") {
		p.t.Fatalf("got %s", line)
	}
	return p
}

// does sends requests that must succeed.
func (p *program) does(lines ...string) *program {
	p.t.Helper()
	for _, line := range lines {
		p.sends(line).gets(`"floor"`)
	}
	return p
}

// startPair starts a and b, of which b has subscribed to the topic t.
func startPair(t *testing.T, server string, o Options) (a, b *program) {
	t.Helper()
	a, b = serve(t, config(server, "a", 2), o), serve(t, config(server, "b", 2), o)
	a.sends(`{"op":"start"}`)
	b.does(`{"op":"subscribe","topic":"t"}`, `{"op":"start"}`)
	return a.gets(`"floor"`), b
}
