// Package placefile reads placement problems: tables of events and entities,
// hMETIS hypergraphs, METIS graphs and recorded runs. Faults in a file are of
// type *table.Error.
package placefile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/internal/text/table"
	"github.com/warpbus/warpbus/placement"
)

// A Format is a kind of file.
type Format string

// The formats. Detect goes by the extension, and takes any that it does not know for CSV.
const (
	Detect Format = ""
	CSV    Format = "csv"
	HMETIS Format = "hgr"
	METIS  Format = "graph"
)

// An Input is a problem without its nodes, and what its file calls things.
type Input struct {
	placement.Problem
	file     string
	open     bool // to entities that the file does not name
	measured bool // from a recorded run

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
	stated := format != Detect
	if !stated {
		format = Format(strings.ToLower(strings.TrimPrefix(filepath.Ext(name), ".")))
	}
	if format != HMETIS && format != METIS {
		return readCSV(r, name, options)
	}
	text, err := readText(r, options)
	if err != nil {
		return nil, table.FileError(name, err)
	}
	return readNumbered(name, text, format, stated)
}

// EntityName is an entity's name, or its number from 1.
func (in *Input) EntityName(entity int) string { return nameOf(in.entityNames, entity) }

// EventName is an event's name, or its number from 1. In a recorded run it is the
// names of its two entities.
func (in *Input) EventName(event int) string {
	if in.measured {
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
