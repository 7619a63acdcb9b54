package placefile

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/warpbus/warpbus/internal/text/table"
	"github.com/warpbus/warpbus/placement"
)

// Pin holds an entity to a node. Errors say that flag asked for it.
func (in *Input) Pin(name string, node int, flag string) error {
	from := source{file: flag}
	entity, err := in.find(name, from)
	if err != nil {
		return err
	}
	return in.pin(entity, node, from)
}

func (in *Input) find(name string, from source) (int, error) {
	if in.entityNames != nil {
		if entity, known := in.entityByName[key(name)]; known {
			return entity, nil
		}
		return 0, from.errorf("%s has no entity %.60q", in.file, name)
	}
	number, err := strconv.Atoi(name)
	if err != nil || number < 1 || number > in.Entities {
		return 0, from.errorf("entity %.60q is out of range: those of %s are numbered from 1 to %d", name, in.file, in.Entities)
	}
	return number - 1, nil
}

func (in *Input) pin(entity, node int, from source) error {
	if in.Pinned == nil {
		in.Pinned, in.pinFrom = map[int]int{}, map[int]source{}
	}
	if earlier, pinned := in.Pinned[entity]; pinned && earlier != node {
		return from.errorf("entity %q is already pinned to node %d", in.EntityName(entity), earlier)
	}
	in.Pinned[entity], in.pinFrom[entity] = node, from
	return nil
}

// ReadEntities adds the weights and pins in a table of entity[,weight][,node].
// Where the events came from a table, it may name entities that have none.
func (in *Input) ReadEntities(path string, options table.Options) error {
	t, err := table.Open(path, []string{"entity"}, options)
	if err != nil {
		return err
	}
	defer func() { _ = t.Close() }() // only read from
	r := entityReader{Input: in, path: path, lines: map[int]int{}, warn: warnOnce(options)}
	var faults [3]error
	r.name, faults[0] = t.Column("entity")
	r.weight, faults[1] = optionalColumn(t, "weight")
	r.node, faults[2] = optionalColumn(t, "node")
	if err := errors.Join(faults[:]...); err != nil {
		return err
	}
	for row, err := range t.Rows() {
		if err != nil {
			return err
		}
		if len(r.lines) == 0 {
			warnOfOtherColumns(path, row, options, "entity, weight and node", r.name, r.weight.index, r.node.index)
		}
		if err := r.addRow(row); err != nil {
			return err
		}
	}
	if in.Weights != nil && len(in.Weights) < in.Entities {
		in.setWeight(in.Entities-1, 1, source{})
	}
	return nil
}

type entityReader struct {
	*Input
	path         string
	name         int
	weight, node optional
	warn         warner
	lines        map[int]int // of the entities so far
}

func (r entityReader) addRow(row table.Row) error {
	at, name := source{r.path, row.Line}, row.Cells[r.name]
	if name == "" {
		return at.errorf("the entity is empty")
	}
	if known := r.Entities; r.open && r.addEntity(name) == known {
		r.warn(at, fmt.Sprintf("entity %.60q is not in %s; it and any like it are placed as entities with no events", name, r.file))
	}
	entity, err := r.find(name, at)
	if err != nil {
		return err
	}
	if line, repeated := r.lines[entity]; repeated {
		return at.errorf("entity %.60q is already on line %d", name, line)
	}
	r.lines[entity] = row.Line
	weight, given, err := r.weight.whole(row, at, "weight", placement.MaxWeight)
	if err != nil {
		return err
	}
	if given {
		r.setWeight(entity, weight, at)
	}
	node, given, err := r.node.whole(row, at, "node", placement.MaxNodes-1)
	if !given {
		return err
	}
	return r.pin(entity, int(node), at)
}

func (c optional) whole(row table.Row, at source, what string, most int64) (int64, bool, error) {
	value, given, err := c.value(row)
	if given && (value < 0 || value > float64(most) || value != math.Trunc(value)) {
		return 0, false, at.errorf("the %s is %v, and must be a whole number from 0 to %d", what, value, most)
	}
	return int64(value), given, err
}
