package protocol

import (
	"bytes"
	"context"
	"io"
	"strconv"
	"testing"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

// A stepper asks for one more step whenever the last has been answered.
type stepper struct {
	answered   chan struct{}
	step, last int
}

func (s *stepper) Write(answer []byte) (int, error) {
	s.answered <- struct{}{}
	if bytes.Contains(answer, []byte("error")) {
		return 0, io.ErrUnexpectedEOF
	}
	return len(answer), nil
}

func (s *stepper) Read(b []byte) (int, error) {
	<-s.answered
	switch s.step++; {
	case s.step == 1:
		return copy(b, `{"op":"start"}`+"\n"), nil
	case s.step > s.last:
		return copy(b, `{"op":"resign"}`+"\n"), io.EOF
	}
	line := strconv.AppendInt(append(b[:0], `{"op":"advance","async":true,"id":`...), int64(s.step), 10)
	line = strconv.AppendInt(append(line, `,"time":`...), int64(s.step), 10)
	return len(append(line, "}\n"...)), nil
}

// BenchmarkStep is what the protocol adds to a time step, apart from its pipes.
func BenchmarkStep(b *testing.B) {
	cfg, program := config(testnet.Node(b), "a", 1), &stepper{answered: make(chan struct{}, 1), last: b.N}
	b.ReportAllocs()
	b.ResetTimer()
	if err := Serve(b.Context(), program, program, Options{Version: Version, MaxLine: DefaultMaxLine}, func(ctx context.Context) (*warpbus.Federate, error) {
		return warpbus.Join(ctx, cfg)
	}); err != nil {
		b.Fatal(err)
	}
}
