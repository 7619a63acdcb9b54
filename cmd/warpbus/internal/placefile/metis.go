package placefile

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/warpbus/warpbus/placement"
)

// An arc is one end's account of an edge.
type arc struct {
	low, high int32
	rate      float64
}

func (a arc) compare(b arc) int {
	return cmp.Or(cmp.Compare(a.low, b.low), cmp.Compare(a.high, b.high), cmp.Compare(a.rate, b.rate))
}

type metisReader struct {
	*scanner
	in                *Input
	sized, edgeWeight bool
	weights           int   // of each vertex
	loops             int   // times that a vertex lists itself
	lines             []int // of each vertex
	up, down          []arc // as the lower and the higher end list them
}

// readMETIS makes an event of each edge, in the order of their ends.
func readMETIS(s *scanner) (*Input, error) {
	header, err := s.readHeader("vertices edges [fmt [ncon]]", 2, 4)
	if err != nil {
		return nil, err
	}
	vertices, edges, format := header[0], header[1], header[2]
	if format > 111 {
		return nil, s.errorf("the header's fmt is %d, and must be up to three digits, each 0 or 1", format)
	}
	if format%100 > 19 || format%10 > 1 {
		s.tolerate(s.source, "the header's fmt is %d; as in METIS, a digit other than 1 is read as 0", format)
	}
	r := metisReader{scanner: s, sized: format >= 100, edgeWeight: format%10 == 1}
	if format/10%10 == 1 {
		r.weights = max(1, header[3])
	}
	if header[3] > 1 && r.weights == 0 {
		return nil, s.errorf("the header gives each vertex %d weights, but its fmt gives it none", header[3])
	}
	if r.weights > 1 {
		s.tolerate(s.source, "the header gives each vertex %d weights; only the first is balanced", r.weights)
	}
	if r.in, err = s.newInput(vertices); err != nil {
		return nil, err
	}
	for v := range vertices {
		if !s.nextLine() {
			return nil, s.endsEarly(v, vertices, "vertices")
		}
		if err := r.readVertex(v); err != nil {
			return nil, err
		}
	}
	if s.nextFilledLine() {
		s.tolerate(s.source, "the file goes on past the %d vertices that the header on line %d promises; as in METIS, the rest is ignored", vertices, s.header.line)
	}
	lopsided := r.checkSymmetry()
	// METIS counts the ends of edges, of which one from a vertex to itself may have one or two.
	if ends := len(r.up) + len(r.down); ends != 2*edges && ends+r.loops != 2*edges && ends+2*r.loops != 2*edges {
		return nil, cmp.Or(lopsided, s.header.errorf("the header promises %d edges, but the file has %d", edges, len(r.up)))
	}
	if lopsided != nil {
		s.oddities = append(s.oddities, fmt.Errorf("%w; each such edge counts once, with its greater weight", lopsided))
		r.mergeArcs()
	}
	r.in.Events = make([]placement.Event, len(r.up))
	for e, a := range r.up {
		r.in.Events[e] = placement.Event{Entities: []int{int(a.low), int(a.high)}, Rate: a.rate}
	}
	return r.in, nil
}

func (r *metisReader) readVertex(v int) error {
	r.lines = append(r.lines, r.line)
	if r.sized {
		if _, err := r.whole("the vertex's size", 0, math.MaxInt64); err != nil {
			return err
		}
	}
	for i := range r.weights {
		weight, err := r.whole("the vertex's weight", 0, placement.MaxWeight)
		if err != nil {
			return err
		}
		if i == 0 {
			r.in.setWeight(v, weight, r.source)
		}
	}
	for r.rest != "" {
		if r.atWords() {
			r.tolerate(r.source, "%.40q is no number; as in METIS, it ends its line", r.rest)
			break
		}
		number, err := r.whole("a neighbour's number", 1, int64(r.in.Entities))
		rate := 1.0
		if err == nil && r.edgeWeight {
			rate, err = r.rate("an edge's weight")
		}
		switch u := int32(number - 1); {
		case err != nil:
			return err
		case u > int32(v):
			r.up = append(r.up, arc{int32(v), u, rate})
		case u < int32(v):
			r.down = append(r.down, arc{u, int32(v), rate})
		default:
			r.loops++
			r.tolerate(r.source, "vertex %d lists itself as a neighbour", number)
		}
	}
	return nil
}

// mergeArcs leaves in up one arc for each two vertices of which either lists the other.
func (r *metisReader) mergeArcs() {
	r.up = append(r.up, r.down...)
	slices.SortFunc(r.up, func(a, b arc) int {
		return cmp.Or(cmp.Compare(a.low, b.low), cmp.Compare(a.high, b.high), cmp.Compare(b.rate, a.rate))
	})
	r.up = slices.CompactFunc(r.up, func(a, b arc) bool { return a.low == b.low && a.high == b.high })
}

func (r *metisReader) checkSymmetry() error {
	slices.SortFunc(r.up, arc.compare)
	slices.SortFunc(r.down, arc.compare)
	i := 0
	for i < len(r.up) && i < len(r.down) && r.up[i] == r.down[i] {
		i++
	}
	unanswered := func(from, to int32, rate float64) error {
		weight := ""
		if r.edgeWeight {
			weight = fmt.Sprint(" with weight ", rate)
		}
		return source{r.file, r.lines[from]}.errorf("vertex %d lists vertex %d%s, but that one, on line %d, does not list it back%[3]s",
			from+1, to+1, weight, r.lines[to])
	}
	switch {
	case i < len(r.up) && (i == len(r.down) || r.up[i].compare(r.down[i]) < 0):
		return unanswered(r.up[i].low, r.up[i].high, r.up[i].rate)
	case i < len(r.down):
		return unanswered(r.down[i].high, r.down[i].low, r.down[i].rate)
	}
	return nil
}
