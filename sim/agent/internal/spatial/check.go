package spatial

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/sim/internal/measure"
)

// An outcome is all that a step has done.
type outcome struct {
	next     Agent
	messages []Message
	made     []Agent // children, and the values of cells
	adds     []addition
	observed []measure.Observation
	claims   []claim
}

func (c *Context) outcome() outcome {
	o := outcome{c.next, c.messages, slices.Clip(c.writes), c.adds, c.observed, c.claims}
	for _, b := range c.births {
		o.made = append(o.made, b.Agent)
	}
	return o
}

// runTwice fails a step that does not do the same again.
func (c *Context) runTwice(a *Agent, cycle int64, inbox []Message) *HandlerError {
	if failure := c.run(a, cycle, inbox); failure != nil {
		return failure
	}
	first := c.outcome()
	c.next.State, c.messages, c.writes, c.data, c.adds, c.observed, c.claims = nil, nil, nil, nil, nil, nil, nil
	if failure := c.run(a, cycle, inbox); failure != nil {
		return failure
	}
	second := c.outcome()
	if what := c.model.contrast(&first, &second); what != "" {
		return &HandlerError{Agent: c.Name(), Cycle: cycle, Err: fmt.Errorf("%w: %s", ErrNotRepeatable, what)}
	}
	return nil
}

// contrast says how two outcomes differ, or returns "".
func (m *Model) contrast(a, b *outcome) string {
	if what := m.contrastAgents(&a.next, &b.next); what != "" {
		return "it left " + what
	}
	if len(a.messages) != len(b.messages) || len(a.made) != len(b.made) {
		return fmt.Sprintf("it made %d messages, children and values of cells, and then %d", len(a.messages)+len(a.made), len(b.messages)+len(b.made))
	}
	for i := range a.messages {
		switch x, y := &a.messages[i], &b.messages[i]; {
		case x.To != y.To || x.Anywhere != y.Anywhere:
			return fmt.Sprintf("it sent to agent %d and then to agent %d", x.To.ID, y.To.ID)
		case !bytes.Equal(x.Data, y.Data):
			return "it sent " + m.Message.Contrast(x.Data, y.Data, "the message")
		}
	}
	for i := range a.made {
		if what := m.contrastAgents(&a.made[i], &b.made[i]); what != "" {
			return fmt.Sprintf("it made a %s with %s", m.Kinds[a.made[i].Kind].Name, what)
		}
	}
	switch {
	case !slices.Equal(a.adds, b.adds):
		return fmt.Sprintf("it added %s and then %s", m.describe(a.adds), m.describe(b.adds))
	case !slices.Equal(a.observed, b.observed):
		return fmt.Sprintf("it gave %v and then %v", a.observed, b.observed)
	case !slices.Equal(a.claims, b.claims):
		return "it made other claims"
	}
	return ""
}

func (m *Model) describe(adds []addition) (parts []string) {
	for _, a := range adds {
		parts = append(parts, fmt.Sprintf("%d to %q", a.amount, m.Figures[a.figure]))
	}
	return parts
}

func (m *Model) contrastAgents(a, b *Agent) string {
	switch {
	case a.Kind != b.Kind:
		return fmt.Sprintf("its kind as %s and then as %s", m.Kinds[a.Kind].Name, m.Kinds[b.Kind].Name)
	case !bytes.Equal(a.State, b.State):
		return m.Kinds[a.Kind].State.Contrast(a.State, b.State, "its state")
	case a.At != b.At:
		return fmt.Sprintf("its place as %v and then as %v", a.At, b.At)
	case a.Phase != b.Phase || a.Wake != b.Wake:
		return fmt.Sprintf("its phase as %v until cycle %d and then as %v until %d", a.Phase, a.Wake, b.Phase, b.Wake)
	}
	return ""
}

// CheckFounders makes a snapshot's founders again, and returns a *HandlerError for the
// first that differs.
func CheckFounders(m *Model, seed uint64, first *Snapshot) error {
	second, err := Found(m, seed)
	if err != nil {
		return err
	}
	others := slices.Collect(second.Agents)
	for a := range first.Agents {
		if what := m.contrastAgents(&a, &others[0]); what != "" {
			return &HandlerError{Agent: m.AgentName(a.Kind, a.ID), Err: fmt.Errorf("%w: populating left %s", ErrNotRepeatable, what)}
		}
		others = others[1:]
	}
	return nil
}
