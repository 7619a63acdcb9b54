// Package placefile reads placement problems: tables of events and entities, edge lists,
// hMETIS hypergraphs, METIS graphs, Matrix Market files and recorded runs. Faults in a
// file are of type *table.Error.
package placefile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/internal/text/table"
	"github.com/warpbus/warpbus/internal/text/textfile"
	"github.com/warpbus/warpbus/placement"
)

// A Format is a kind of file.
type Format string

// The formats. Detect goes by the extension, and takes any that it does not know for CSV,
// which is a table of events or an edge list.
const (
	Detect       Format = ""
	CSV          Format = "csv"
	HMETIS       Format = "hgr"
	METIS        Format = "graph"
	Edges        Format = "edges"
	MatrixMarket Format = "mtx"
)

var byExtension = map[string]Format{
	".hgr": HMETIS, ".graph": METIS, ".mgraph": METIS, ".metis": METIS, ".mtx": MatrixMarket, ".edges": Edges, ".edgelist": Edges, ".el": Edges,
}

// Known reports whether there is such a format.
func (f Format) Known() bool { return f == Detect || f == CSV || byExtension["."+string(f)] == f }

// An Input is a problem without its nodes, and what its file calls things.
type Input struct {
	placement.Problem
	file   string
	open   bool // to entities that the file does not name
	paired bool // each event is all that passes between two entities

	// In numbered formats these are nil.
	entityNames, eventNames []string
	entityByName            map[string]int

	weightFrom []source // nil without weights
	pinFrom    map[int]source
}

// A source is where something was stated. line is 0 for a flag.
type source struct {
	file string
	line int
}

func (s source) errorf(format string, args ...any) error {
	return &table.Error{File: s.file, Line: s.line, Err: fmt.Errorf(format, args...)}
}

// Open reads a file.
func Open(path string, format Format, options table.Options) (*Input, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, table.FileError(path, err)
	}
	defer func() { _ = f.Close() }() // only read from
	return Read(f, path, format, options)
}

// Read reads a stream, which errors and Detect know by name.
func Read(r io.Reader, name string, format Format, options table.Options) (*Input, error) {
	text, err := textfile.Load(r, name, options.Encoding)
	if err != nil {
		return nil, table.FileError(name, err)
	}
	defer func() { _ = text.Close() }() // only read from
	head, err := text.Head(1 << 10)
	if err = cmp.Or(err, text.CheckLines()); err != nil {
		return nil, table.FileError(name, err)
	}
	stated := format != Detect
	if !stated {
		if format = byExtension[strings.ToLower(filepath.Ext(text.Name))]; isMatrixMarket(head) {
			format = MatrixMarket
		}
	}
	switch {
	case format == Detect || format == CSV:
		return readTable(text, name, options)
	case strings.Contains(head, "\x00"):
		return nil, source{file: name}.errorf("this is not plain text; unpack it if it is compressed, or give --encoding, such as utf-16le")
	case format == Edges:
		return readEdges(text, name, options, true)
	case format == MatrixMarket:
		s := newScanner(name, text, "%", options)
		return s.accept(readMatrix(s))
	}
	return readNumbered(name, text, format, stated, options)
}

// readTable reads events and their entities, or else an edge list.
func readTable(text *textfile.Text, name string, options table.Options) (*Input, error) {
	const forms = "a table needs the header event,entity[,rate] or source,target[,weight], " +
		"an edge list of names with no header needs --format edges, and a file for METIS or hMETIS the extension .hgr or .graph"
	in, lack := readCSV(text, name, options)
	if !errors.Is(lack, table.ErrNoColumn) {
		return in, lack
	}
	if isFlawless(readMETIS, name, text) || isFlawless(readHMETIS, name, text) {
		return nil, source{file: name}.errorf("the first line fits the rest as a header of METIS or hMETIS: " +
			"give it the extension .hgr or .graph, or give --format graph, hgr or edges")
	}
	in, err := readEdges(text, name, options, false)
	if errors.Is(err, errNoEdges) {
		err = fmt.Errorf("%w; %s", lack, forms)
	}
	return in, err
}

// EntityName is an entity's name, or its number from 1.
func (in *Input) EntityName(entity int) string { return nameOf(in.entityNames, entity) }

// EventName is an event's name, or its number from 1. In a recorded run, an edge list
// or a square matrix it is the names of its two entities.
func (in *Input) EventName(event int) string {
	if in.paired {
		pair := in.Events[event].Entities
		return in.EntityName(pair[0]) + " <-> " + in.EntityName(pair[1])
	}
	return nameOf(in.eventNames, event)
}

func nameOf(names []string, i int) string {
	if names == nil {
		return strconv.Itoa(i + 1)
	}
	return names[i]
}

// Explain restates an error of placement.Place with the file's names and lines.
func (in *Input) Explain(err error) error {
	fault, ok := errors.AsType[*placement.EntityError](err)
	if !ok {
		if errors.Is(err, placement.ErrCapacity) {
			return &table.Error{File: in.file, Err: err}
		}
		return err
	}
	from, pinned := in.pinFrom[fault.Entity]
	if !pinned && in.weightFrom != nil {
		from = in.weightFrom[fault.Entity]
	}
	if from.file == "" {
		from.file = in.file
	}
	return from.errorf("entity %q: %w", in.EntityName(fault.Entity), fault.Err)
}

func (in *Input) setWeight(entity int, weight int64, from source) {
	for len(in.Weights) <= entity {
		in.Weights, in.weightFrom = append(in.Weights, 1), append(in.weightFrom, source{})
	}
	in.Weights[entity], in.weightFrom[entity] = weight, from
}
