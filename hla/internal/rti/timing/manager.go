// Package timing is the time management of one federation execution.
//
// Every regulating federate has a floor, below which it will stamp nothing. A
// federate's GALT is the least floor of the others. No constrained federate is
// ever past its GALT, and a message is delivered only when all that could sort
// before it has come, unless the federate asked for what is available.
package timing

import (
	"slices"

	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// A Manager grants time.
type Manager struct {
	Type   Type
	clocks []*Clock
	send   func(service.Callback)
}

// New returns a manager that makes its callbacks through send.
func New(kind Type, send func(service.Callback)) *Manager { return &Manager{Type: kind, send: send} }

// Join returns a clock at time zero, with neither role.
func (m *Manager) Join(federate service.Handle) *Clock {
	c := &Clock{manager: m, federate: federate}
	m.clocks = append(m.clocks, c)
	return c
}

// Leave forgets a clock, and what waits for it.
func (m *Manager) Leave(c *Clock) {
	c.queues = queues{}
	m.clocks = slices.DeleteFunc(m.clocks, func(other *Clock) bool { return other == c })
}

// floors are the two least floors, which give everybody's GALT.
type floors struct {
	least, second bound
	holder        *Clock
	count         int
}

func (f *floors) without(c *Clock) bound {
	if c == f.holder {
		return f.second
	}
	return f.least
}

// survey works out the floors. A federate that waits for its next message may be woken by
// another's, and wake a third; but each step only adds lookahead, so the earliest that anyone
// can send unprompted is the earliest that anyone can be woken.
func (m *Manager) survey() floors {
	earliest := unbounded
	for _, c := range m.clocks {
		if !c.regulating {
			continue
		}
		if c.floor = c.promised; c.Advancing() {
			c.floor = c.floorFrom(c.mode.reach(c.target()))
		}
		earliest = min(earliest, c.floor)
	}
	f := floors{least: unbounded, second: unbounded}
	for _, c := range m.clocks {
		if !c.regulating {
			continue
		}
		if c.constrained && (c.mode == Next || c.mode == NextAvailable) {
			c.floor = min(c.floor, c.floorFrom(max(earliest, c.mode.reach(earliest.time()))))
		}
		if f.count++; c.floor < f.least {
			f.least, f.second, f.holder = c.floor, f.least, c
		} else {
			f.second = min(f.second, c.floor)
		}
	}
	return f
}

// Settle delivers what is safe, and grants what is due. One pass does it, since a grant
// takes a federate only to where the survey had it.
func (m *Manager) Settle() {
	f := m.survey()
	for _, c := range m.clocks {
		galt := f.without(c)
		if c.constraining && at(c.now) <= galt {
			c.constraining, c.constrained, c.passed = false, true, at(c.now)
			c.tell(service.ConstraintEnabled)
		}
		if !c.Advancing() {
			continue
		}
		to := c.target()
		switch reach := c.mode.reach(to); {
		case !c.constrained || reach <= galt:
			c.release(after(to), true)
			c.arrive(reach)
			c.tell(service.Grant)
		case c.mode == Advance || c.mode == AdvanceAvailable:
			c.passed = max(c.passed, c.release(galt, true))
		}
	}
}
