package evolve

import (
	"context"
	"math"
	"os"
	"reflect"
	"sync/atomic"
	"testing"
)

// testdata/format-1 is this search with a budget of 60. It must resume for ever.
func TestARecordOfFormat1Resumes(t *testing.T) {
	p := Problem{
		Variables:   []Variable{{Name: "x", Max: 1}, {Name: "y", Min: -1, Max: 2}, {Name: "n", Min: 1, Max: 9, Integer: true}},
		Objectives:  []Objective{{Name: "cost"}, {Name: "sales", Goal: Maximize}},
		Constraints: []Constraint{AtMost("risk", 1.5)},
	}
	var calls atomic.Int64
	model := Func(func(_ context.Context, x []float64, _ uint64) ([]float64, error) {
		calls.Add(1)
		return []float64{x[2] + x[0]/3, math.Sqrt(x[2]) + x[1], x[1] - x[0]}, nil
	})
	o := Options{Seed: 1, Sync: true, Evaluations: 100}
	unbroken, err := Run(t.Context(), p, model, o)
	expectError(t, err, nil)

	o.Record, o.Resume = t.TempDir(), true
	expectError(t, os.CopyFS(o.Record, os.DirFS("testdata/format-1")), nil)
	calls.Store(0)
	resumed, err := Run(t.Context(), p, model, o)
	expectError(t, err, nil)
	if calls.Load() != 40 || !reflect.DeepEqual(resumed, unbroken) {
		t.Errorf("%d more calls gave %+v, want 40 and %+v", calls.Load(), resumed, unbroken)
	}
}
