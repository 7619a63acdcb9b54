package devs

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/internal/kernel"
	"github.com/warpbus/warpbus/sim/internal/measure"
)

const (
	defaultMaxRounds = 100_000
	mostRounds       = 1 << 29
	// maxNameLength leaves room in a path for the hash that stands for the rest.
	maxNameLength = 200
)

// A Model is the outermost coupled model, and a [sim.Runnable].
//
// Mistakes in building it are reported when it is run. Its first run fixes its
// structure and initial states. It can be run again, but not twice at once.
type Model struct {
	Coupled
	planFunc

	name      string
	latency   sim.Time
	maxRounds int

	atomics  []*component // in the order of adding, and then of their entities
	ports    []*port
	topics   []*topic
	totals   []total
	measures measure.Plan
	taken    map[scopedName]bool

	portSlab slab[port]

	atomicTypes map[reflect.Type]*atomicType
	valueTypes  map[reflect.Type]*valueType
	holders     map[reflect.Type]bool // whether a type has ports in it

	plan *kernel.Model
	// routes is the flattened couplings, by sender.
	routes []kernel.Address
	err    error
}

// A Coupled is a model made of atomic and other coupled models.
type Coupled struct{ component }

// A Parent is what components are added to: a [Model], a [Coupled], or a struct
// that embeds one.
type Parent interface{ self() *component }

// A component is an atomic or a coupled model.
type component struct {
	model  *Model
	parent *component
	path   string // empty for the outermost

	// The rest is for an atomic.
	state         Atomic
	typ           *atomicType
	entity        uint32
	inputs        uint32
	outputs       []*port
	subscriptions []subscription
}

type scopedName struct {
	parent *component
	name   string
	isPort bool
}

// NewModel returns an empty model. The name is also that of its federation.
func NewModel(name string) *Model {
	m := &Model{
		name: name, taken: map[scopedName]bool{}, holders: map[reflect.Type]bool{},
		atomicTypes: map[reflect.Type]*atomicType{}, valueTypes: map[reflect.Type]*valueType{},
	}
	m.model, m.planFunc = m, m.compileOnce
	m.refuse(names.Check("model's name", name))
	return m
}

// SetLatency makes every value take so long from its atomic to another. The default
// is zero, as in the formalism, and then nodes must agree on every round. With more,
// each can run that far ahead of the others.
func (m *Model) SetLatency(latency sim.Time) {
	if latency < 0 || latency == sim.Forever {
		m.refuse(fmt.Errorf("the latency, %v, is negative or endless", latency))
	}
	m.change()
	m.latency = latency
}

// SetMaxRounds sets how many rounds of transitions one instant may have before the
// run fails with [ErrZeroTimeLoop]. The default is 100,000 more than there are atomics.
func (m *Model) SetMaxRounds(rounds int) {
	if rounds < 1 {
		m.refuse(fmt.Errorf("the limit of rounds is %d, and must be at least 1", rounds))
	}
	m.change()
	m.maxRounds = rounds
}

func (m *Model) refuse(err error) { m.err = cmp.Or(m.err, err) }

// change precedes every change to the model.
func (m *Model) change() {
	if m.plan != nil {
		m.refuse(errors.New("it was changed after it had been run; build another"))
	}
}

// AddCoupled adds an empty coupled model.
func AddCoupled(parent Parent, name string) *Coupled { return &Coupled{parent.self().child(name)} }

func (c *component) self() *component { return c }

func (c *component) child(name string) component {
	c.claim(scopedName{c, name, false})
	path := name
	if c.parent != nil {
		path = c.path + "/" + name
	}
	// Whole paths would take memory by the square of the depth.
	if len(path) > names.MaxLength {
		hash := sha256.Sum256([]byte(c.path))
		path = fmt.Sprintf("#%x/%s", hash[:8], name)
	}
	return component{model: c.model, parent: c, path: path}
}

func (c *component) claim(n scopedName) {
	m := c.model
	m.change()
	switch err := names.Check("name", n.name); {
	case err != nil:
		m.refuse(fmt.Errorf("in %v: %w", c, err))
	case len(n.name) > maxNameLength || strings.Contains(n.name, "/"):
		m.refuse(fmt.Errorf("in %v: %w: %q has a slash, or more than %d bytes", c, ErrBadName, n.name, maxNameLength))
	case m.taken[n]:
		m.refuse(fmt.Errorf("%w: %v has %q already", ErrDuplicateName, c, n.name))
	}
	m.taken[n] = true
}

func (c *component) String() string { return fmt.Sprintf("%q", cmp.Or(c.path, c.model.name)) }

type total struct {
	name string
	typ  reflect.Type
	of   func(Atomic) int64
}

// Total adds a figure to [sim.Result.Totals]: the sum of value over the final states
// of all atomics of one type, in whichever process they are. Totals of one name are
// added together.
func Total[P Atomic](m *Model, name string, value func(P) int64) {
	m.change()
	m.refuse(names.Check("total's name", name))
	typ := reflect.TypeFor[P]()
	if value == nil || typ.Kind() != reflect.Pointer {
		m.refuse(fmt.Errorf("the total %q needs a function of a pointer to an atomic", name))
	}
	m.totals = append(m.totals, total{name, typ, func(a Atomic) int64 { return value(a.(P)) }})
}
