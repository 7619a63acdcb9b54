package agent

import (
	"cmp"
	"fmt"
	"log/slog"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/sim/agent/internal/spatial"
	"github.com/warpbus/warpbus/sim/internal/runner"
)

var (
	// ErrBadModel means that a model was built wrongly. It wraps the cause.
	ErrBadModel = runner.ErrBadModel
	// ErrUnsavable means that a state or message has a field that cannot be saved.
	ErrUnsavable = codec.ErrUnsavable
	// ErrBadOptions means that an option is out of range, or contradicts another.
	ErrBadOptions = runner.ErrBadOptions
	// ErrMismatch means that the processes of a run differ in model or options.
	ErrMismatch = spatial.ErrMismatch

	// ErrPanic is the cause of a HandlerError whose step panicked.
	ErrPanic = spatial.ErrPanic
	// ErrTooFast is the cause of one that moved faster than its kind's speed.
	ErrTooFast = spatial.ErrTooFast
	// ErrTooFar is the cause of one that looked, sent or spawned beyond its radius.
	ErrTooFar = spatial.ErrTooFar
	// ErrBadPlace is the cause of one that gave a NaN or an infinite position.
	ErrBadPlace = spatial.ErrBadPlace
	// ErrBadCall is the cause of one that broke any other rule of a Context.
	ErrBadCall = spatial.ErrBadCall
	// ErrNotRepeatable is the cause of one that Options.Check has caught.
	ErrNotRepeatable = spatial.ErrNotRepeatable
)

// A HandlerError is the first step that panicked or broke a rule: the one of the least
// ID in the earliest cycle. Every node returns the same, in every mode. Agent names
// the agent, Cycle is when, Err is the cause, and Stack is set for a panic.
type HandlerError = spatial.HandlerError

// Record is sim.Record. Its ResumeAt is a time: cycles × World.Cycle.
type Record = runner.Record

// A Mode is a way of keeping nodes in step. It never changes the result.
type Mode uint8

// The modes.
const (
	// Sequential runs the whole model on one node. It is the reference.
	Sequential Mode = iota
	// Lockstep begins a cycle when every node has finished the one before.
	Lockstep
	// PerceptionRadius, "perception" on the command line, lets agents that no slower
	// one can reach run ahead.
	PerceptionRadius
)

var modes = runner.Enum[Mode]{One: "mode", All: "modes of an agent model", Names: []string{"sequential", "lockstep", "perception"}}

// String is the mode's name on the command line.
func (m Mode) String() string { return modes.Name(m) }

// Set parses a mode's name.
func (m *Mode) Set(name string) error { return modes.Parse(name, m) }

const defaultLead = 8

// A PeerLoss says what a run does when another process is lost.
type PeerLoss = runner.PeerLoss

// The policies.
const (
	// Stop ends the run with warpbus.ErrPeerLost.
	Stop = runner.Stop
	// Wait goes back to the last checkpoint of Options.Record, and waits for the
	// lost process to resume there.
	Wait = runner.Wait
)

// Options say how to run a model. Only Seed and End change the result.
type Options struct {
	Seed uint64
	// End is the number of cycles.
	End int

	Mode Mode
	// Lead is how many cycles an agent may be ahead of the slowest node under
	// PerceptionRadius: 8 by default, and always less than World.Lag if that is set.
	Lead int
	// Nodes is the number of nodes, 1 by default. Sequential mode uses one, unless
	// other processes count on them through Only; then it is Lockstep.
	Nodes int
	// Only lists the nodes, from 0, that this process runs. Other processes run the
	// rest, through Server. Empty means all.
	Only []int

	// Server is a NATS URL. If empty, nodes share a private embedded server.
	Server      string
	Credentials warpbus.Credentials
	// Federation is the model's name by default.
	Federation string
	// PeerTimeout is how long another process may be silent: 10 s by default, and
	// for ever if negative.
	PeerTimeout time.Duration
	// OnPeerLoss says what to do then.
	OnPeerLoss PeerLoss

	// Record keeps the run, or resumes it.
	Record Record
	// Check makes the founders and runs every step twice, to find what depends on
	// more than its state and its context.
	Check bool

	// Progress, if set, is told now and then how many cycles all nodes have finished.
	Progress func(cycles int)
	// Logger takes warnings. By default nothing is logged.
	Logger *slog.Logger
}

func (o *Options) common() runner.Options {
	return runner.Options{
		Seed: o.Seed, Nodes: o.Nodes, Only: o.Only, Server: o.Server, Federation: o.Federation, Credentials: o.Credentials,
		PeerTimeout: o.PeerTimeout, OnPeerLoss: o.OnPeerLoss, Record: o.Record, Check: o.Check, Logger: o.Logger,
	}
}

// settle checks the options and fills in their defaults.
func (r *run) settle() (err error) {
	r.Lead = cmp.Or(r.Lead, defaultLead)
	switch most := lastCycle(r.model); {
	case int(r.Mode) >= len(modes.Names):
		err = fmt.Errorf("there is no %v", r.Mode)
	case r.End < 0 || int64(r.End) > most:
		err = fmt.Errorf("the end is %d cycles, and must be from 0 to %d", r.End, most)
	case r.Lead < 0 || r.Lead > spatial.MaxLead:
		err = fmt.Errorf("the lead is %d cycles, and must be from 1 to %d", r.Lead, spatial.MaxLead)
	default:
		if err = r.Settle(r.model.Name, spatial.MaxNodes, r.Mode == Sequential); err == nil {
			err = names.Check("federation's name", r.Federation)
		}
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrBadOptions, err)
	}
	if r.Mode != PerceptionRadius {
		r.Lead = 0
	}
	return nil
}

// lastCycle keeps a cycle's time within 64 bits.
func lastCycle(model *spatial.Model) int64 { return int64((warpbus.Forever - 1) / model.Duration) }
