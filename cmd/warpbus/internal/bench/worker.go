package bench

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"runtime/pprof"
	"time"
)

// ProfileVariable names a folder in which each worker leaves a CPU profile of its timed part.
const ProfileVariable = "WARPBUS_BENCH_PROFILES"

// A stage is a line from the parent, which the worker answers with an outcome.
// Only run is timed.
type stage string

const (
	prepare stage = "prepare"
	run     stage = "run"
	finish  stage = "finish"
)

type order struct {
	Stage stage
	Job   job
}

type job struct {
	Name     string
	Role     role
	Members  int
	Duration time.Duration
	Server   string
	Folder   string // the node's
}

type outcome struct {
	Server string
	// Count is the number of updates published, steps taken or messages moved.
	Count    uint64
	Received tally
	Median   time.Duration
	// took is by the parent's clock, from before any worker had its order.
	took time.Duration
}

type role string

const (
	node       role = "node"
	publisher  role = "publisher"
	subscriber role = "subscriber"
	leader     role = "leader"
	follower   role = "follower"
	pinger     role = "ping"
	echoer     role = "echo"
	barePinger role = "bare-ping"
	bareEchoer role = "bare-echo"
	bareSender role = "bare-sender"
	bareSink   role = "bare-sink"
)

// A part is a role that is ready to be played.
type part struct {
	server string
	play   func(ctx context.Context, until time.Time) (outcome, error)
	close  func() error
}

type preparer func(context.Context, job) (part, error)

var preparers = map[role]preparer{
	node:       prepareNode,
	publisher:  preparePublisher,
	subscriber: prepareSubscriber,
	leader:     exchanging(lead),
	follower:   exchanging(follow),
	pinger:     exchanging(overFederate(ping)),
	echoer:     exchanging(overFederate(echo)),
	barePinger: overNATS(subjectBack, subjectForth, ping),
	bareEchoer: overNATS(subjectForth, subjectBack, echo),
	bareSender: overNATS(subjectBack, subjectForth, flood),
	bareSink:   prepareSink,
}

// Work takes orders from Run and answers them. The end of its input, as when the
// parent dies, stops it at any point.
func Work(ctx context.Context, in io.Reader, out io.Writer) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	orders := make(chan order)
	go func() { cancel(readOrders(ctx, in, orders)) }()
	answers := json.NewEncoder(out)

	j, err := await(ctx, orders, prepare)
	if err != nil {
		return err
	}
	// More threads than cores only wake each other. The node counts as a process too.
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(max(1, runtime.GOMAXPROCS(0)/(j.Members+1)))
	}
	prepareRole, ok := preparers[j.Role]
	if !ok {
		return fmt.Errorf("there is no role %q", j.Role)
	}
	p, err := prepareRole(ctx, j)
	if err != nil {
		return err
	}
	if err := errors.Join(p.perform(ctx, j, orders, answers), p.close()); err != nil {
		return err
	}
	return answers.Encode(outcome{})
}

// perform reports that the part is ready, plays it, and returns when told to finish.
func (p part) perform(ctx context.Context, j job, orders <-chan order, answers *json.Encoder) (err error) {
	stopProfile, err := startProfile(j.Name)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, stopProfile()) }()
	if err := answers.Encode(outcome{Server: p.server}); err != nil {
		return err
	}
	if _, err := await(ctx, orders, run); err != nil {
		return err
	}
	result, err := p.play(ctx, time.Now().Add(j.Duration))
	if err != nil {
		return err
	}
	if err := answers.Encode(result); err != nil {
		return err
	}
	_, err = await(ctx, orders, finish)
	return err
}

func readOrders(ctx context.Context, in io.Reader, orders chan<- order) error {
	for decoder := json.NewDecoder(in); ; {
		var o order
		if err := decoder.Decode(&o); err != nil {
			return fmt.Errorf("reading the orders of \"warpbus bench\": %w", err)
		}
		select {
		case orders <- o:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func await(ctx context.Context, orders <-chan order, s stage) (job, error) {
	select {
	case o := <-orders:
		if o.Stage != s {
			return job{}, fmt.Errorf("the order is %q, and should be %q", o.Stage, s)
		}
		return o.Job, nil
	case <-ctx.Done():
		return job{}, context.Cause(ctx)
	}
}

func startProfile(name string) (stop func() error, err error) {
	folder := os.Getenv(ProfileVariable)
	if folder == "" {
		return func() error { return nil }, nil
	}
	if err := os.MkdirAll(folder, 0o750); err != nil {
		return nil, fmt.Errorf("%s: %w", ProfileVariable, err)
	}
	file, err := os.Create(filepath.Join(folder, name+".pprof"))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", ProfileVariable, err)
	}
	if err := pprof.StartCPUProfile(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return func() error {
		pprof.StopCPUProfile()
		return file.Close()
	}, nil
}
