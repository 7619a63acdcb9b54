package ddm

import (
	"math"

	"github.com/tidwall/rtree"
)

// fewRegions is how many regions are quicker to scan than to look up.
const fewRegions = 24

// group finds regions of one shape and side by position. Its indexes are made only once scanning has cost about as
// much as making them would, so a group that nobody searches has none.
type group struct {
	// The tree holds the first filed members where they are now. The rest are new or have moved, and are scanned.
	members []slot
	filed   int
	scans   int // since the last filing
	tree    *rtree.RTreeG[filing]
	axes    [2]int // the dimensions that the tree sees

	grid       *grid
	pointScans int // since there was last a grid
}

// filing is an entry of the tree. Entries are outdated rather than deleted, because deleting one of many equal boxes
// takes linear time.
type filing struct {
	id      slot
	version uint32
}

func (g *group) add(s *side, id slot, box []span) {
	s.records[id].row = int32(len(g.members))
	g.members = append(g.members, id)
	if g.grid != nil {
		g.grid.add(id, g.grid.cellsOf(box))
		g.retireWornGrid()
	}
}

func (g *group) remove(s *side, id slot, box []span) {
	g.unfile(s, id)
	last := len(g.members) - 1
	g.swap(s, int(s.records[id].row), last)
	g.members = g.members[:last]
	if last == 0 {
		*g = group{}
	} else if g.grid != nil {
		g.grid.remove(id, g.grid.cellsOf(box))
		g.retireWornGrid()
	}
}

func (g *group) move(s *side, id slot, from, to []span) {
	g.unfile(s, id)
	if g.grid != nil {
		g.grid.move(id, from, to)
		g.retireWornGrid()
	}
}

func (g *group) retireWornGrid() {
	if g.grid.life < 0 {
		g.grid, g.pointScans = nil, 0
	}
}

func (g *group) unfile(s *side, id slot) {
	if rec := &s.records[id]; int(rec.row) < g.filed {
		rec.version++
		g.filed--
		g.swap(s, int(rec.row), g.filed)
	}
}

func (g *group) swap(s *side, i, j int) {
	a, b := g.members[i], g.members[j]
	g.members[i], g.members[j] = b, a
	s.records[a].row, s.records[b].row = int32(j), int32(i)
}

// search appends the members whose exact or outer boxes, as given, overlap probe.
func (g *group) search(s *side, sh *shape, within *boxes, probe []span, dst []slot) []slot {
	if len(g.members) <= fewRegions || len(probe) == 0 {
		return within.sift(g.members, probe, dst)
	}
	if g.grid != nil {
		if found, ok := g.grid.search(within, probe, dst); ok {
			return found
		}
	} else if isPoint(probe) {
		const scansPerGrid = 64
		if g.pointScans++; g.pointScans == scansPerGrid {
			g.grid = newGrid(s, sh, g.members)
		}
		return within.sift(g.members, probe, dst)
	}
	return g.searchTree(s, sh, within, probe, dst)
}

func isPoint(box []span) bool {
	for _, b := range box {
		if !b.isPoint() {
			return false
		}
	}
	return true
}

func (g *group) searchTree(s *side, sh *shape, within *boxes, probe []span, dst []slot) []slot {
	// Filing a region costs as much as a few hundred comparisons. A short backlog is cleared sooner, or it would
	// burden every search.
	const scansPerFiling = 256
	if backlog := len(g.members) - g.filed; backlog > 0 {
		if g.scans++; g.scans > min(scansPerFiling, backlog/4) {
			g.file(s, sh)
		}
	}
	if g.filed > 0 {
		allCurrent := g.tree.Len() == g.filed
		x0, x1 := edges(probe, g.axes[0])
		y0, y1 := edges(probe, g.axes[1])
		g.tree.Search([2]float64{x0, y0}, [2]float64{x1, y1}, func(_, _ [2]float64, f filing) bool {
			if (allCurrent || s.records[f.id].version == f.version) && boxesMeet(probe, within.of(f.id, sh)) == 1 {
				dst = append(dst, f.id)
			}
			return true
		})
	}
	if g.filed < len(g.members) {
		dst = within.sift(g.members[g.filed:], probe, dst)
	}
	return dst
}

// file puts the backlog in the tree, starting a new one if too much of it is outdated.
func (g *group) file(s *side, sh *shape) {
	if g.tree == nil || g.tree.Len()-g.filed > len(g.members)/2 {
		g.tree, g.filed, g.axes = &rtree.RTreeG[filing]{}, 0, selectiveAxes(s, sh, g.members)
	}
	for _, id := range g.members[g.filed:] {
		x0, x1 := edges(s.outer.of(id, sh), g.axes[0])
		y0, y1 := edges(s.outer.of(id, sh), g.axes[1])
		g.tree.Insert([2]float64{x0, y0}, [2]float64{x1, y1}, filing{id, s.records[id].version})
	}
	g.filed, g.scans = len(g.members), 0
}

// edges returns a closed interval around box in one of the tree's dimensions. The tree steers by area, so the
// interval is never empty or infinite.
func edges(box []span, axis int) (low, high float64) {
	const thickness = 1e-12
	if axis == noAxis {
		return 0, 1
	}
	high = clamp(box[axis].hi.value())
	return clamp(box[axis].lo.value()), high + thickness*(math.Abs(high)+thickness)
}

const (
	noAxis     = -1
	sampleSize = 256
)

// selectiveAxes returns the two dimensions in which a sample of members overlap each other least.
func selectiveAxes(s *side, sh *shape, members []slot) [2]int {
	var overlaps [MaxDimensions]int
	step := 1 + len(members)/sampleSize
	for row := 0; row < len(members); row += step {
		partner := s.outer.of(members[(row+len(members)/2+row/step)%len(members)], sh)
		for i, b := range s.outer.of(members[row], sh) {
			overlaps[i] += b.meets(partner[i])
		}
	}
	best := [2]int{0, noAxis}
	for i := 1; i < len(sh.dims); i++ {
		if overlaps[i] < overlaps[best[0]] {
			best = [2]int{i, best[0]}
		} else if best[1] == noAxis || overlaps[i] < overlaps[best[1]] {
			best[1] = i
		}
	}
	return best
}
