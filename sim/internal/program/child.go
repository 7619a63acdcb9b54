package program

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/warpbus/warpbus/sim/internal/runner"
	"github.com/warpbus/warpbus/sim/internal/study"
)

// A model's flags, and often much of the model, are globals. So each run of a study is a
// child: the same program with the same arguments, and a request in its environment.
// That also keeps a crash to its own run, and makes a row the same as the run alone.
const (
	requestVariable = "WARPBUS_RUN_REQUEST"
	// outcomeMark precedes the outcome in a child's standard output.
	outcomeMark = "\nwarpbus outcome: "

	maxFailure = 4 << 10
	// grace is how long a child has to clean up.
	grace = 3 * time.Second
)

// A request is what a child does otherwise than its arguments say.
type request struct {
	study.Run
	Parent int  `json:"parent"`
	Series bool `json:"series,omitempty"`
	// Plain is for --check: a run with no outputs, which is recorded if there is a folder.
	Plain  bool   `json:"plain,omitempty"`
	Record string `json:"record,omitempty"`
}

// A tail keeps at least the last so many bytes that are written to it.
type tail struct {
	most  int
	bytes []byte
}

func (t *tail) Write(p []byte) (int, error) {
	if t.bytes = append(t.bytes, p...); len(t.bytes) > 2*t.most {
		t.bytes = append(t.bytes[:0], t.bytes[len(t.bytes)-t.most:]...)
	}
	return len(p), nil
}

// spawn makes a run in a child. It returns nil if ctx has cut that short.
func spawn(ctx context.Context, r request) *study.Outcome {
	r.Parent = os.Getpid()
	encoded, _ := json.Marshal(r) // it is plain data
	program, err := os.Executable()
	out, complaints := &tail{most: 2 * study.MaxOutcome}, &tail{most: maxFailure}
	if err == nil {
		cmd := exec.CommandContext(ctx, program, os.Args[1:]...)
		cmd.Args[0], cmd.Env = os.Args[0], append(os.Environ(), requestVariable+"="+string(encoded))
		cmd.Stdout, cmd.Stderr, cmd.WaitDelay = out, complaints, grace
		cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
		err = cmd.Run()
	}
	o := new(study.Outcome)
	if i := bytes.LastIndex(out.bytes, []byte(outcomeMark)); i < 0 || json.NewDecoder(bytes.NewReader(out.bytes[i+len(outcomeMark):])).Decode(o) != nil {
		o = &study.Outcome{Failure: cut(fmt.Sprintf("it ended with no result (%v): %s", cmp.Or(err, errors.New("exit status 0")), complaints.bytes))}
	}
	if o.Failure != "" && ctx.Err() != nil {
		return nil
	}
	return o
}

func cut(text string) string {
	return strings.TrimSpace(strings.ToValidUTF8(text[:min(len(text), maxFailure)], "?"))
}

// serve is Main in a child.
func (p Program[Model, Result]) serve(f *Flags, s *studyFlags, encoded string) int {
	_ = os.Unsetenv(requestVariable) // the model may start programs of its own
	signal.Ignore(os.Interrupt)      // the parent gets Ctrl-C too, and decides
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	var r request
	var o *study.Outcome
	err := json.Unmarshal([]byte(encoded), &r)
	if err == nil {
		go func() {
			for os.Getppid() == r.Parent && ctx.Err() == nil {
				time.Sleep(time.Second)
			}
			stop()
		}()
		o, err = p.fulfil(ctx, f, s, r)
	}
	text, _ := json.Marshal(o) // numbers that JSON lacks are null
	if len(text) > study.MaxOutcome {
		err = fmt.Errorf("its measures and series take %d bytes, and the limit is %d; give a longer --every", len(text), study.MaxOutcome)
	}
	if err != nil {
		text, _ = json.Marshal(study.Outcome{Failure: cut(err.Error()), BadUsage: p.status(err) == 2})
	}
	if _, failed := fmt.Fprintf(os.Stdout, "%s%s\n", outcomeMark, text); failed != nil || err != nil {
		return 1
	}
	return 0
}

func (p Program[Model, Result]) fulfil(ctx context.Context, f *Flags, s *studyFlags, r request) (*study.Outcome, error) {
	for _, pair := range r.Flags {
		if err := flag.Set(pair[0], pair[1]); err != nil {
			return nil, fmt.Errorf("%w: %w", runner.ErrBadOptions, err)
		}
	}
	if err := p.complete(f, s); err != nil {
		return nil, err
	}
	f.Options = runner.Options{
		Seed: r.Seed, Nodes: f.Nodes, Check: f.Check && !r.Plain, Mute: r.Plain, Series: f.Series,
		Record: runner.Record{Dir: r.Record, Parameters: f.Record.Parameters},
	}
	var series *study.Series
	if r.Series {
		series = new(study.Series)
		f.Series.Sinks = append(f.Series.Sinks, series)
	}
	result, err := p.run(ctx, f)
	if err != nil {
		return nil, err
	}
	o := p.Summary(result).outcome()
	o.Series = series
	return o, nil
}
