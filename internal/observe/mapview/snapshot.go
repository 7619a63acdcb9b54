package mapview

import (
	"math"
	"slices"
)

// pointsPerBox is how many points cost as much to draw as one box.
const pointsPerBox = 10

// A Snapshot is one member's things in a view.
type Snapshot struct {
	// Dimensions are those of its regions, whatever the view.
	Dimensions []string
	// Extent is the least and the greatest finite X and then Y, in the view or not.
	Extent [4]float64
	// Elsewhere counts the regions that have neither of the view's dimensions.
	Elsewhere int
	Layers    []Layer
}

// A Group is the marks that look alike, and are thinned alike.
type Group struct {
	Kind Kind
	// Label is a topic, or a kind of agent.
	Label string
	Boxes bool
}

// A Layer has a mark for each of a group's regions whose rank is below Share. A rank
// depends on the key alone, so a thing that is shown stays so while the share does,
// and a closer view shows all that a wider one did.
type Layer struct {
	Group
	Total int
	Share float64
	Keys  []uint64
	// Coordinates has x and y for each point, or x0, x1, y0 and y1 for each box.
	Coordinates []float64
}

func (l *Layer) stride() int {
	if l.Boxes {
		return 4
	}
	return 2
}

// rank spreads keys evenly from 0 up to 1, with the finaliser of SplitMix64.
func rank(key uint64) float64 {
	key += 0x9e3779b97f4a7c15
	key = (key ^ key>>30) * 0xbf58476d1ce4e5b9
	key = (key ^ key>>27) * 0x94d049bb133111eb
	return float64(int64((key^key>>31)>>11)) / (1 << 53)
}

func (l *Layer) keep(share float64) {
	if share >= l.Share {
		return
	}
	kept, stride := 0, l.stride()
	for i, key := range l.Keys {
		if rank(key) < share {
			l.Keys[kept] = key
			copy(l.Coordinates[kept*stride:], l.Coordinates[i*stride:][:stride])
			kept++
		}
	}
	l.Share, l.Keys, l.Coordinates = share, l.Keys[:kept], l.Coordinates[:kept*stride]
}

// EngineView counts the marks.
func (s *Snapshot) EngineView() (count int) {
	for i := range s.Layers {
		count += len(s.Layers[i].Keys)
	}
	return count
}

// Thin leaves about limit points on all the snapshots together. A group keeps the same
// share on every snapshot, so that densities can be compared, and small groups stay whole.
func Thin(snapshots []*Snapshot, limit int) {
	totals, shares := map[Group]int{}, map[Group]float64{}
	for _, s := range snapshots {
		for i := range s.Layers {
			l := &s.Layers[i]
			if least, known := shares[l.Group]; !known || l.Share < least {
				shares[l.Group] = l.Share
			}
			totals[l.Group] += l.Total
		}
	}
	sizes := map[bool][]int{}
	for g, total := range totals {
		sizes[g.Boxes] = append(sizes[g.Boxes], total)
	}
	most := map[bool]float64{false: level(sizes[false], limit), true: level(sizes[true], limit/pointsPerBox)}
	for _, s := range snapshots {
		for i := range s.Layers {
			l := &s.Layers[i]
			l.keep(min(shares[l.Group], most[l.Boxes]/float64(max(1, totals[l.Group]))))
		}
	}
}

// level is the size to which the largest must be cut for all to add up to room.
func level(sizes []int, room int) float64 {
	slices.Sort(sizes)
	for i, size := range sizes {
		if rest := len(sizes) - i; size*rest > room {
			return float64(room) / float64(rest)
		}
		room -= size
	}
	return math.Inf(1)
}
