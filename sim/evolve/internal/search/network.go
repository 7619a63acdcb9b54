package search

import (
	"cmp"
	"slices"

	"github.com/warpbus/warpbus/internal/numeric/pareto"
	"github.com/warpbus/warpbus/internal/numeric/portable"
)

const (
	// firstSample is the points that start the archive.
	firstSample = 24
	// clusterLength is the default number of variables in a cluster.
	clusterLength = 6
	// wholeShare of all points are bred from the archive, and assembledShare of
	// those are put together from the demes' best.
	wholeShare     = 0.25
	assembledShare = 0.35
	// polledShare of turns take their fixed values from the other demes, and the rest
	// from the archive.
	polledShare = 0.75
	nearDraws   = 6
	// The archive starts small, which speeds it towards the front, and has grown to
	// its size by so many answers.
	firstArchive  = 20
	fullArchiveBy = 10_000
)

// A network is the scheme of Khivintsev and Akopov: a deme for each cluster of
// variables, and an archive through which they exchange solutions. Unlike
// theirs, it also breeds whole solutions from the archive.
type network struct {
	*breeder
	size         int
	clusterCount int
	clusters     [][]int

	sample [][]float64
	survey *survey
	demes  []*deme
	asked  int
	due    int // the deme whose go it is

	archive []*pareto.Point // fittest first
	fronts  [][]*pareto.Point
	box     pareto.Box // around the first front
	arrived []*pareto.Point
	answers int
}

func newNetwork(s *space, c Config) *network {
	n := &network{breeder: newBreeder(s), size: c.Population, sample: s.latin(firstSample)}
	n.clusterCount = min(len(s.free), cmp.Or(c.ClusterCount, max(2, (len(s.free)+clusterLength-1)/clusterLength)))
	for _, cluster := range c.Clusters {
		cluster = slices.DeleteFunc(slices.Clone(cluster), func(i int) bool { return !slices.Contains(s.free, i) })
		if len(cluster) > 0 {
			n.clusters = append(n.clusters, cluster)
		}
	}
	if n.clusters == nil && (n.clusterCount == 1 || n.clusterCount == len(s.free)) {
		n.clusters = ties{}.cluster(s.free, n.clusterCount)
	}
	return n
}

func (n *network) propose() (trial, bool) {
	t := n.choose()
	return trial{t.x, func(p *pareto.Point) {
		n.receive(p)
		if t.done != nil {
			t.done(p)
		}
	}}, true
}

func (n *network) choose() trial {
	n.asked++
	switch {
	case n.asked <= len(n.sample):
		return trial{x: n.sample[n.asked-1]}
	case len(n.archive) == 0:
		return trial{x: n.novel(n.random)}
	case n.demes == nil:
		n.prepare()
	}
	// While a survey waits for answers, whole solutions keep the workers busy.
	if n.rng.Float64() >= wholeShare {
		if n.demes != nil {
			n.due = (n.due + 1) % len(n.demes)
			return n.demes[n.due].propose()
		}
		if t, ok := n.survey.propose(); ok {
			return t
		}
	}
	var parent *pareto.Point
	child := n.novel(func() []float64 {
		parent = n.draw()
		return n.wholeChild(parent)
	})
	return trial{child, func(p *pareto.Point) { n.learn(parent, p, n.box) }}
}

// prepare finds the clusters, and starts their demes once it has.
func (n *network) prepare() {
	if n.clusters == nil {
		if n.survey == nil {
			n.survey = newSurvey(n.space, n.archive[0], n.clusterCount)
		}
		if !n.survey.finished() {
			return
		}
		n.clusters, n.survey = n.survey.ties.cluster(n.free, n.clusterCount), nil
	}
	total := 0
	for _, cluster := range n.clusters {
		d := newDeme(n, cluster)
		n.demes = append(n.demes, d)
		total += d.size
	}
	n.split(n.latin(total), n.demes)
	for _, d := range n.demes {
		n.exchange(d)
	}
}

// receive takes every answer as it comes, so the archive needs no polling to
// know what the demes have found in the middle of their turns.
func (n *network) receive(p *pareto.Point) {
	if p != nil {
		n.arrived = append(n.arrived, p)
	}
	// A young archive changes fast, and is cheap to rank.
	if n.answers++; len(n.arrived) >= min(n.size, max(firstSample/2, n.answers/20)) {
		n.rank()
	}
}

func (n *network) rank() {
	if len(n.arrived) == 0 {
		return
	}
	for _, p := range n.arrived {
		if !holds(n.archive, p) {
			n.archive = append(n.archive, p)
		}
	}
	n.archive, n.arrived = pareto.Select(n.archive, min(n.size, firstArchive+min(n.answers, fullArchiveBy)*n.size/fullArchiveBy)), n.arrived[:0]
	n.fronts = pareto.Fronts(n.archive)
	n.box = pareto.BoxOf(n.fronts[0])
}

// draw picks from the archive. Each front is a quarter as likely as the one above.
func (n *network) draw() *pareto.Point {
	rank := 0
	for rank < len(n.fronts)-1 && n.rng.IntN(4) == 0 {
		rank++
	}
	front := n.fronts[rank]
	return front[n.rng.IntN(len(front))]
}

// drawNear draws a few times, and picks what lies nearest to the anchor on the front.
func (n *network) drawNear(anchor *pareto.Point) *pareto.Point {
	draws := make([]*pareto.Point, nearDraws)
	for k := range draws {
		draws[k] = n.draw()
	}
	return nearest(draws, anchor, anchor, n.box)
}

// exchange gives a deme that has returned its next fixed values.
func (n *network) exchange(d *deme) {
	n.rank()
	anchor := n.draw()
	var fixed []float64
	if n.rng.Float64() < polledShare {
		fixed = n.assemble(anchor)
	} else {
		fixed = slices.Clone(anchor.X)
		for _, other := range n.demes {
			copyVariables(fixed, n.drawNear(anchor).X, other.variables)
		}
	}
	d.begin(fixed, anchor.X, n.draw().X)
}

// assemble polls the demes, and joins the parts that each finds best for one
// random weighing of the objectives.
func (n *network) assemble(anchor *pareto.Point) []float64 {
	weights := make([]float64, len(anchor.Cost))
	for k := range weights {
		weights[k] = portable.Exponential(n.rng) / cmp.Or(n.box.Span[k], 1)
	}
	x := slices.Clone(anchor.X)
	for _, d := range n.demes {
		if len(d.front) == 0 {
			continue
		}
		copyVariables(x, best(d.front, func(p *pareto.Point) float64 {
			sum := 0.0
			for k, cost := range p.Cost {
				sum += float64(weights[k] * cost)
			}
			return sum
		}).X, d.variables)
	}
	return x
}

func (n *network) wholeChild(parent *pareto.Point) []float64 {
	if n.demes != nil && n.rng.Float64() < assembledShare {
		x := n.assemble(parent)
		if n.rng.IntN(2) == 0 {
			copyVariables(x, parent.X, n.demes[n.rng.IntN(len(n.demes))].variables)
		}
		return x
	}
	x := slices.Clone(parent.X)
	mate := n.draw
	if n.rng.IntN(2) == 0 {
		mate = func() *pareto.Point { return n.drawNear(parent) }
	}
	n.vary(x, n.free, mate)
	return x
}
