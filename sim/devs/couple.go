package devs

import (
	"fmt"

	"github.com/warpbus/warpbus/sim/internal/kernel"
)

// maxRoutes bounds the flattened couplings, which can double with every level.
const maxRoutes = 1 << 27

// Couple leads the values of one port to others, within a coupled model: from its
// input to a component's input, or from a component's output to another's input or to
// the model's own output. A value that has two paths to a port arrives twice.
func Couple[T any](within Parent, from Port[T], to ...Port[T]) {
	c, source := within.self(), portOf(from)
	c.model.change()
	for _, end := range to {
		target := portOf(end)
		if err := c.checkCoupling(source, target); err != nil {
			c.model.refuse(fmt.Errorf("in %v, from %v to %v: %w", c, source, target, err))
			return
		}
		source.coupled = append(source.coupled, target)
	}
}

func portOf[T any](p Port[T]) *port {
	if p == nil {
		return nil
	}
	return p.carrying(nil)
}

func (c *component) checkCoupling(from, to *port) error {
	visible := func(p *port) bool { return p != nil && (p.owner == c || p.owner.parent == c) }
	switch {
	case !visible(from) || !visible(to):
		return fmt.Errorf("%w: a model couples only its own ports and its components'", ErrWrongLevel)
	case from.isInput != (from.owner == c):
		return fmt.Errorf("%w: it must start at the model's input or at a component's output", ErrWrongDirection)
	case to.isInput == (to.owner == c):
		return fmt.Errorf("%w: it must end at a component's input or at the model's output", ErrWrongDirection)
	case from.owner == c && to.owner == c:
		return fmt.Errorf("%w: a model's input cannot lead straight to its output", ErrWrongDirection)
	case from.owner == to.owner:
		return fmt.Errorf("%w: a component cannot feed itself", ErrSelfLoop)
	}
	return nil
}

// checkDuplicates is left until all couplings are known, and so needs no set of them.
func (m *Model) checkDuplicates() error {
	lastFrom := map[*port]*port{}
	for _, from := range m.ports {
		if len(from.coupled) < 2 {
			continue
		}
		for _, to := range from.coupled {
			if lastFrom[to] == from {
				return fmt.Errorf("%w: from %v to %v", ErrDuplicateCoupling, from, to)
			}
			lastFrom[to] = from
		}
	}
	return nil
}

// flatten leads every atomic's outputs straight to other atomics' inputs.
func (m *Model) flatten() error {
	count := 0
	for _, a := range m.atomics {
		for _, p := range a.outputs {
			if count += p.countPaths(); count > maxRoutes {
				return fmt.Errorf("the couplings make more than %d paths between atomics, by %v", maxRoutes, p)
			}
		}
	}
	m.routes = make([]kernel.Address, 0, count)
	for _, a := range m.atomics {
		for _, p := range a.outputs {
			p.firstRoute = uint32(len(m.routes))
			m.routes = p.appendRoutes(m.routes)
			p.endRoute = uint32(len(m.routes))
		}
	}
	return nil
}

// routesFrom returns the inputs that an entity's outputs are coupled to, once for each
// path. The model must have been flattened.
func (m *Model) routesFrom(entity int) []kernel.Address {
	outputs := m.atomics[entity].outputs
	if len(outputs) == 0 {
		return nil
	}
	return m.routes[outputs[0].firstRoute:outputs[len(outputs)-1].endRoute]
}

func (p *port) endsPath() bool { return p.isInput && p.owner.state != nil }

// countPaths meets no cycle: a path goes out, across once, and in.
func (p *port) countPaths() int {
	if p.endsPath() {
		return 1
	}
	if !p.counted {
		for _, to := range p.coupled {
			p.reach = min(p.reach+to.countPaths(), maxRoutes+1)
		}
		p.counted = true
	}
	return p.reach
}

func (p *port) appendRoutes(routes []kernel.Address) []kernel.Address {
	for _, to := range p.coupled {
		if to.endsPath() {
			routes = append(routes, kernel.Address{Entity: to.owner.entity, Port: to.number})
		} else if to.reach > 0 {
			routes = to.appendRoutes(routes)
		}
	}
	return routes
}
