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
	in                          *Input
	sized, weighted, edgeWeight bool
	lines                       []int // of each vertex
	up, down                    []arc // as the lower and the higher end list them
}

// readMETIS makes an event of each edge, in the order of their ends.
func readMETIS(s *scanner) (*Input, error) {
	header, err := s.readHeader("vertices edges [fmt [ncon]]", 4)
	if err != nil {
		return nil, err
	}
	vertices, edges, format := header[0], header[1], header[2]
	if format > 111 || format%100 > 11 || format%10 > 1 {
		return nil, s.errorf("the header's fmt is %d, and must be up to three digits, each 0 or 1", format)
	}
	if header[3] > 1 {
		return nil, s.errorf("the header gives each vertex %d weights; only one can be balanced", header[3])
	}
	r := metisReader{scanner: s, sized: format >= 100, weighted: format%100 >= 10, edgeWeight: format%10 == 1}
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
	if err := cmp.Or(s.checkEnd(fmt.Sprint(vertices, " vertices")), r.checkSymmetry()); err != nil {
		return nil, err
	}
	if len(r.up) != edges {
		return nil, s.header.errorf("the header promises %d edges, but the file has %d", edges, len(r.up))
	}
	r.in.Events = make([]placement.Event, edges)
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
	if r.weighted {
		weight, err := r.whole("the vertex's weight", 0, placement.MaxWeight)
		if err != nil {
			return err
		}
		r.in.setWeight(v, weight, r.source)
	}
	for len(r.fields) > 0 {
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
			return r.errorf("vertex %d lists itself as a neighbour", number)
		}
	}
	return nil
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
