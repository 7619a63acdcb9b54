package program

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/sim/internal/study"
)

// plainRun is the request for a run to compare a checked one with. A process of its own
// shows what no second try in this one could: a Build, or a global's first value, that
// depends on the clock, the order of a map or an unseeded random source.
func plainRun(seed uint64, record string) request {
	return request{Run: study.Run{Seed: seed, Flags: [][2]string{{"mode", "sequential"}}}, Plain: true, Record: record}
}

// compare returns the first difference between two runs, unless a checked run with some
// digest is the same as the plain one, or there is none.
func (p Program[Model, Result]) compare(ctx context.Context, seed uint64, digest string, plain *study.Outcome) error {
	const advice = "\nDoes building the model depend on the wall clock, the order of a map, or a random source that is not from the seed?"
	switch {
	case plain == nil:
		return ctx.Err()
	case plain.Failure != "":
		return fmt.Errorf("%w: the same run in another process failed: %s", p.NotRepeatable, plain.Failure)
	case plain.Digest == digest:
		return nil
	}
	what := fmt.Sprintf("the digest is %s in one run, and %s in another", plain.Digest, digest)
	if found := firstDifference(ctx, seed); found != "" {
		what = found
	}
	return fmt.Errorf("%w: %s%s", p.NotRepeatable, what, advice)
}

// firstDifference records runs until two differ, and returns "" if it comes on none.
func firstDifference(ctx context.Context, seed uint64) string {
	const tries = 8
	dir, err := os.MkdirTemp("", "warpbus-check")
	if err != nil {
		return ""
	}
	defer func() { _ = os.RemoveAll(dir) }()
	record := func(name string) *checkpoint.Recording {
		_ = os.RemoveAll(filepath.Join(dir, name))
		spawn(ctx, plainRun(seed, filepath.Join(dir, name)))
		r, _ := checkpoint.Open(filepath.Join(dir, name)) // the digests are proof enough
		return r
	}
	first := record("first")
	if first == nil {
		return ""
	}
	defer first.Close()
	for range tries {
		other := record("other")
		if other == nil {
			return ""
		}
		d, err := checkpoint.Diff(first, other)
		if other.Close(); err == nil && d != nil {
			return first.Explain(d, "one run", "another")
		}
	}
	return ""
}
