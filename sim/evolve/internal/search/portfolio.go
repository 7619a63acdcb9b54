package search

import (
	"math"
	"slices"

	"github.com/warpbus/warpbus/internal/numeric/pareto"
)

// These were chosen on testproblem.Tuning and testproblem.Standard, never on testproblem.HeldOut.
const (
	// leastShare of the points goes to each source, whatever it has earned.
	leastShare = 0.1
	// surveyShare goes to the network on top, while it prepares and so earns little.
	surveyShare = 0.7
	// Past manyVariables, the shares apply to ever fewer of the points, and the network has the
	// rest. Whole solutions then earn credit by mixing its results, but find little themselves.
	manyVariables = 32
	// creditDecay is what is left of a source's credit after each selection.
	creditDecay = 0.9
	// greatestGain keeps one lucky point from deciding the shares.
	greatestGain = 0.1
	// The population takes in the network's archive after so many times its size in
	// answers. More often, it would lose its variety to whatever the network found first.
	adoptionGap = 50

	// nearShare of differences are between neighbours on the front, and so follow its bends.
	nearShare = 0.7
	// mutantShare of differential children are also mutated in one variable.
	mutantShare = 0.3
)

// A source is a way of making points.
type source int

const (
	fromNetwork source = iota
	fromCrossover
	fromDifference
	sources
)

// A portfolio runs the network beside a population of whole solutions, which it breeds as
// SPEA2 does and by differences. Moving a few variables at a time is fastest where they are
// separable, and stalls in a narrow or slanting valley. So each source gets a share of the
// points that follows how far its last ones have advanced the front.
type portfolio struct {
	*space
	network *network
	size    int

	members []*pareto.Point // fittest first
	arrived []*pareto.Point
	bred    int // answers for the population
	answers int

	front                 []*pareto.Point // of the members and the network together
	box                   pareto.Box
	gained, spent, shares [sources]float64
}

func newPortfolio(n *network) *portfolio {
	return &portfolio{space: n.space, network: n, size: n.size, shares: [sources]float64{0.5, 0.25, 0.25}}
}

func (p *portfolio) propose() (trial, bool) {
	var t trial
	from := p.pickSource()
	switch {
	case from == fromNetwork:
		t, _ = p.network.propose() // it never waits
	case p.bred < p.size || len(p.members) == 0:
		t.x = p.novel(p.random)
	case from == fromCrossover:
		t.x = p.novel(func() []float64 { return p.classicChild(p.members) })
	default:
		t.x = p.novel(p.differentialChild)
	}
	return trial{t.x, func(point *pareto.Point) {
		if t.done != nil {
			t.done(point)
		}
		p.receive(from, point)
	}}, true
}

func (p *portfolio) pickSource() (from source) {
	u := float64(p.rng.Float64())
	if p.network.demes == nil && p.rng.Float64() < surveyShare {
		return fromNetwork
	}
	if len(p.free) > manyVariables && p.rng.IntN(len(p.free)) >= manyVariables {
		return fromNetwork
	}
	for ; from < sources-1 && u >= p.shares[from]; from++ {
		u -= p.shares[from]
	}
	return from
}

func (p *portfolio) receive(from source, point *pareto.Point) {
	p.spent[from]++
	if p.answers++; p.answers%(adoptionGap*p.size) == 0 {
		for _, found := range p.network.archive {
			p.admit(found)
		}
	}
	if from != fromNetwork {
		p.bred++
	}
	if point == nil {
		return
	}
	gain := p.gain(point)
	if p.gained[from] += gain; gain > 0 && len(p.members) > 0 {
		p.front = append(slices.DeleteFunc(p.front, func(q *pareto.Point) bool { return pareto.Compare(point, q) < 0 }), point)
	}
	if from == fromNetwork {
		return
	}
	if gain > 0 {
		p.network.arrived = append(p.network.arrived, point)
	}
	if p.admit(point); 2*len(p.arrived) >= p.size {
		p.survive()
		p.reshare()
	}
}

func (p *portfolio) admit(point *pareto.Point) {
	if !holds(p.members, point) && !holds(p.arrived, point) {
		p.arrived = append(p.arrived, point)
	}
}

// gain is how far a point could fall back in every objective before the front dominated it.
func (p *portfolio) gain(point *pareto.Point) float64 {
	if len(p.members) == 0 {
		const token = 1e-9 // there is no front yet to measure against
		return token
	}
	gain := greatestGain
	for _, q := range p.front {
		if q.Violation > point.Violation {
			continue
		}
		lead := 0.0
		for k := range q.Cost {
			lead = max(lead, p.box.Place(q, k)-p.box.Place(point, k))
		}
		if lead == 0 || q.Violation < point.Violation {
			return 0
		}
		gain = min(gain, lead)
	}
	return gain
}

func (p *portfolio) survive() {
	p.members, p.arrived = pareto.Select(append(p.members, p.arrived...), p.size), nil
	p.front = pareto.Fronts(slices.Concat(p.members, p.network.archive, p.network.arrived))[0]
	if p.box = pareto.BoxOf(p.front); slices.Contains(p.box.Span, 0) {
		p.box = pareto.BoxOf(p.members)
	}
}

func (p *portfolio) reshare() {
	var rates [sources]float64
	total := 0.0
	for s := range sources {
		rates[s] = p.gained[s] / (p.spent[s] + 1)
		total += rates[s]
		p.gained[s], p.spent[s] = float64(creditDecay*p.gained[s]), float64(creditDecay*p.spent[s])
	}
	if total > 0 {
		for s := range sources {
			p.shares[s] = leastShare + (1-float64(sources)*leastShare)*rates[s]/total
		}
	}
}

// differentialChild moves a member along the difference of two others, in all variables at
// once, as in Storn and Price's differential evolution. No rotation of the problem changes that.
func (p *portfolio) differentialChild() []float64 {
	parent, draws := p.tournament(p.members), 1
	if p.rng.Float64() < nearShare {
		draws = nearDraws
	}
	mate := func(not *pareto.Point) *pareto.Point {
		drawn := make([]*pareto.Point, draws)
		for k := range drawn {
			drawn[k] = p.members[p.rng.IntN(len(p.members))]
		}
		return nearest(drawn, parent, not, p.box)
	}
	from := mate(nil)
	to, share := mate(from), 0.3+float64(0.6*p.rng.Float64())
	x := slices.Clone(parent.X)
	for _, i := range p.free {
		x[i] = shifted(p.ranges[i], x[i], from.X[i], to.X[i], share)
	}
	if p.rng.Float64() < mutantShare {
		i := p.free[p.rng.IntN(len(p.free))]
		x[i] = p.polynomial(p.ranges[i], x[i])
	}
	return x
}

// nearest returns the point whose costs are most like the anchor's: any but one, if it can.
func nearest(points []*pareto.Point, anchor, not *pareto.Point, box pareto.Box) *pareto.Point {
	return best(points, func(p *pareto.Point) float64 {
		if p == not {
			return math.MaxFloat64
		}
		sum := 0.0
		for k := range p.Cost {
			sum += math.Abs(box.Place(p, k) - box.Place(anchor, k))
		}
		return sum
	})
}
