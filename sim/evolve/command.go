package evolve

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/warpbus/warpbus/internal/text/lineproc"
)

// A Command is a model in any language. Each worker starts it once, with no shell,
// and again only after it has ended, hung or garbled an answer.
//
// For each line on its standard input, a JSON object of variables, it writes one
// line to its standard output: a JSON object with the outputs by name. It may
// answer {"error": "why"} instead. It should end when its input does. An answer
// too many ends the search with ErrModel, and with no front.
type Command struct {
	// Args are the program and its arguments.
	Args []string
	// Dir is the folder to run in, and where a relative path to the program starts.
	Dir string
	// SeedKey, if set, is the name under which each request has the seed.
	SeedKey string
	// Once starts the program for each request, and ends its input after that. It is for
	// a program that reads to the end before it answers.
	Once bool
}

// Validate returns a *ProblemError if the command is empty, or its SeedKey is a variable.
func (c Command) Validate(p *Problem) error {
	if len(c.Args) == 0 || c.Args[0] == "" {
		return fault("command", -1, "the command is empty")
	}
	if slices.ContainsFunc(p.Variables, func(v Variable) bool { return v.Name == c.SeedKey }) {
		return fault("seed_key", -1, "the name %q is among the variables already", c.SeedKey)
	}
	return nil
}

func (c Command) instance(p *Problem) instance {
	return &dialogue{Command: c, codec: newLineCodec(p, c.SeedKey)}
}

var (
	// errUnasked is a failure before the program had its request, so no fault of the point.
	errUnasked = errors.New("it never read its variables")
	// errSpare is an answer to no request, found before any was taken for another's.
	errSpare = errors.New("it wrote more answers than it had requests")
	// errMispaired is one that was found too late for that.
	errMispaired = errors.New("some points may have another's outputs, so the search has no result")
	errEnded     = errors.New("it ended without an answer")
)

const spareAdvice = "write one line for each request, and all else to standard error"

// A dialogue is one worker's requests to a Command. Requests carry no number, as a
// program may take every key for a variable, so it finds a spare answer in other ways:
// by its coming before the request was read, by the variables that it repeats, and by
// counting when the input ends.
type dialogue struct {
	Command
	codec   *lineCodec
	process *lineproc.Process         // nil until it is needed
	readAt  atomic.Pointer[time.Time] // when that first read; nil until then

	// Of the current process:
	answers map[uint64]bool // hashes of the outputs that were taken
	taken   int
	owing   bool // a request was cut short
	slowest time.Duration

	// answersAhead is for a program that answers before it has read its line's end.
	answersAhead bool
}

// readySince implements starter.
func (d *dialogue) readySince() (time.Time, bool) {
	if at := d.readAt.Load(); at != nil {
		return *at, true
	}
	return time.Time{}, false
}

func (d *dialogue) start() error {
	d.readAt.Store(nil)
	process, err := lineproc.Start(d.Args, d.Dir)
	if err != nil {
		return fmt.Errorf("%w: it cannot start: %w", errUnasked, err)
	}
	d.process = process
	d.answers, d.taken, d.slowest = map[uint64]bool{}, 0, 0
	return nil
}

func (d *dialogue) stop() {
	d.process.Kill()
	d.process = nil
}

func (d *dialogue) evaluate(ctx context.Context, x []float64, seed uint64) ([]float64, error) {
	request := d.codec.encode(x, seed)
	if d.process != nil {
		// A program that ends after each answer has not failed this request.
		oneShot := d.taken == 1
		if outputs, err := d.ask(ctx, request); !oneShot || !errors.Is(err, errEnded) {
			return outputs, err
		}
	}
	if err := d.start(); err != nil {
		return nil, err
	}
	return d.ask(ctx, request)
}

// ask stops the program unless it is ready for another request.
func (d *dialogue) ask(ctx context.Context, request []byte) ([]float64, error) {
	process, began := d.process, time.Now()
	line, err := d.exchange(ctx, process, request)
	var outputs []float64
	inStep := false
	switch {
	case err == nil:
		outputs, inStep, err = d.judge(ctx, process, line)
	case errors.Is(err, io.EOF):
		err = d.whyEnded(ctx, process)
	case errors.Is(err, errTimeout) && !process.HasRead():
		err = fmt.Errorf("%w: %w", errUnasked, err)
	case errors.Is(err, errTimeout) && d.taken == 0 && !d.Once:
		err = fmt.Errorf("%w; %s", err, silenceAdvice)
	case ctx.Err() != nil && !errors.Is(err, errTimeout):
		d.owing = true // the search is over, and close counts what is left
		return nil, err
	}
	if inStep {
		d.answers[hashOf(outputs)], d.taken, d.slowest = true, d.taken+1, max(d.slowest, time.Since(began))
	} else {
		d.stop()
	}
	return outputs, process.Explain(err)
}

