package placefile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/internal/text/table"
	"github.com/warpbus/warpbus/placement"
)

func read(name, text string) (*Input, error) {
	return Read(strings.NewReader(text), name, Detect, table.Options{})
}

// describe lists the entities, with any weights, and then the events.
func describe(in *Input) string {
	var parts []string
	for v := range in.Entities {
		if parts = append(parts, in.EntityName(v)); in.Weights != nil {
			parts[v] += fmt.Sprint("*", in.Weights[v])
		}
		if node, pinned := in.Pinned[v]; pinned {
			parts[v] += fmt.Sprint("@", node)
		}
	}
	for e, event := range in.Events {
		parts = append(parts, fmt.Sprint(in.EventName(e), ":", event))
	}
	return strings.Join(parts, " ")
}

var goodFiles = []struct{ name, text, want string }{
	{"a.hgr", "2 4\n1 2\n2 3 3\n", "1 2 3 4 1:{[0 1] 1} 2:{[1 2 2] 1}"},
	{"a.HGR", "\ufeff% note\r\n\r\n 1  2 00 \r\n% note\r\n1\t2 % note\r\n\r\n", "1 2 1:{[0 1] 1}"},
	{"a.hgr", "\xff\xfe1\x00 \x001\x00\r\x001\x00", "1 1:{[0] 1}"},
	{"a.hgr", "2 2 1\n0 1 2\n2.5 2", "1 2 1:{[0 1] 0} 2:{[1] 2.5}"},
	{"a.hgr", "1 2 10\n1 2\n0\n7\n", "1*0 2*7 1:{[0 1] 1}"},
	{"a.hgr", "1 2 11\n3 1 2\n4\n5\n", "1*4 2*5 1:{[0 1] 3}"},
	{"a.hgr", "3 3\n2 3\n1 3\n1 2\n", "1 2 3 1:{[1 2] 1} 2:{[0 2] 1} 3:{[0 1] 1}"},
	{"a.graph", "4 1\n\n% note\n3\n2\n\n\n\n", "1 2 3 4 1:{[1 2] 1}"},
	{"a.graph", "2 1 1\r\n2 5\r\n1 5", "1 2 1:{[0 1] 5}"},
	{"a.graph", "3 1 011 1\n4 2 5\n0 1 5\n9\n", "1*4 2*0 3*9 1:{[0 1] 5}"},
	{"a.graph", "2 1 110\n8 3 2\n8 4 1\n", "1*3 2*4 1:{[0 1] 1}"},
	{"a.csv", "event,entity\nping,b\npong,a\nping,a\n,alone\n", "b a alone ping:{[0 1] 1} pong:{[1] 1}"},
	{"a.txt", "Traffic\n\nRate;Entity;Event\n;a;x\n1,5;\"b;c\";x\n1,5;a;x\n", "a b;c x:{[0 1 0] 1.5}"},
	{"a.csv", "event,entity\nx,caf\u00e9\ny,cafe\u0301\n", "caf\u00e9 x:{[0] 1} y:{[0] 1}"},

	{"snap.txt", "# Directed graph\n# FromNodeId\tToNodeId\n0\t7\n7\t0\n7\t7\n9\t7\n", "0 7 9 0 <-> 7:{[0 1] 2} 9 <-> 7:{[2 1] 1}"},
	{"out.konect", "% sym\n5 6 2.5 1200\n6 7\n", "5 6 7 5 <-> 6:{[0 1] 2.5} 6 <-> 7:{[1 2] 1}"},
	{"nx.txt", "a b {'weight': 3}\nb c {}\n", "a b c a <-> b:{[0 1] 3} b <-> c:{[1 2] 1}"},
	{"a.csv", "Links\nWeight;Target;Source\n1,5;big jet;a\n;b;a\n", "a big jet b a <-> big jet:{[0 1] 1.5} a <-> b:{[0 2] 1}"},
	{"a.csv", "source,target\na,b\nc,\n", "a b c a <-> b:{[0 1] 1}"},
	{"a.csv", "source,target,weight\n,,1/s\na,b,2\n", "a b a <-> b:{[0 1] 2}"},
	{"a.csv", "event,entity,rate\n-,-,Hz\nx,b,2\n", "b x:{[0] 2}"},
	{"a.csv", "5,6\n6,7\n", "5 6 7 5 <-> 6:{[0 1] 1} 6 <-> 7:{[1 2] 1}"},
	{"a.csv", "1,2\n2,5\n", "1 2 5 1 <-> 2:{[0 1] 1} 2 <-> 5:{[1 2] 1}"},
	{"a.csv", "0,1,2\n1,2,5\n", "0 1 2 0 <-> 1:{[0 1] 2} 1 <-> 2:{[1 2] 5}"},
	{"a.tsv", "big jet\ttower\t2\n", "big jet tower big jet <-> tower:{[0 1] 2}"},
	{"a.csv", "caller,called,minutes\na,b,4\n", "a b a <-> b:{[0 1] 4}"},
	{"a.edges", "a b\nb c\n", "a b c a <-> b:{[0 1] 1} b <-> c:{[1 2] 1}"},
	{"a.txt", "from to\na b\n", "a b a <-> b:{[0 1] 1}"},

	{"a.mtx", "%%MatrixMarket matrix coordinate real general\n% note\n3 3 3\n1 1 9\n1 2 -2\n2 1 1D0\n", "1 2 3 1 <-> 2:{[0 1] 3}"},
	{"any", "%%matrixmarket MATRIX coordinate pattern symmetric\r\n2 2 1\r\n2 1\r\n", "1 2 2 <-> 1:{[1 0] 1}"},
	{"a.mtx", "%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n2 1 3 4\n", "1 2 2 <-> 1:{[1 0] 5}"},
	{"a.mtx", "%%MatrixMarket matrix coordinate integer general\n2 3 3\n2 1 7\n2 3 7\n1 2 7\n", "1 2 3 2:{[0 2] 1} 1:{[1] 1}"},
	{"a.mtx", "%%MatrixMarket matrix array real symmetric\n3 3\n9\n0\n2\n9\n3\n9\n", "1 2 3 3 <-> 1:{[2 0] 2} 3 <-> 2:{[2 1] 3}"},
	{"a.mtx", "%%MatrixMarket matrix array real skew-symmetric\n3 3\n0\n2\n3\n", "1 2 3 3 <-> 1:{[2 0] 2} 3 <-> 2:{[2 1] 3}"},

	{"a.graph", "2 1 vertices and edges\n2 # first\n1\nthe end\n", "1 2 1:{[0 1] 1}"},
	{"a.graph", "2 1 10 2\n3 1 2\n4 1 1\n", "1*3 2*4 1:{[0 1] 1}"},
	{"a.graph", "2 1 1\n2 4\n1 5\n", "1 2 1:{[0 1] 5}"},
	{"a.graph", "3 2\n1 2\n1\n3\n", "1 2 3 1:{[0 1] 1}"},
}

