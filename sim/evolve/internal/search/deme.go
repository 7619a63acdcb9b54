package search

import (
	"slices"

	"github.com/warpbus/warpbus/internal/numeric/pareto"
)

const (
	// A subpopulation has one more member for each variable of its cluster.
	smallestDeme, largestDeme = 4, 32
	turnGenerations           = 6
)

// A deme is the subpopulation of one cluster. For a turn it runs SPEA2 on the
// cluster's variables, with the rest held fixed, and then returns for new
// fixed values. It never waits: it breeds from whatever has been evaluated.
type deme struct {
	net       *network
	variables []int
	size      int

	fixed   []float64
	seeds   [][]float64     // to be evaluated under the new fixed values
	members []*pareto.Point // fittest first; those of the last turn while stale
	front   []*pareto.Point // the members that no other dominates
	stale   bool
	arrived []*pareto.Point
	turn    int
	answers int // in this turn
}

func newDeme(net *network, variables []int) *deme {
	return &deme{net: net, variables: variables, size: min(smallestDeme+len(variables), largestDeme)}
}

func (d *deme) propose() trial {
	turn := d.turn
	receive := func(p *pareto.Point) {
		// What was bred for other fixed values serves only the archive.
		if turn == d.turn {
			d.receive(p)
		}
	}
	if len(d.seeds) > 0 {
		seed := d.seeds[0]
		d.seeds = d.seeds[1:]
		return trial{d.express(seed), receive}
	}
	if len(d.members) == 0 {
		return trial{d.express(d.net.random()), receive}
	}
	var parent *pareto.Point
	pick := func() *pareto.Point { return d.net.tournament(d.members) }
	child := d.net.novel(func() []float64 {
		parent = pick()
		x := d.express(parent.X)
		d.net.vary(x, d.variables, pick)
		return x
	})
	return trial{child, func(p *pareto.Point) {
		d.net.learn(parent, p, d.net.box)
		receive(p)
	}}
}

// express completes the cluster's part of genes with the fixed values.
func (d *deme) express(genes []float64) []float64 {
	x := slices.Clone(d.fixed)
	copyVariables(x, genes, d.variables)
	return x
}

func (d *deme) receive(p *pareto.Point) {
	if p != nil && !holds(d.arrived, p) && (d.stale || !holds(d.members, p)) {
		d.arrived = append(d.arrived, p)
	}
	d.answers++
	if d.answers >= d.size && d.answers%(d.size/2) == 0 {
		d.survive()
	}
	if d.answers >= turnGenerations*d.size {
		d.survive()
		d.net.exchange(d)
	}
}

func (d *deme) survive() {
	if len(d.arrived) == 0 {
		return
	}
	if d.stale {
		d.members, d.stale = nil, false
	}
	d.members = pareto.Select(append(d.members, d.arrived...), d.size)
	d.front, d.arrived = pareto.Fronts(d.members)[0], nil
}

// begin starts a turn. The better members are evaluated afresh, as their costs
// belong to the old fixed values, and with them some newcomers.
func (d *deme) begin(fixed []float64, newcomers ...[]float64) {
	d.fixed, d.stale, d.answers = fixed, true, 0
	d.turn++
	if len(d.members) > 0 {
		d.seeds = nil
	}
	d.seeds = slices.Concat(newcomers, d.seeds)
	for _, p := range d.members[:min(len(d.members), max(len(d.front), d.size/2))] {
		d.seeds = append(d.seeds, p.X)
	}
}
