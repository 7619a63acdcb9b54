package evolve

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/sim/evolve/internal/search"
)

var (
	// ErrBadOptions means that an option is out of range, or contradicts another.
	ErrBadOptions = errors.New("bad options")
	// ErrModel means that the model cannot start, or fails every time.
	ErrModel = errors.New("the model does not work")
	// ErrInfeasible means that no point that was tried met the constraints.
	ErrInfeasible = errors.New("no point met the constraints")
	// ErrMismatch means that a worker's problem or version is not its coordinator's.
	ErrMismatch = errors.New("the coordinator has another problem")
	// ErrNoCoordinator means that a worker's coordinator fell silent for good.
	ErrNoCoordinator = errors.New("the coordinator is gone")
)

// A Method is a way of searching. It is a flag.Value.
type Method uint8

const (
	// Network evolves clusters of variables side by side.
	Network = Method(search.Network)
	// SPEA2 is one population on all the variables.
	SPEA2 = Method(search.SPEA2)
	// Islands is four smaller ones on a ring, with migration.
	Islands = Method(search.Islands)
)

var methodNames = []string{Network: "network", SPEA2: "spea2", Islands: "islands"}

// String is the method's name on the command line.
func (m Method) String() string {
	if int(m) >= len(methodNames) {
		return fmt.Sprintf("method %d", uint8(m))
	}
	return methodNames[m]
}

// Set parses a method's name.
func (m *Method) Set(name string) error {
	i := slices.Index(methodNames, name)
	if i < 0 {
		return fmt.Errorf("%w: the method must be network, spea2 or islands, not %q", ErrBadOptions, name)
	}
	*m = Method(i)
	return nil
}

// NoWorkers as Options.Workers leaves all evaluations to other processes.
const NoWorkers = -1

const (
	maxWorkers         = 4096
	defaultName        = "optimize"
	defaultPeerTimeout = 10 * time.Second
)

// Options say how to search. Work uses only Workers and those from Server on.
type Options struct {
	Method Method
	Seed   uint64
	// Evaluations is the budget. Every call of the model counts: preparatory ones,
	// repeats, failures and retries. With neither this nor a Deadline, the search
	// ends when its front stops advancing.
	Evaluations int
	// Deadline is how long this call may take.
	Deadline time.Duration
	// Sync makes the result depend on neither timing, workers, interruptions nor
	// the kind of processor, provided that the model's outputs do not.
	// Up to a fifth of the population, or 16 points, are then evaluated at once.
	Sync bool

	// Record is a folder in which to keep the search.
	Record string
	// Resume continues the search in Record. With neither Evaluations nor a
	// Deadline, it keeps the budget that it had.
	Resume bool

	// Progress, if set, is called after each evaluation with their number so far,
	// and the budget or zero.
	Progress func(evaluations, budget int)

	// Workers is how many evaluations this process runs at once, 1 by default.
	Workers int
	// Server is the NATS URL through which other processes' workers join. If it is
	// empty, Run uses no network.
	Server      string
	Credentials warpbus.Credentials
	// Name tells searches on one server apart. The default is "optimize".
	Name string
	// PeerTimeout is how long a worker may be silent before its work goes to
	// another: 10 s by default, and for ever if negative.
	PeerTimeout time.Duration
	// Logger takes warnings. By default nothing is logged.
	Logger *slog.Logger
}

// complete checks the options, and fills in the defaults.
func (o *Options) complete() error {
	var reason string
	switch {
	case int(o.Method) >= len(methodNames):
		reason = "there is no " + o.Method.String()
	case o.Evaluations < 0 || o.Deadline < 0:
		reason = "the budget and the deadline cannot be negative"
	case o.Workers < NoWorkers || o.Workers > maxWorkers:
		reason = fmt.Sprintf("there may be up to %d workers", maxWorkers)
	case o.Workers == NoWorkers && o.Server == "":
		reason = "a search with no workers of its own needs a server"
	case o.Resume && o.Record == "":
		reason = "there is no record to resume"
	}
	if reason != "" {
		return fmt.Errorf("%w: %s", ErrBadOptions, reason)
	}
	o.Workers = max(0, cmp.Or(o.Workers, 1))
	o.Name = cmp.Or(o.Name, defaultName)
	o.PeerTimeout = cmp.Or(o.PeerTimeout, defaultPeerTimeout)
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	return nil
}

func (o *Options) bus() client.Options {
	return client.Options{Server: o.Server, Credentials: o.Credentials, Logger: o.Logger}
}
