package search

import (
	"math"
	"slices"

	"github.com/warpbus/warpbus/internal/numeric/pareto"
)

// maxProbes bounds a survey of many variables.
const maxProbes = 1200

// A survey is the preparatory stage. From one base point it moves each variable
// alone, and then each together with a pivot. Two variables interact by as much
// as their joint effect differs from the sum of their own.
//
// All pairs would cost too much, so there are a few more pivots than clusters,
// each being the variable least tied to those before.
type survey struct {
	*space
	base    *pareto.Point
	moved   []float64
	alone   []*pareto.Point // by variable; nil where the model failed
	scale   []float64       // of each output
	ties    ties
	rounds  int // pivots still to try
	queue   []trial
	waiting int
}

func newSurvey(s *space, base *pareto.Point, clusters int) *survey {
	v := &survey{space: s, base: base, moved: slices.Clone(base.X), alone: make([]*pareto.Point, len(base.X)), ties: ties{}}
	if v.rounds = min(clusters+2, len(s.free)-1, maxProbes/len(s.free)-1); v.rounds < 1 {
		return v
	}
	for _, i := range s.free {
		r := s.ranges[i]
		low, _ := r.edges()
		v.moved[i] = r.at(math.Mod((base.X[i]-low)/r.width()+0.3+float64(0.4*s.rng.Float64()), 1))
		if v.moved[i] == base.X[i] {
			v.moved[i] = r.Min + (r.Max - base.X[i])
		}
		v.probe(func(p *pareto.Point) { v.alone[i] = p }, i)
	}
	return v
}

func (v *survey) finished() bool { return v.waiting == 0 }

func (v *survey) propose() (trial, bool) {
	if len(v.queue) == 0 {
		return trial{}, false
	}
	t := v.queue[0]
	v.queue = v.queue[1:]
	return t, true
}

func (v *survey) probe(note func(*pareto.Point), variables ...int) {
	x := slices.Clone(v.base.X)
	copyVariables(x, v.moved, variables)
	v.waiting++
	v.queue = append(v.queue, trial{x, func(p *pareto.Point) {
		if p != nil {
			note(p)
		}
		if v.waiting--; v.waiting == 0 {
			v.nextRound()
		}
	}})
}

func (v *survey) nextRound() {
	if v.scale == nil {
		v.measureEffects()
	}
	open := slices.DeleteFunc(slices.Clone(v.free), func(i int) bool { return v.alone[i] == nil || v.ties[i] != nil })
	if v.rounds == 0 || len(open) < 2 {
		return
	}
	v.rounds--
	pivot := best(open, func(i int) float64 { return v.ties.strongest(i) - float64(1e-6*v.effect(i)) })
	row := make([]float64, len(v.ranges))
	for other, earlier := range v.ties {
		row[other] = earlier[pivot]
	}
	v.ties[pivot] = row
	for _, i := range open {
		if i != pivot {
			v.probe(func(both *pareto.Point) { row[i] = v.interaction(v.alone[pivot], v.alone[i], both) }, pivot, i)
		}
	}
}

// measureEffects also tries together all the moves that were gains alone.
func (v *survey) measureEffects() {
	v.scale = make([]float64, len(v.base.Outputs))
	var gains []int
	for i, p := range v.alone {
		if p == nil {
			continue
		}
		for k, output := range p.Outputs {
			v.scale[k] = max(v.scale[k], math.Abs(output-v.base.Outputs[k]))
		}
		if pareto.Compare(p, v.base) < 0 {
			gains = append(gains, i)
		}
	}
	if len(gains) > 2 {
		v.probe(func(*pareto.Point) {}, gains...)
	}
}

func (v *survey) effect(i int) float64 {
	return v.size(func(k int) float64 { return v.alone[i].Outputs[k] - v.base.Outputs[k] })
}

func (v *survey) interaction(a, b, both *pareto.Point) float64 {
	const rounding = 1e-9
	size := v.size(func(k int) float64 { return (both.Outputs[k] - a.Outputs[k]) - (b.Outputs[k] - v.base.Outputs[k]) })
	if size > rounding {
		return size
	}
	return 0
}

// size sums a change over the outputs, each in its own scale.
func (v *survey) size(change func(output int) float64) float64 {
	sum := 0.0
	for k, scale := range v.scale {
		if scale > 0 {
			sum += math.Abs(change(k)) / scale
		}
	}
	return sum
}
