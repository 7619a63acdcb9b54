package spatial

import (
	"math"
	"slices"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/timemgr"
)

const (
	maxColumns = 1024
	// columnsPerNode leaves room for borders to move, and an inside to run ahead.
	columnsPerNode = 4
)

// A grid is how the plane is cut into columns. It never changes a result.
type grid struct {
	axis
	model *Model
	// An agent can see so many columns from its own, and change so many.
	sight, touch int
	relayed      timemgr.Perception
}

// newGrid makes columns a little wider than the greatest radius, so that a query
// reads three, unless that makes too few for the nodes or too many for the agents.
func newGrid(m *Model, nodes, population int) *grid {
	keenest := m.keenest()
	most := min(maxColumns, max(64, 2*math.Sqrt(float64(population))))
	columns := int(min(most, m.Width/(1.001*keenest.Radius)))
	if nodes > 1 {
		columns = max(columns, columnsPerNode*nodes)
	}
	g := &grid{axis: newAxis(m.Width, max(1, columns), m.Wrap), model: m, relayed: keenest.Relayed(m.Duration)}
	for g.sight < g.cells && !g.safe(keenest, g.sight+1, 0) {
		g.sight++
	}
	for g.touch < g.cells && !g.safe(keenest, g.touch+1, 1) {
		g.touch++
	}
	return g
}

// safe is the paper's test, between any agent of one column and the nearest edge
// of another that is so many columns apart.
func (g *grid) safe(p timemgr.Perception, apart int, cycles int64) bool {
	gap := float64(apart-1)/g.density - float64(8*g.model.slack()*float64(cycles+1))
	return timemgr.Safe(p, timemgr.Perception{}, gap, g.model.Duration, cycles)
}

// distances returns how many columns each is from the nearest that is marked. It
// is more than there are columns if none is.
func (g *grid) distances(marked func(column int) bool) []int {
	d := make([]int, g.cells)
	for j := range d {
		if !marked(j) {
			d[j] = math.MaxInt32
		}
	}
	links := g.cells - 1
	if g.wrap {
		links = 2 * g.cells
	}
	for i := range links {
		left, right := i%g.cells, (i+1)%g.cells
		d[right] = min(d[right]-1, d[left]) + 1
	}
	for i := links - 1; i >= 0; i-- {
		left, right := i%g.cells, (i+1)%g.cells
		d[left] = min(d[left]-1, d[right]) + 1
	}
	return d
}

// A layout says which node has which columns.
type layout struct {
	// cuts[i] and cuts[i+1] bound the columns that node i owns.
	cuts  []int
	owner []int
	// For each column: the nodes that own it or keep a copy, and the nodes that have
	// to hear when it has stepped, and what it claims.
	holders, watchers, rivals [][]int
}

func newLayout(g *grid, cuts []int) *layout {
	l := &layout{cuts: cuts, holders: g.subscribers(cuts, g.sight), watchers: g.subscribers(cuts, g.sight+g.touch)}
	if g.model.Contests {
		l.rivals = g.subscribers(cuts, 2*g.sight)
	}
	for node := range len(cuts) - 1 {
		l.owner = append(l.owner, slices.Repeat([]int{node}, cuts[node+1]-cuts[node])...)
	}
	return l
}

// subscribers gives each node a region, its own columns and a margin, and returns
// the nodes whose regions each column meets.
func (g *grid) subscribers(cuts []int, margin int) [][]int {
	const dimension = "column"
	matcher, nodeOf := ddm.NewMatcher(), map[ddm.SubID]int{}
	for node := range len(cuts) - 1 {
		s := g.between(cuts[node]-margin, cuts[node+1]-1+margin)
		for _, first := range [...]int{s.first, s.first - g.cells} { // the second is what runs round the end
			id, _ := matcher.AddSubscription(ddm.Region{ddm.Span(dimension, float64(first), float64(first+s.count))}) // it is valid
			nodeOf[id] = node
		}
	}
	nodes := make([][]int, g.cells)
	for j := range nodes {
		for _, id := range matcher.Query(ddm.Region{ddm.At(dimension, float64(j))}, nil) {
			nodes[j] = append(nodes[j], nodeOf[id])
		}
	}
	return nodes
}

func (l *layout) holds(node, column int) bool { return slices.Contains(l.holders[column], node) }

// balance cuts columns into runs of nearly equal load, none of them empty.
func balance(loads []int64, nodes int) []int {
	// An idle column weighs a little, so that a border lies in the middle of a gap.
	idle := float64(sum(loads)+1) / float64(100*len(loads))
	before := make([]float64, len(loads)+1)
	for j, load := range loads {
		before[j+1] = before[j] + float64(load) + idle
	}
	cuts := make([]int, nodes+1)
	for node := 1; node <= nodes; node++ {
		share := before[len(loads)] * float64(node) / float64(nodes)
		cut := cuts[node-1] + 1
		for cut < len(loads)-(nodes-node) && math.Abs(before[cut+1]-share) <= math.Abs(before[cut]-share) {
			cut++
		}
		cuts[node] = cut
	}
	cuts[nodes] = len(loads)
	return cuts
}

// heaviest is the greatest load of a node.
func heaviest(loads []int64, cuts []int) (most int64) {
	for node := range len(cuts) - 1 {
		most = max(most, sum(loads[cuts[node]:cuts[node+1]]))
	}
	return most
}

func sum(values []int64) (total int64) {
	for _, v := range values {
		total += v
	}
	return total
}