func TestGoodFiles(t *testing.T) {
	for _, c := range goodFiles {
		if in, err := read(c.name, c.text); err != nil {
			t.Errorf("%q: %v", c.text, err)
		} else if got := describe(in); got != c.want {
			t.Errorf("%q: got %s, want %s", c.text, got, c.want)
		}
	}
}

func TestBadFilesNameTheLineAndCause(t *testing.T) {
	const fourClique = "4 6\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n"
	for _, c := range [][3]string{
		{"a.hgr", "% nothing\n", "a.hgr: the file is empty"},
		{"a.hgr", "\x7FELF\x02\x01\x01\x00", "not plain text"},
		{"a.hgr", "event,entity\n", "line 1: expected the header"},
		{"a.hgr", "1 2 3\n1 2\n", "line 1: the header's fmt is 3"},
		{"a.hgr", "1 2000000000\n1\n", "line 1: the header promises 2000000000 entities"},
		{"a.hgr", "% c\n1 2\n1 3\n", "line 3: an entity's number, 3, is out of range: it must be from 1 to 2"},
		{"a.hgr", "1 2\n0 1\n", "line 2: an entity's number, 0, is out of range"},
		{"a.hgr", "1 2\n1 x\n", `line 2: an entity's number, "x", is not a whole number`},
		{"a.hgr", "2000000000 2\n1 2\n", "line 2: the file ends after 1 of the 2000000000 events"},
		{"a.hgr", "1 2\n1 2\n2 1\n", "line 3: the file goes on past"},
		{"a.hgr", "1 2 1\n5\n", "line 2: an entity's number is missing"},
		{"a.hgr", "1 2 1\nNaN 1\n", "line 2: the event's weight"},
		{"a.hgr", "1 2 10\n1 2\n4\n", "line 3: the file ends after 1 of the 2 entity weights"},
		{"a.hgr", "1 2 10\n1 2\n1 2\n4\n", "line 3: expected one weight"},
		{"a.hgr", "1 2 10\n1 2\n-4\n1\n", "line 3: the entity's weight, -4, is out of range"},
		{"a.hgr", fourClique, "line 1: the extension says hMETIS, but the file is a valid METIS graph"},
		{"a.hgr", "3 2\n2\n1 3\n2\n", "line 3: an entity's number, 3, is out of range: it must be from 1 to 2; the file is a valid METIS graph"},
		{"a.graph", "2 3\n1 2\n2 3\n", "line 2: vertex 1 lists itself as a neighbour; if the file is an hMETIS hypergraph"},
		{"a.graph", "3 1\n2\n1\n", "line 3: the file ends after 2 of the 3 vertices"},
		{"a.graph", "2 2\n2\n1\n", "line 1: the header promises 2 edges, but the file has 1"},
		{"a.graph", "3 1\n2\n1\n1\n", "line 4: vertex 3 lists vertex 1, but that one, on line 2, does not"},
		{"a.graph", "2 1 1\n2\n1 5\n", "line 2: an edge's weight is missing"},
		{"a.graph", "2 1 0 2\n2\n1\n", "line 1: the header gives each vertex 2 weights"},
		{"a.csv", fourClique, "the extension .hgr or .graph"},
		{"a.txt", "3 3\n2 3\n1 3\n1 2\n", "give --format graph, hgr or edges"},
		{"a.txt", "5 6\n7\n", "line 2: an edge needs two entities"},
		{"a.csv", "from,to,count\na,b,1\nTotal,,1\n", "line 3: the edge has a weight, but no second"},
		{"a.txt", "5 6 -1\n", "line 1: the weight is -1"},
		{"a.csv", "job,machine\na,b\n", "needs --format edges"},
		{"a.csv", "evnt,entity,rate\na,b,1\n", `no column "event"`},
		{"a.csv", "source,target,weight\na,b,much\n", `line 2, column 3 ("weight")`},
		{"a.mtx", "2 2 1\n1 2\n", "line 1: expected a first line"},
		{"a.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 2\n", "ends after 1 of the 2 entries"},
		{"a.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 3\n", "line 3: the column, 3, is out of range"},
		{"a.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2 5\n", "line 3: \"5\" is more than"},
		{"a.csv", "event,entity\nx,\n", "line 2: the entity is empty"},
		{"a.csv", "event,entity,rate\nx,a,fast\n", `line 2, column 3 ("rate"): "fast" is not a number`},
		{"a.csv", "event,entity,rate\nx,a,-1\n", "line 2: the rate is -1"},
		{"a.csv", "event,entity,rate\nx,a,1\nx,b,2\n", `line 3: event "x" has the rate 2, but 1 on line 2`},
	} {
		_, err := read(c[0], c[1])
		if _, ok := errors.AsType[*table.Error](err); !ok || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q: got %v, want %q", c[1], err, c[2])
		}
	}
	if _, err := Read(strings.NewReader(fourClique), "a.graph", HMETIS, table.Options{}); err != nil {
		t.Errorf("with the format given: %v", err)
	}
}

