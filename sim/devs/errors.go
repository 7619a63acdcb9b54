package devs

import (
	"errors"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/internal/kernel"
)

// Mistakes in building a model. Running it returns the first, with sim.ErrBadModel.
var (
	// ErrBadName means that a name is empty, too long, not UTF-8 or has a slash.
	ErrBadName = names.ErrBadName
	// ErrDuplicateName means that two components or ports of a coupled model share a
	// name, or that a topic is, or lies under, another.
	ErrDuplicateName = errors.New("duplicate name")
	// ErrBadAtomic means that an atomic's Start or Confluent has the wrong signature,
	// or that it keeps ports where a rollback would lose them.
	ErrBadAtomic = errors.New("bad atomic model")
	// ErrWrongLevel means that a coupling names a port of neither its coupled model
	// nor one of that model's own components.
	ErrWrongLevel = errors.New("coupling at the wrong level")
	// ErrWrongDirection means that a coupling leads neither from the model's input to
	// a component's input, nor from a component's output to another's input or to the
	// model's output.
	ErrWrongDirection = errors.New("coupling in the wrong direction")
	// ErrDuplicateCoupling means that the same two ends are joined twice.
	ErrDuplicateCoupling = errors.New("duplicate coupling")
	// ErrSelfLoop means that a component's output is coupled to its own input.
	ErrSelfLoop = errors.New("direct self-loop")
)

// Causes of a sim.HandlerError.
var (
	// ErrNegativeAdvance means that a transition returned a negative time advance.
	ErrNegativeAdvance = kernel.ErrNegativeAdvance
	// ErrZeroTimeLoop means that one instant has had more rounds than
	// Model.SetMaxRounds allows.
	ErrZeroTimeLoop = sim.ErrZeroTimeLoop
	// ErrBagFull means that an atomic got more than 64 MiB of input in one round, as
	// it does in a loop that multiplies its messages.
	ErrBagFull = kernel.ErrBagFull
	// ErrPortMisuse means that an atomic used a port that is not its own, sent outside
	// Output, or subscribed on a port that no topic leads to.
	ErrPortMisuse = kernel.ErrPortMisuse
)
