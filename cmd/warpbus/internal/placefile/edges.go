package placefile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/internal/text/table"
	"github.com/warpbus/warpbus/internal/text/textfile"
	"github.com/warpbus/warpbus/placement"
)

var (
	// endNames are the usual headers of an edge list.
	endNames = [][]string{
		{"source", "target"}, {"from", "to"}, {"src", "dst"}, {"src", "dest"}, {"source", "destination"}, {"sender", "receiver"},
		{"node1", "node2"}, {"id1", "id2"}, {"FromNodeId", "ToNodeId"},
	}
	weightNames = []string{"weight", "rate", "count", "value"}
	// NetworkX writes an edge's data as a Python dictionary.
	dictionaryWeight = regexp.MustCompile(`['"]weight['"]: *([^,} ]+)`)

	errNoEdges = errors.New("this is no edge list")
)

type edgeReader struct {
	pairs
	alike  lookalikes
	warn   warner
	unsure bool // no header says that the third column is a weight
}

func newEdgeReader(name string, options table.Options) *edgeReader {
	in := newNamedInput(name)
	in.open = true
	return &edgeReader{pairs: newPairs(in), alike: newLookalikes(options), warn: warnOnce(options)}
}

func (r *edgeReader) addEdge(from, to string, rate float64, at source) error {
	var ends [2]int
	for i, name := range []string{from, to} {
		if from == "" {
			return at.errorf("the first entity of the edge is empty")
		}
		before := r.in.Entities
		if ends[i] = r.in.addEntity(cmp.Or(name, from)); r.in.Entities > placement.MaxEntities {
			return at.errorf("there are over %d entities, which is the limit", placement.MaxEntities)
		}
		if r.in.Entities > before && !isWhole(name) {
			r.alike.add(r.in.EntityName(ends[i]), at)
		}
	}
	const likeATime = 5e8
	if r.unsure && rate > likeATime {
		r.warn(at, "the third column is read as a weight; if it is a time, give --columns source,target,time")
	}
	return r.add(ends[0], ends[1], rate, at)
}

