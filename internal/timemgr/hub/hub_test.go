package hub

import (
	"math/rand/v2"
	"testing"

	"github.com/warpbus/warpbus/internal/bus/record"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/timemgr/gvt"
	"github.com/warpbus/warpbus/timemgr"
)

func TestAMergeIsTheLeastOfTheOthers(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		h, all, promises := New([]uint32{1, 2, 3, 4}), []roster.Identity(nil), []timemgr.Stamp(nil)
		h.Reset(timemgr.Dawn())
		for i := range 4 {
			all = append(all, roster.Identity{ID: uint32(i + 1), Role: roster.Receives | roster.Role(rng.IntN(2))*roster.Publishes})
			promises = append(promises, timemgr.At(timemgr.Time(rng.IntN(4))))
			h.Count(&all[i], timemgr.At(0), promises[i], promises[i], false)
		}
		for i := range all {
			want := timemgr.Never()
			for k, other := range all {
				if k != i && other.Role.Has(roster.Publishes) {
					want = timemgr.Min(want, promises[k])
				}
			}
			var w wire.Writer
			var r wire.Reader
			h.WriteMerge(&w, &all[i], gvt.Marker{})
			r.Reset(w.Buf)
			if g := ReadMerge(&r, nil, nil); g.Bound() != want || h.Due(&all[i], timemgr.Dawn(), false, gvt.Marker{}) != record.NotDue {
				t.Fatalf("of %v with %v, member %d gets %+v", all, promises, i, g)
			}
		}
	}
}
