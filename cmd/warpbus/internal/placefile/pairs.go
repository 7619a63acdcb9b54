package placefile

import (
	"github.com/warpbus/warpbus/placement"
)

// pairs makes one event of all that passes between two entities, either way.
type pairs struct {
	in      *Input
	eventOf map[[2]int32]int32
}

func newPairs(in *Input) pairs {
	in.paired = true
	return pairs{in, map[[2]int32]int32{}}
}

func (p pairs) add(a, b int, rate float64, at source) error {
	if !(rate >= 0 && rate <= placement.MaxRate) {
		return at.errorf("the weight is %v, and must be from 0 to %v; if that column is no weight, name the columns, as in --columns source,target,sign",
			rate, placement.MaxRate)
	}
	if a == b {
		return nil // it never crosses the network
	}
	ends := [2]int32{int32(min(a, b)), int32(max(a, b))}
	e, known := p.eventOf[ends]
	if !known {
		e = int32(len(p.in.Events))
		p.eventOf[ends], p.in.Events = e, append(p.in.Events, placement.Event{Entities: []int{a, b}})
	}
	if p.in.Events[e].Rate += rate; p.in.Events[e].Rate > placement.MaxRate {
		return at.errorf("the weights of this pair add up to over %v", placement.MaxRate)
	}
	return nil
}