func isWhole(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

func isNumber(text string) bool {
	_, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return err == nil && strings.ContainsAny(text, "0123456789")
}

// readEdges reads a row of two entities, and perhaps a weight, as an event. Unless the file
// is stated to be an edge list, it returns errNoEdges for one that does not show it.
func readEdges(text *textfile.Text, name string, options table.Options, stated bool) (*Input, error) {
	if options.Columns == nil && startsWithSpacedNumbers(newScanner(name, text, "%#", options)) {
		return readSpacedEdges(newScanner(name, text, "%#", options), options)
	}
	for _, ends := range endNames {
		if t, err := table.Delimited(text, name, ends, options); err == nil {
			return readNamedEdges(t, name, ends, options)
		}
	}
	firstTwo, quiet := []string{"1", "2"}, options
	quiet.Warn = nil
	t, err := table.Delimited(text, name, firstTwo, quiet)
	if err == nil {
		// No edge list has numbers for names, as a table may.
		if len(t.Names()) > 1 && isWhole(t.Names()[0]) && isWhole(t.Names()[1]) {
			options.Columns = make([]string, len(t.Names()))
		}
		t, err = table.Delimited(text, name, firstTwo, options)
	}
	if err != nil && stated {
		return nil, fmt.Errorf("%w; an edge list has two entities on each line", err)
	} else if err != nil {
		return nil, errNoEdges
	}
	return readUnnamedEdges(t, text, name, options, stated)
}

func startsWithSpacedNumbers(s *scanner) bool {
	if !s.nextFilledLine() {
		return false
	}
	first, second := s.field(), s.field()
	return isWhole(first) && isWhole(second) || strings.HasPrefix(s.field(), "{")
}

// readSpacedEdges reads the form of SNAP, KONECT and NetworkX, where any line may have a weight.
func readSpacedEdges(s *scanner, options table.Options) (*Input, error) {
	r := newEdgeReader(s.file, options)
	r.unsure = true
	warnOfMore := warnOnce(options)
	for s.nextFilledLine() {
		from, to, weight := textfile.Repair(s.field()), textfile.Repair(s.field()), "1"
		switch m := dictionaryWeight.FindStringSubmatch(s.rest); {
		case to == "":
			return nil, s.errorf("an edge needs two entities, but the line has only %.60q%s", from, ifNumbered)
		case m != nil:
			weight = m[1]
		case s.rest != "" && s.rest[0] != '{':
			if weight = s.field(); s.rest != "" {
				warnOfMore(s.source, "only two entities and a weight are read from each line of an edge list"+ifNumbered)
			}
		}
		rate, err := strconv.ParseFloat(weight, 64)
		if err != nil {
			return nil, s.errorf("the weight, %.40q, is not a number like 1234.5; if that column is no weight, give --columns source,target,other", weight)
		}
		if err := r.addEdge(from, to, rate, s.source); err != nil {
			return nil, err
		}
	}
	return r.in, s.err
}

const ifNumbered = "; if the file is for METIS or hMETIS, give --format graph or --format hgr"

func readNamedEdges(t *table.Table, name string, ends []string, options table.Options) (*Input, error) {
	from, fromErr := t.Column(ends[0])
	to, toErr := t.Column(ends[1])
	weight, err := optional{index: -1}, cmp.Or(fromErr, toErr)
	for i := 0; i < len(weightNames) && weight.index < 0 && err == nil; i++ {
		weight, err = optionalColumn(t, weightNames[i])
	}
	if err != nil {
		return nil, err
	}
	if options.Columns == nil {
		warnOfOtherColumns(name, table.Row{Names: t.Names()}, options, ends[0]+", "+ends[1]+" and weight", from, to, weight.index)
	}
	return newEdgeReader(name, options).readRows(t, from, to, weight)
}

// readUnnamedEdges takes the first two columns of a table with no header, or an unusual one.
func readUnnamedEdges(t *table.Table, text *textfile.Text, name string, options table.Options, stated bool) (*Input, error) {
	var first []string
	for row, err := range t.Rows() {
		if first = row.Cells; err != nil && stated {
			return nil, err
		}
		break
	}
	names := t.Names()
	numbered, weighted := len(first) > 1 && isWhole(first[0]) && isWhole(first[1]), len(first) > 2 && isNumber(first[2])
	ofEvents := slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, "event") || strings.EqualFold(name, "entity") })
	switch headed := strings.Join(names, "") != ""; {
	case !stated && (ofEvents || !numbered && !weighted):
		return nil, errNoEdges
	case headed && !numbered && !weighted && options.Columns == nil:
		// Nothing sets the first line apart from the rest, so it is an edge too.
		options.Columns = make([]string, len(names))
		var err error
		if t, err = table.Delimited(text, name, []string{"1", "2"}, options); err != nil {
			return nil, err
		}
	case headed && options.Columns == nil:
		warnOnce(options)(source{file: name}, fmt.Sprintf("it is read as an edge list from %.40q to %.40q, with any number in the third column as the weight", names[0], names[1]))
	}
	r, weight := newEdgeReader(name, options), optional{index: -1}
	if r.unsure = true; len(names) > 2 && (weighted || len(first) > 2 && first[2] == "") {
		weight.index = 2
		weight.values, _ = t.Numbers("3") // it is there
	}
	return r.readRows(t, 0, 1, weight)
}

func (r *edgeReader) readRows(t *table.Table, from, to int, weight optional) (*Input, error) {
	for row, err := range t.Rows() {
		if err != nil {
			return nil, err
		}
		at := source{r.in.file, row.Line}
		rate, given, err := weight.value(row)
		switch {
		case r.in.Entities == 0 && isUnits(err, row.Cells[from], row.Cells[to]):
			r.warn(at, skippedUnits)
			continue
		case err != nil:
			return nil, err
		case !given:
			rate = 1
		case row.Cells[to] == "":
			return nil, at.errorf("the edge has a weight, but no second entity; take out any row of totals")
		}
		if err := r.addEdge(row.Cells[from], row.Cells[to], rate, at); err != nil {
			return nil, err
		}
	}
	return r.in, nil
}
