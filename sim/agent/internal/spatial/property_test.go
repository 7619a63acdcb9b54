package spatial

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/cespare/xxhash/v2"
)

var seeds = flag.Int("seeds", 60, "number of random models")

// randomScript makes a model in which every step depends on all that it can see.
func randomScript(seed uint64) *script {
	r := rand.New(rand.NewPCG(seed, 0))
	pick := func(values ...float64) float64 { return values[r.IntN(len(values))] }
	s := newScript(Plane{pick(30, 100, 400), pick(3, 10), r.IntN(2) == 0}, int64(pick(0, 0, 1, 3, 12)))
	kinds, weather := uint16(1+r.IntN(3)), -1
	for range kinds {
		speed, radius := pick(0, 0.5, 1, 2), pick(0, 1, 2.5, 2.5)
		if r.IntN(12) == 0 {
			speed = s.Width * pick(0.3, 2)
		} else if r.IntN(12) == 0 {
			radius = s.Width * pick(0.3, 2)
		}
		s.kind(speed, radius, func(a actor, state []byte) []byte { return s.wander(a, state, kinds+1, weather) })
	}
	s.kind(0, 0, nil)
	if r.IntN(2) == 0 {
		weather = int(s.kind(0, 0, func(a actor, state []byte) []byte {
			h := mix(le.Uint64(state), uint64(a.Cycle()))
			if s.Lag > 0 {
				h = mix(h, uint64(a.Figure(0)))
				a.Send(Ref{ID: ID(1 + h%9)}, state, true)
			}
			if a.Add(0, 1); s.Lag > 0 && h%4 == 0 {
				a.Spawn(0, Point{s.Width * float64(h>>54) / 1024, 1}, state, true)
			}
			return le.AppendUint64(nil, h)
		}))
		s.Kinds[weather].Period, s.Kinds[weather].Initial = int64(1+r.IntN(4)), make([]byte, 8)
	}
	// Some worlds are full, and some have a few crowds with wide gaps between.
	spread := s.Width * pick(1, 1, 0.02)
	centres := []float64{r.Float64() * s.Width, r.Float64() * s.Width, r.Float64() * s.Width}
	for i := range 10 + r.IntN(50) {
		at := Point{math.Mod(centres[i%3]+r.Float64()*spread, s.Width), r.Float64() * s.Height}
		if i%5 == 0 { // on the very edge of a column, or of the world
			at = Point{math.Round(at.X/s.Width*32) / 32 * s.Width, math.Round(at.Y)}
		}
		s.place(uint16(r.IntN(int(kinds)+1)), at, r.Uint64())
	}
	return s
}

func (s *script) wander(a actor, state []byte, kinds uint16, weather int) []byte {
	self := a.Self()
	k := &s.Kinds[self.Kind]
	seen := append([]byte{byte(self.Phase)}, state...)
	var known []Ref
	for _, l := range a.Inbox() {
		seen = append(l.From.append(seen), l.Data...)
		if s.Offset(self.At, l.From.At).Length() <= k.Radius && int(l.From.Kind) != weather {
			known = append(known, l.From)
		}
	}
	for kind := range kinds {
		for _, other := range a.Near(kind, k.Radius/float64(1+state[0]%2)) {
			seen = (&Ref{At: other.Offset}).append(other.Append(seen))
			known = append(known, other.Ref)
		}
	}
	if weather >= 0 {
		seen = append(seen, a.Virtual(uint16(weather))...)
	}
	if s.Lag > 0 {
		seen = le.AppendUint64(seen, uint64(a.Figure(0)))
	}
	h := xxhash.Sum64(seen)
	r := rand.New(rand.NewPCG(h, 0))
	// Half of all moves and births go as far as they may, straight across the columns.
	way := func(length float64) Point {
		if r.IntN(2) == 0 {
			return Point{X: length * float64(1-2*int(self.ID%2))}
		}
		return Point{r.NormFloat64(), r.NormFloat64()}.Scale(length).Limit(length)
	}
	next := append(le.AppendUint64(nil, h), make([]byte, r.IntN(3)*r.IntN(200))...)
	a.Move(way(k.Speed))
	a.Add(0, int64(h%7)-3)
	for range min(len(known), r.IntN(4)) {
		a.Send(known[r.IntN(len(known))], next[:r.IntN(9)], false)
	}
	switch choice := r.IntN(40); {
	case choice < 2:
		child := a.Spawn(uint16(r.IntN(int(kinds))), self.At.Add(way(k.Radius)), next, false)
		a.Send(child, next[:2], false)
	case choice < 3 || (choice < 6 && len(known) > 12):
		a.Rest(Deleted, Forever)
	case choice < 8:
		a.Rest(Suspended, 1+r.Int64N(6))
	case choice < 14:
		a.Rest(Waiting, 1+r.Int64N(30))
	case choice < 16 && s.Lag > 0:
		a.Send(Ref{ID: ID(1 + r.IntN(30))}, next[:4], true)
	case choice < 17 && s.Lag > 0 && r.IntN(4) == 0:
		a.Spawn(0, Point{r.Float64() * s.Width, 0}, next, true)
	}
	return next
}

func TestRandomModelsMatchTheOracle(t *testing.T) {
	const end = 40
	var all Counts
	var skipped, resumed int
	count := *seeds
	if testing.Short() {
		count /= 5
	}
	for seed := range uint64(count) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			s := randomScript(seed)
			from := found(t, s)
			want := runOracle(s, from, end)
			alone := newCluster(t, &s.Model, from, Config{Nodes: 1, End: end}, seed).finish(want)
			for i, nodes := range []int{1, 2, 5, 8} {
				cfg := Config{Nodes: nodes, End: end, Lead: []int64{0, 1, 3, 8}[(int(seed)+i)%4]}
				var saves []*Snapshot
				if seed%3 == 0 {
					cfg.WantSave = func() bool { return true }
					cfg.Save = func(s *Snapshot) error {
						if s.Parts != nil {
							saves = append(saves, s)
						}
						return nil
					}
				}
				c := newCluster(t, &s.Model, from, cfg, seed)
				got := c.finish(want)
				if got.Digest != alone.Digest || got.Events != alone.Events || (cfg.Lead == 0 && got.StepsAhead > 0) {
					t.Fatalf("%+v gives %+v, and one node %+v", cfg, got, alone)
				}
				all.add(&got)
				skipped += c.skipped
				if len(saves) > 0 {
					saved := saves[int(seed)%len(saves)]
					restored, err := Restore(&s.Model, saved.Shared(), saved.Parts)
					if err != nil {
						t.Fatal(err)
					}
					restored.Salt = saved.Salt
					if got := newCluster(t, &s.Model, restored, Config{Nodes: 3, End: end, Lead: 2}, seed).finish(want); got.Digest != alone.Digest {
						t.Fatalf("resumed at cycle %d, the digest is %x, want %x", saved.Cycle(), got.Digest, alone.Digest)
					}
					resumed++
				}
			}
		})
	}
	t.Logf("%+v, %d skipped, %d resumed", all, skipped, resumed)
	if all.StepsAhead == 0 || all.Migrations == 0 || all.CrossNode == 0 || all.HandedOver == 0 || skipped == 0 || resumed == 0 {
		t.Error("some path was never taken")
	}
}