func (d *dialogue) exchange(ctx context.Context, process *lineproc.Process, request []byte) ([]byte, error) {
	if d.readAt.Load() == nil {
		watching, stop := context.WithCancel(ctx)
		watched := make(chan struct{})
		go func() {
			defer close(watched)
			if process.AwaitRead(watching) || process.HasRead() {
				d.readAt.Store(new(time.Now()))
			}
		}()
		defer func() { stop(); <-watched }()
	}
	if err := process.Send(ctx, request); err != nil {
		return nil, err
	}
	if d.Once && process.AwaitRead(ctx) {
		process.CloseInput()
	}
	return process.Receive(ctx)
}

func (d *dialogue) whyEnded(ctx context.Context, process *lineproc.Process) error {
	patience, cancel := context.WithTimeout(ctx, lineproc.Grace)
	defer cancel()
	switch state := process.Wait(patience); {
	case state == nil:
		return errors.New("it closed its output without an answer")
	case !process.HasRead():
		return fmt.Errorf("%w: it ended first (%v)", errUnasked, state)
	case state.Success():
		return fmt.Errorf("%w (%v)", errEnded, state)
	default:
		return fmt.Errorf("%v (%v)", errEnded, state) //nolint:errorlint // a crash must not pass for an ordinary end
	}
}

// judge reads a line as the answer to the last request, if it is that.
func (d *dialogue) judge(ctx context.Context, process *lineproc.Process, line []byte) (outputs []float64, inStep bool, err error) {
	outputs, err = d.codec.decode(line)
	switch spare := process.Pending(); {
	case errors.Is(err, errGarbled):
		if !process.HasRead() {
			err = fmt.Errorf("%w, as it was stopped for what it wrote first: %w", errUnasked, err)
		}
		return nil, false, fmt.Errorf("%w: %.200q; other text belongs on standard error", err, line)
	case errors.Is(err, errStale):
		return nil, false, d.spare(err.Error())
	case d.Once, process.Early() && !d.answersAhead, d.codec.hasAnswer(spare):
		if fault := d.confirm(ctx, process, line); fault != nil {
			return nil, false, fault
		}
		return outputs, false, err
	case len(spare) > 0:
		return nil, false, fmt.Errorf("it wrote more than one line for a request: %.200q; other text belongs on standard error", spare)
	}
	return outputs, true, err
}

// confirm settles a doubt about a line by ending the input, and looking for another answer.
func (d *dialogue) confirm(ctx context.Context, process *lineproc.Process, line []byte) error {
	if !process.AwaitRead(ctx) {
		return fmt.Errorf("%w, yet it wrote %.200q; it must read them from standard input. "+
			"If it is a warpbus model program, which takes them as flags, name it under model and not under command", errUnasked, line)
	}
	process.CloseInput()
	for {
		next, err := process.Receive(ctx)
		switch {
		case errors.Is(err, io.EOF):
			if state := process.Wait(ctx); state == nil || !state.Success() && !d.Once {
				if d.taken > 0 {
					return d.spare(fmt.Sprintf("%.200q came before its request was read", line))
				}
				return fmt.Errorf("it wrote %.200q before it read the request, and then failed (%v)", line, state)
			}
			d.answersAhead = d.taken == 0
			return nil
		case err != nil && d.taken > 0 && errors.Is(err, errTimeout):
			return d.spare(fmt.Sprintf("%.200q came before its request was read", line))
		case err != nil:
			return err
		case d.codec.hasAnswer(next):
			return d.spare(fmt.Sprintf("%.200q, and then %.200q", line, next))
		}
	}
}

func (d *dialogue) spare(evidence string) error {
	err := fmt.Errorf("%w: %s; %s", errSpare, evidence, spareAdvice)
	if d.taken > 0 {
		return fmt.Errorf("%w: %w", errMispaired, err)
	}
	return err
}

// close ends the input, and counts the answers that are still to come.
func (d *dialogue) close() error {
	process := d.process
	if process == nil {
		return nil
	}
	defer d.stop()
	patience := lineproc.Grace
	if !d.owing {
		patience += min(2*d.slowest, time.Minute)
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	process.CloseInput()
	for ctx.Err() == nil {
		line, err := process.Receive(ctx)
		if err != nil {
			break
		}
		switch outputs, err := d.codec.decode(line); {
		case errors.Is(err, errGarbled):
		case d.owing:
			d.owing = false
		case d.taken > 0 && !d.answers[hashOf(outputs)]: // a closing summary may repeat the best
			return d.spare(fmt.Sprintf("%.200q was left over at the end", line))
		}
	}
	process.Wait(ctx)
	return nil
}

var hashSeed = maphash.MakeSeed()

func hashOf(outputs []float64) uint64 {
	var h maphash.Hash
	h.SetSeed(hashSeed)
	for _, v := range outputs {
		maphash.WriteComparable(&h, v)
	}
	return h.Sum64()
}
