package evolve

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"sync/atomic"
	"testing"
)

// Each folder of testdata is this search with a budget of 60. They must resume for ever.
func TestStoredRecordsResume(t *testing.T) {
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
	hash := func(o Options) string {
		text, _ := json.Marshal(mustRun(t, p, model, o))
		return fmt.Sprintf("%.8x", sha256.Sum256(text))
	}
	o := Options{Seed: 1, Sync: true, Evaluations: 100}
	// What is wanted is the result of an unbroken search by the release that made the record.
	for folder, want := range map[string]string{"format-1": "a3d3a7b8a05e6f8f", "algorithm-2": hash(o)} {
		o.Record, o.Resume = t.TempDir(), true
		expectError(t, os.CopyFS(o.Record, os.DirFS("testdata/"+folder)), nil)
		for _, more := range []int64{40, 0} {
			calls.Store(0)
			if got := hash(o); calls.Load() != more || got != want {
				t.Errorf("%s: %d more calls gave %s, want %d and %s", folder, calls.Load(), got, more, want)
			}
		}
	}
}