func TestLikelyMistakesGetOneWarningEach(t *testing.T) {
	var warnings []string
	options := table.Options{Warn: func(message string) { warnings = append(warnings, message) }}
	in, err := Read(strings.NewReader("event,entity,count\nx,a,1\n,b,1\n,c,1\n"), "a.csv", CSV, options)
	path := filepath.Join(t.TempDir(), "e.csv")
	if err := errors.Join(err, os.WriteFile(path, []byte("entity\na\naa\nbb\n"), 0o600)); err != nil {
		t.Fatal(err)
	}
	want := []string{`the column "count" is ignored`, "line 3: the event is empty", `line 3: entity "aa" is not in a.csv`}
	if err := in.ReadEntities(path, options); err != nil || !slices.EqualFunc(warnings, want, strings.Contains) {
		t.Errorf("got %q, %v", warnings, err)
	}
}

func TestEntityTables(t *testing.T) {
	const events, numbered = "event,entity\nx,a\nx,b\n", "1 2\n1 2\n"
	for _, c := range [][4]string{
		{"a.csv", events, "entity,weight,node\na,3,\nc,,1\n", "a*3 b*1 c*1@1 x:"},
		{"a.hgr", numbered, "node,entity\n0,2\n", "1 2@0 1:"},
		{"a.hgr", numbered, "entity,node\n3,0\n", `line 2: entity "3" is out of range`},
		{"a.csv", events, "entity,weight\na,1.5\n", "line 2: the weight is 1.5"},
		{"a.csv", events, "entity,weight\na,1\na,2\n", `line 3: entity "a" is already on line 2`},
		{"a.csv", events, "entity,node\na,1\nb,1\n", `e.csv: line 3: entity "b": too little capacity: its pin overfills node 1`},
		{"a.csv", events, "entity,node\na,2\n", `e.csv: line 2: entity "a": bad problem: it is pinned to node 2`},
		{"a.hgr", "1 2 10\n1 2\n0\n6\n", "entity\n", `a.hgr: line 4: entity "2": too little capacity: it weighs 6`},
	} {
		path := filepath.Join(t.TempDir(), "e.csv")
		in, err := read(c[0], c[1])
		if err := errors.Join(err, os.WriteFile(path, []byte(c[2]), 0o600)); err != nil {
			t.Fatal(err)
		}
		in.Capacities = []int64{5, 1}
		if in.Nodes, err = 2, in.ReadEntities(path, table.Options{}); err == nil {
			_, err = placement.Place(t.Context(), in.Problem, placement.Options{})
		}
		got := fmt.Sprint(in.Explain(err))
		if err == nil {
			got = describe(in)
		}
		if !strings.Contains(got, c[3]) {
			t.Errorf("%q: got %s, want %s", c[2], got, c[3])
		}
	}
}

