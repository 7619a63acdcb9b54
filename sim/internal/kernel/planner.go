package kernel

import "errors"

// A Planner is a public package's model, from which a Model can be had. Its method
// is unexported, so that no internal type shows in that package's face.
type Planner interface{ get() PlanFunc }

// A PlanFunc returns the Model, or the first mistake in building it. A struct that
// embeds one is a Planner.
type PlanFunc func() (*Model, error)

func (f PlanFunc) get() PlanFunc { return f }

// Plan returns the Model of a Planner.
func Plan(p Planner) (*Model, error) {
	if p == nil || p.get() == nil {
		return nil, errors.New("it did not come from NewModel")
	}
	return p.get()()
}
