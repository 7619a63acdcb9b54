package agent

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/sim/agent/internal/spatial"
	"github.com/warpbus/warpbus/sim/internal/program"
)

var (
	// ErrBadModel means that a model was built wrongly. It wraps the cause.
	ErrBadModel = program.ErrBadModel
	// ErrUnsavable means that a state or message has a field that cannot be saved.
	ErrUnsavable = codec.ErrUnsavable
	// ErrBadOptions means that an option is out of range, or contradicts another.
	ErrBadOptions = program.ErrBadOptions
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
type Record = program.Record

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

var modeNames = [...]string{Sequential: "sequential", Lockstep: "lockstep", PerceptionRadius: "perception"}

// String is the mode's name on the command line.
func (m Mode) String() string {
	if int(m) >= len(modeNames) {
		return "mode " + strconv.Itoa(int(m))
	}
	return modeNames[m]
}

// Set parses a mode's name.
func (m *Mode) Set(name string) error {
	if i := slices.Index(modeNames[:], strings.ToLower(name)); i >= 0 {
		*m = Mode(i)
		return nil
	}
	return fmt.Errorf("the modes of an agent model are %s", strings.Join(modeNames[:], ", "))
}

const defaultLead = 8

// A PeerLoss says what a run does when another process is lost.
type PeerLoss = program.PeerLoss

// The policies.
const (
	// Stop ends the run with warpbus.ErrPeerLost.
	Stop = program.Stop
	// Wait goes back to the last checkpoint of Options.Record, and waits for the
	// lost process to resume there.
	Wait = program.Wait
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
	// Check runs every step twice, to find those that depend on more than their
	// state and their context.
	Check bool

	// Progress, if set, is told now and then how many cycles all nodes have finished.
	Progress func(cycles int)
	// Logger takes warnings. By default nothing is logged.
	Logger *slog.Logger

	watch *program.Watch // set by Main
}

func (o *Options) common() program.Targets {
	return program.Targets{
		Seed: &o.Seed, Nodes: &o.Nodes, Only: &o.Only, Server: &o.Server, Federation: &o.Federation,
		Credentials: &o.Credentials, PeerTimeout: &o.PeerTimeout, OnPeerLoss: &o.OnPeerLoss, Record: &o.Record, Check: &o.Check,
		Watch: &o.watch,
	}
}

// linked reports whether the nodes join a federation.
func (o *Options) linked() bool { return o.Nodes > 1 || o.watch != nil }

// settle checks the options and fills in their defaults.
func (o *Options) settle(model *spatial.Model) error {
	o.Nodes, o.Lead, o.Federation = cmp.Or(o.Nodes, 1), cmp.Or(o.Lead, defaultLead), cmp.Or(o.Federation, model.Name)
	if err := o.check(model); err != nil {
		return fmt.Errorf("%w: %w", ErrBadOptions, err)
	}
	if o.Mode != PerceptionRadius {
		o.Lead = 0
	}
	if len(o.Only) == 0 {
		if o.Mode == Sequential {
			o.Nodes = 1
		}
		o.Only = make([]int, o.Nodes)
		for node := range o.Only {
			o.Only[node] = node
		}
	}
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	return nil
}

func (o *Options) check(model *spatial.Model) error {
	switch most := lastCycle(model); {
	case int(o.Mode) >= len(modeNames):
		return fmt.Errorf("there is no %v", o.Mode)
	case o.End < 0 || int64(o.End) > most:
		return fmt.Errorf("the end is %d cycles, and must be from 0 to %d", o.End, most)
	case o.Lead < 0 || o.Lead > spatial.MaxLead:
		return fmt.Errorf("the lead is %d cycles, and must be from 1 to %d", o.Lead, spatial.MaxLead)
	}
	return cmp.Or(o.common().Validate(spatial.MaxNodes, false), names.Check("federation's name", o.Federation))
}

// lastCycle keeps a cycle's time, and sums of cycles, within 64 bits.
func lastCycle(model *spatial.Model) int64 { return int64(warpbus.Forever/model.Duration) / 2 }