func TestPublicFilesAreRead(t *testing.T) {
	root := os.Getenv("WARPBUS_TESTDATA")
	if root == "" {
		t.Skip("needs WARPBUS_TESTDATA")
	}
	for name, want := range map[string][2]int{
		"4elt.graph": {7434, 43031}, "ibm01.weight.hgr": {12752, 14111},
		"graph_no_newline_windows.graph": {7, 11}, "graph_with_node_and_edge_weights.graph": {8, 11},
		"hypergraph_with_edge_weights_single_pin.hgr": {7, 4}, "hypergraph_with_node_and_edge_weights.hgr": {7, 4},
		"unweighted_hypergraph_duplicated_pins.hgr": {7, 4},
	} {
		if in, err := Open(filepath.Join(root, "placement", name), Detect, table.Options{}); err != nil || [2]int{in.Entities, len(in.Events)} != want {
			t.Errorf("%s: want %v entities and events; error %v", name, want, err)
		}
	}
}

// Whatever a reader accepts must be a problem that can be placed.
func FuzzPlace(f *testing.F) {
	for _, c := range goodFiles {
		f.Add(c.name, c.text)
	}
	f.Fuzz(func(t *testing.T, name, text string) {
		in, err := read(name, text)
		if err != nil || in.Entities > 1000 {
			return
		}
		in.Nodes, in.Capacities = 3, []int64{placement.MaxWeight}
		_, err = placement.Place(t.Context(), in.Problem, placement.Options{Effort: 0.01})
		if _, tooHeavy := errors.AsType[*placement.EntityError](err); err != nil && !tooHeavy {
			t.Error(err)
		}
	})
}

func TestNamesThatLookAlikeGetAWarning(t *testing.T) {
	for rows, want := range map[string]int{
		"a,jet\na,jet\njet,a\n": 0, "a,jet\nb,Jet\nc,JET\n": 1, "a,jet\nb,ｊｅｔ\n": 1, "track,x\ntrack.,y\n": 1,
	} {
		var warnings []string
		options := table.Options{Warn: func(message string) { warnings = append(warnings, message) }}
		_, err := Read(strings.NewReader("event,entity\n"+rows), "t.csv", CSV, options)
		if err != nil || len(warnings) != want || want > 0 && !strings.Contains(warnings[0], "line 3") {
			t.Errorf("%q gave %q, %v", rows, warnings, err)
		}
	}
}
