package sim

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/sim/internal/runner"
	"github.com/warpbus/warpbus/timemgr"
)

var (
	// ErrBadModel means that a model was built wrongly. It wraps the cause.
	ErrBadModel = runner.ErrBadModel
	// ErrUnsavable means that a state or message has a field that cannot be saved.
	ErrUnsavable = codec.ErrUnsavable
	// ErrBadOptions means that an option is out of range, or contradicts another.
	ErrBadOptions = runner.ErrBadOptions
	// ErrMismatch means that the processes of a run differ in model or options.
	ErrMismatch = kernel.ErrMismatch

	// ErrPanic is the cause of a HandlerError whose handler panicked.
	ErrPanic = kernel.ErrPanic
	// ErrTooEarly is the cause of one that sent into the past, or within the
	// lookahead.
	ErrTooEarly = timemgr.ErrTooEarly
	// ErrBadSend is the cause of one that named no entity or a bad timer, or sent
	// more than 64 MiB.
	ErrBadSend = kernel.ErrBadSend
	// ErrBadMeasure is the cause of one that gave a measure a NaN or an infinity, or
	// used one of another model.
	ErrBadMeasure = kernel.ErrBadMeasure
	// ErrZeroTimeLoop is the cause of one past Model.SetMaxDepth.
	ErrZeroTimeLoop = kernel.ErrZeroTimeLoop
	// ErrNotRepeatable is the cause of one that Options.Check has caught.
	ErrNotRepeatable = kernel.ErrNotRepeatable
)

// A HandlerError is the first committed event whose handler panicked or broke a rule.
// Every node returns the same one, in every mode. Entity names the entity, At is
// the event's stamp, Err the cause, and Stack the handler's stack.
type HandlerError = kernel.HandlerError

// A Mode is a way of keeping nodes in step. It never changes the result.
type Mode uint8

// The modes.
const (
	// Sequential runs the whole model on one node. It is the reference.
	Sequential = Mode(kernel.Sequential)
	// Conservative runs an event once null messages show that it is safe.
	Conservative = Mode(kernel.Conservative)
	// Window has a central scheduler say what is safe.
	Window = Mode(kernel.Window)
	// Optimistic is Time Warp: it runs ahead, and rolls single entities back.
	Optimistic = Mode(kernel.Optimistic)
	// Hybrid keeps strict order within a node, and rolls whole nodes back.
	Hybrid = Mode(kernel.Hybrid)
)

var modes = runner.Enum[Mode]{One: "mode", All: "modes", Names: []string{"sequential", "conservative", "window", "optimistic", "hybrid"}}

// String is the mode's name on the command line.
func (m Mode) String() string { return modes.Name(m) }

// Set parses a mode's name.
func (m *Mode) Set(name string) error { return modes.Parse(name, m) }

// NoMemory as Options.Memory sends every saved state to disk.
const NoMemory = -1

const defaultMemory = 256 << 20

// A PeerLoss says what a run does when another process is lost.
type PeerLoss = runner.PeerLoss

// The policies.
const (
	// Stop ends the run with warpbus.ErrPeerLost.
	Stop = runner.Stop
	// Continue goes on without a federate that is not a node. See
	// warpbus.Config.ContinueOnPeerLoss.
	Continue = runner.Continue
	// Wait goes back to the last checkpoint of Options.Record, and waits for the
	// lost process to resume there.
	Wait = runner.Wait
)

