package main

import (
	"image/png"
	"os"
	"path/filepath"
	"testing"

	"github.com/warpbus/warpbus/sim/agent"
)

var someBees = [...]int{30, 10, 10}

func run(t *testing.T, f *field, o agent.Options) *agent.Result {
	t.Helper()
	o.Seed = 1
	r, err := agent.Run(t.Context(), f.model, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// A whole season on eight nodes takes too long for a test. So they run the days in
// which clones spread, and then go on from a checkpoint in the bloom.
func TestOneDigestInEveryMode(t *testing.T) {
	nodeCounts := []int{1, 2, 5, 8}
	if testing.Short() {
		nodeCounts = []int{2}
	}
	const spreading, bloom, end = 2 * day, 29 * day, 30 * day
	f, dir := newField(10, someBees), filepath.Join(t.TempDir(), "run")
	before := run(t, f, agent.Options{End: bloom, Record: agent.Record{Dir: dir, NoEvents: true}})
	early, late := run(t, f, agent.Options{End: spreading}), run(t, f, agent.Options{End: end})
	if early.Totals["stems"] < 30 || late.Totals["visits"] == before.Totals["visits"] {
		t.Fatalf("too little happens: %v, then from %v to %v", early.Totals, before.Totals, late.Totals)
	}
	for _, nodes := range nodeCounts {
		for _, mode := range []agent.Mode{agent.Lockstep, agent.PerceptionRadius} {
			o := agent.Options{End: spreading, Mode: mode, Nodes: nodes}
			if got := run(t, f, o); got.Digest != early.Digest {
				t.Errorf("%v on %d nodes gave %+v, want %+v", mode, nodes, got, early)
			}
			o.End, o.Record = end, agent.Record{Dir: dir, NoEvents: true, Resume: true, ResumeAt: bloom * cycle}
			got := run(t, f, o)
			if got.Digest != late.Digest || (got.Migrations > 0) != (nodes > 1) || (got.StepsAhead > 0) != (nodes > 1 && mode == agent.PerceptionRadius) {
				t.Errorf("%v on %d nodes gave %+v, want %+v", mode, nodes, got, late)
			}
		}
	}
}

func TestFruitNeedsBeesAndAnotherClone(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs three whole seasons")
	}
	o := agent.Options{End: season * day}
	f := newField(10, someBees)
	r := run(t, f, o)
	stems, fruit := f.stems.All(r), int64(0)
	for _, s := range stems {
		fruit += int64(s.State.Fertilised)
	}
	if fruitSet(r) < 0.05 || r.Totals["fruit"] != fruit || r.Totals["flowers"] != flowersOnStem*int64(len(stems)) || r.Totals["nectar"] == 0 {
		t.Errorf("%d stems have %d fruit, and the totals are %v", len(stems), fruit, r.Totals)
	}
	if none := run(t, newField(10, [3]int{}), o); fruitSet(none) != 0 {
		t.Errorf("without bees: %v", none.Totals)
	}
	perVisit := func(r *agent.Result) float64 { return float64(r.Totals["fruit"]) / float64(r.Totals["visits"]) }
	if lone := run(t, newField(1, someBees), o); !(perVisit(lone) < perVisit(r)/2) {
		t.Errorf("one clone has %v, and ten have %v", lone.Totals, r.Totals)
	}

	path := filepath.Join(t.TempDir(), "field.png")
	if err := f.draw(path, r); err != nil {
		t.Fatal(err)
	}
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	picture, err := png.Decode(file)
	if err != nil {
		t.Fatal(err)
	}
	last := stems[len(stems)-1]
	if got := picture.At(int(last.At.X*pixelsPerMetre), int((side-last.At.Y)*pixelsPerMetre)); got != last.State.colour() {
		t.Errorf("the stem %+v is drawn as %v", last, got)
	}
}
