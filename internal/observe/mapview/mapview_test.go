package mapview_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/observe/mapview"
)

// drawing is a subject that only draws.
type drawing func(*mapview.SnapshotBuilder)

func (d drawing) Draw(s *mapview.SnapshotBuilder) { d(s) }
func (drawing) Find(mapview.Ref) *mapview.Thing   { return nil }
func (drawing) Judge(*mapview.MatchQuery)         {}

func survey(v mapview.View, d drawing) *mapview.Snapshot {
	return &(&mapview.Question{View: v}).Put(d).Snapshot
}

// row has agents at x = their keys, in a random order. One in a thousand is of a rare kind.
func row(first, count int) drawing {
	return func(s *mapview.SnapshotBuilder) {
		pens := map[bool]func(uint64, float64, float64){false: s.AgentLayer("common"), true: s.AgentLayer("rare")}
		for _, i := range rand.Perm(count) {
			pens[(first+i)%1000 == 0](uint64(first+i), float64(first+i), 0)
		}
	}
}

func keys(label string, snapshots ...*mapview.Snapshot) (all []uint64) {
	for _, s := range snapshots {
		for _, l := range s.Layers {
			if l.Label == label {
				all = append(all, l.Keys...)
			}
		}
	}
	slices.Sort(all)
	return all
}

func TestThinningIsStableAndFair(t *testing.T) {
	const count, limit = 100_000, 2000
	whole := mapview.Whole("x", "y", limit)
	snapshot := survey(whole, row(0, count))
	shown := keys("common", snapshot)
	if rare := keys("rare", snapshot); len(rare) != count/1000 || math.Abs(float64(snapshot.EngineView()-limit)) > limit/10 {
		t.Errorf("%d are shown, and %d of the rare", snapshot.EngineView(), len(rare))
	}
	for _, l := range snapshot.Layers {
		for i, key := range l.Keys {
			if l.Coordinates[2*i] != float64(key) {
				t.Fatalf("%d is shown at %v", key, l.Coordinates[2*i])
			}
		}
	}

	// Neither the order of drawing nor who has which changes what is shown.
	parts := []*mapview.Snapshot{survey(whole, row(0, count/10)), survey(whole, row(count/10, count-count/10))}
	if mapview.Thin(parts, limit); !slices.Equal(keys("common", parts...), shown) {
		t.Errorf("two members show %d, and one showed %d", len(keys("common", parts...)), len(shown))
	}

	closer := whole
	closer.X1 = count / 4
	near := keys("common", survey(closer, row(0, count)))
	for _, key := range shown {
		if _, kept := slices.BinarySearch(near, key); !kept && key <= count/4 {
			t.Fatalf("%d goes on zooming in", key)
		}
	}
	if len(near) < limit*8/10 {
		t.Errorf("a closer view shows only %d", len(near))
	}
}

func TestRegionsAreProjected(t *testing.T) {
	far := math.Inf(1)
	snapshot := survey(mapview.View{X: "x", Y: "y", X1: 10, Y1: 10, Limit: 100}, func(s *mapview.SnapshotBuilder) {
		for key, r := range []ddm.Region{
			nil, {ddm.Span("X", 1, 2), ddm.At("z", 50)}, {ddm.At("z", 1)}, {ddm.Span("y", 20, far), ddm.Span("x", -3, 1)},
		} {
			s.Add(mapview.Ref{Kind: mapview.Area, Key: uint64(key)}, "t", []ddm.Region{r})
		}
	})
	if want := []float64{-far, far, -far, far, 1, 2, -far, far}; len(snapshot.Layers) != 1 || !slices.Equal(snapshot.Layers[0].Coordinates, want) ||
		snapshot.Elsewhere != 1 || snapshot.Extent != [4]float64{-3, 2, 20, 20} || !slices.Equal(snapshot.Dimensions, []string{"X", "z", "y"}) {
		t.Errorf("the snapshot is %+v", snapshot)
	}
}

func TestATrailTakesLittleAndOnlyWhenAsked(t *testing.T) {
	var trail mapview.Trail
	publish := func() (noted int) {
		for ; noted < 1_000_000 && trail.Wanted(); noted++ {
			trail.Note(0, "t", nil)
		}
		return noted
	}
	recent := func() []*mapview.Trace { return slices.Collect(trail.Recent()) }
	if publish() != 0 {
		t.Fatal("it notes before any question")
	}
	trail.Renew(time.Hour)
	if noted := publish(); noted == 0 || noted > 100 || len(recent()) != noted {
		t.Fatalf("it notes %d, and shows %d", noted, len(recent()))
	}
	first := recent()[0].Ref
	if trail.Renew(time.Hour + time.Millisecond); publish() != 0 {
		t.Error("asking more often makes it note more")
	}
	if trail.Renew(time.Hour + 3*time.Second); len(recent()) != 0 || trail.Find(first) == nil {
		t.Error("an update that has just left the map should still be found")
	}
	for i := range 100 {
		trail.Renew(2*time.Hour + time.Duration(i)*time.Second)
		publish()
	}
	if last := recent(); trail.Find(first) != nil || len(last) == 0 || trail.Find(last[0].Ref) == nil {
		t.Error("the ring does not turn")
	}
}

func FuzzAnswer(f *testing.F) {
	f.Add((&mapview.Answer{Snapshot: *survey(mapview.Whole("x", "y", 5), row(0, 10))}).Encode(1 << 20))
	f.Fuzz(func(t *testing.T, data []byte) {
		if a := mapview.DecodeAnswer(data); a != nil {
			if encoded := a.Encode(len(data) / 2); mapview.DecodeAnswer(encoded) == nil {
				t.Errorf("thinning has broken %+v", a)
			}
		}
	})
}