// Options say how to run a model. Only Seed and End change the result.
type Options struct {
	Seed uint64
	// End is the time before which events are run.
	End Time

	Mode Mode
	// Nodes is the number of nodes, 1 by default. Sequential mode uses one,
	// unless others count on them through Only or Expect; then it is Conservative.
	Nodes int
	// Only lists the nodes, from 0, that this process runs. Other processes run
	// the rest, through Server. Empty means all.
	Only []int
	// Placement puts entities on nodes, by name or by number from 1. Those that
	// it leaves out sit in equal blocks, in the order of their IDs.
	Placement map[string]int

	// Server is a NATS URL, or several with commas between. If empty, nodes share
	// a private embedded server.
	Server string
	// Credentials are what that server asks for, if anything.
	Credentials warpbus.Credentials
	// Federation is the model's name by default. Nodes join it as node-0, node-1
	// and so on.
	Federation string
	// Expect counts the nodes and the other federates to wait for. The default is
	// the nodes alone.
	Expect int
	// PeerTimeout is how long another process may be silent: 10 s by default, and
	// for ever if negative.
	PeerTimeout time.Duration
	// OnPeerLoss says what to do then.
	OnPeerLoss PeerLoss

	// Memory is each node's budget, in bytes, for all that speculation holds. Saved
	// states beyond it go to Pebble, and a node stops speculating when messages and
	// outputs fill half of it, or 1 MiB if that is more. The default is 256 MiB; see NoMemory.
	Memory int
	// ScratchDir is where Pebble's temporary folder goes. The default is the
	// system's.
	ScratchDir string
	// Lazy, in Optimistic mode, cancels what an undone event sent only if it does
	// not send the same again.
	Lazy bool

	// Record keeps the run, or resumes it.
	Record Record
	// Check follows a sequential run, whatever the mode, with one that runs every
	// event twice from one state. It fails with ErrNotRepeatable where any two differ.
	Check bool

	// Output takes what handlers write with Printf. Nil discards it.
	Output io.Writer
	// Progress, if set, is told now and then how far the run has been committed.
	Progress func(Time)
	// Logger takes warnings. By default nothing is logged.
	Logger *slog.Logger
}

func (o *Options) common() runner.Options {
	return runner.Options{
		Seed: o.Seed, Nodes: o.Nodes, Only: o.Only, Server: o.Server, Federation: o.Federation, Credentials: o.Credentials,
		PeerTimeout: o.PeerTimeout, OnPeerLoss: o.OnPeerLoss, Record: o.Record, Check: o.Check, Logger: o.Logger, Expect: o.Expect,
	}
}

// settle checks the options and fills in their defaults.
func (r *run) settle(model *kernel.Model) (err error) {
	if r.Mode == Sequential && len(r.Only) == 0 && r.Expect == 0 {
		r.Placement = nil
	}
	switch {
	case int(r.Mode) >= len(modes.Names):
		err = fmt.Errorf("there is no %v", r.Mode)
	case r.End < 0:
		err = fmt.Errorf("the end, %v, is negative", r.End)
	case r.Expect < 0 || (r.Expect != 0 && r.Expect < r.Nodes) || r.Expect > client.MaxMembers:
		err = fmt.Errorf("%d federates are expected; that counts the %d nodes, and is at most %d", r.Expect, r.Nodes, client.MaxMembers)
	case r.Check && (r.Record.Dir != "" || len(r.Only) > 0 || r.Expect > r.Nodes):
		err = errors.New("a checked run has one process and keeps no recording; to check a recorded one, use --replay DIR --check")
	default:
		err = r.Settle(model.Name, kernel.MaxNodes, r.Mode == Sequential)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrBadOptions, err)
	}
	r.Memory = max(0, cmp.Or(r.Memory, defaultMemory))
	if r.Output == nil {
		r.Output = io.Discard
	}
	return names.Check("federation's name", r.Federation)
}

// place turns Placement into a node for each entity.
func (r *run) place(model *kernel.Model) ([]uint16, error) {
	nodeOf := kernel.EqualBlocks(model.Entities(), r.Nodes)
	if len(r.Placement) == 0 {
		return nodeOf, nil
	}
	unused := maps.Clone(r.Placement)
	for id := range nodeOf {
		for _, name := range [...]string{model.EntityName(uint32(id)), strconv.Itoa(id + 1)} {
			if node, placed := unused[name]; placed {
				if node < 0 || node >= r.Nodes {
					return nil, fmt.Errorf("%w: %q is placed on node %d, but the nodes are numbered from 0 to %d", ErrBadOptions, name, node, r.Nodes-1)
				}
				nodeOf[id] = uint16(node)
				delete(unused, name)
				break
			}
		}
	}
	if len(unused) > 0 {
		return nil, fmt.Errorf("%w: the placement names %q, and the model has no such entity", ErrBadOptions, slices.Min(slices.Collect(maps.Keys(unused))))
	}
	return nodeOf, nil
}
