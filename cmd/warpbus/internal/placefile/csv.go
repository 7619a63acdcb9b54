package placefile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/warpbus/warpbus/internal/text/table"
	"github.com/warpbus/warpbus/internal/text/textfile"
	"github.com/warpbus/warpbus/placement"
)

// An optional is a column of numbers that a table may lack, and a row may leave empty.
type optional struct {
	index  int // -1 if there is no such column
	values *table.NumberColumn
}

func optionalColumn(t *table.Table, name string) (optional, error) {
	index, err := t.Column(name)
	if errors.Is(err, table.ErrNoColumn) {
		return optional{index: -1}, nil
	}
	if err != nil {
		return optional{}, err
	}
	values, err := t.Numbers(name)
	return optional{index, values}, err
}

func (c optional) value(row table.Row) (value float64, given bool, err error) {
	if c.index < 0 || strings.TrimSpace(row.Cells[c.index]) == "" {
		return 0, false, nil
	}
	value, err = c.values.Value(row)
	return value, err == nil, err
}

// warnOfOtherColumns keeps a misspelled optional column from going unnoticed.
func warnOfOtherColumns(file string, row table.Row, options table.Options, known string, used ...int) {
	for i, name := range row.Names {
		if name != "" && !slices.Contains(used, i) && options.Warn != nil {
			options.Warn(fmt.Sprintf("%s: the column %.40q is ignored; only %s are read", file, name, known))
			return
		}
	}
}

const skippedUnits = "the row names no entity and has no number, and is skipped as a row of units"

// isUnits judges a first row by the fault of its number, and by its names.
func isUnits(notNumber error, names ...string) bool {
	return notNumber != nil && strings.Trim(strings.Join(names, ""), "-()[]") == ""
}

type warner func(at source, message string)

func warnOnce(options table.Options) warner {
	return func(at source, message string) {
		if options.Warn != nil {
			options.Warn(at.errorf("%s", message).Error())
			options.Warn = nil
		}
	}
}

// key makes one name of the ways to encode the same text.
func key(name string) string { return norm.NFC.String(name) }

// lookalikes warns, once, of two names that may be slips for one.
type lookalikes struct {
	latest map[string]string // by a spelling that they share
	warn   warner
}

func newLookalikes(options table.Options) lookalikes {
	return lookalikes{map[string]string{}, warnOnce(options)}
}

// add takes each name once.
func (l lookalikes) add(name string, at source) {
	shared := strings.TrimRight(strings.ToLower(norm.NFKC.String(name)), ".")
	if other, taken := l.latest[shared]; taken {
		l.warn(at, fmt.Sprintf("%.60q and %.60q look alike, and are read as two names", other, name))
	}
	l.latest[shared] = name
}

type csvReader struct {
	*Input
	event, entity              int
	rate                       optional
	warn                       warner
	eventByName                map[string]int
	alikeEvents, alikeEntities lookalikes
	rateLine                   []int // of each event; 0 while it has the default
}

func readCSV(text *textfile.Text, name string, options table.Options) (*Input, error) {
	t, err := table.Delimited(text, name, []string{"event", "entity"}, options)
	if err != nil {
		return nil, err
	}
	c := csvReader{Input: newNamedInput(name), eventByName: map[string]int{}, warn: warnOnce(options)}
	c.open, c.alikeEvents, c.alikeEntities = true, newLookalikes(options), newLookalikes(options)
	var faults [3]error
	c.event, faults[0] = t.Column("event")
	c.entity, faults[1] = t.Column("entity")
	c.rate, faults[2] = optionalColumn(t, "rate")
	if err := errors.Join(faults[:]...); err != nil {
		return nil, err
	}
	for row, err := range t.Rows() {
		if err != nil {
			return nil, err
		}
		if c.Entities == 0 {
			warnOfOtherColumns(name, row, options, "event, entity and rate", c.event, c.entity, c.rate.index)
		}
		if err := c.addRow(row); err != nil {
			return nil, err
		}
	}
	return c.Input, nil
}

func newNamedInput(file string) *Input {
	return &Input{file: file, entityNames: []string{}, entityByName: map[string]int{}}
}

// addEntity returns the number of the named entity, which it adds if it is new.
func (in *Input) addEntity(name string) int {
	entity, known := in.entityByName[key(name)]
	if !known {
		name, entity = strings.Clone(name), in.Entities
		in.entityByName[key(name)], in.entityNames = entity, append(in.entityNames, name)
		in.Entities++
	}
	return entity
}

func (c *csvReader) addRow(row table.Row) error {
	at := source{c.file, row.Line}
	rate, given, err := c.rate.value(row)
	if c.Entities == 0 && isUnits(err, row.Cells[c.event], row.Cells[c.entity]) {
		c.warn(at, skippedUnits)
		return nil
	}
	if row.Cells[c.entity] == "" {
		return at.errorf("the entity is empty")
	}
	before := c.Entities
	entity, name := c.addEntity(row.Cells[c.entity]), row.Cells[c.event]
	if c.Entities > placement.MaxEntities {
		return at.errorf("there are over %d entities, which is the limit", placement.MaxEntities)
	}
	if c.Entities > before {
		c.alikeEntities.add(c.EntityName(entity), at)
	}
	if name == "" {
		// Merged cells in a spreadsheet look like this too.
		c.warn(at, "the event is empty, so this row and any like it only name an entity")
		return nil
	}
	e, known := c.eventByName[key(name)]
	if !known {
		name, e = strings.Clone(name), len(c.Events)
		c.eventByName[key(name)], c.eventNames = e, append(c.eventNames, name)
		c.alikeEvents.add(name, at)
		c.Events, c.rateLine = append(c.Events, placement.Event{Rate: 1}), append(c.rateLine, 0)
	}
	event := &c.Events[e]
	event.Entities = append(event.Entities, entity)
	switch {
	case !given:
		return err
	case rate < 0 || rate > placement.MaxRate:
		return at.errorf("the rate is %v, and must be from 0 to %v", rate, placement.MaxRate)
	case c.rateLine[e] == 0:
		event.Rate, c.rateLine[e] = rate, row.Line
	case rate != event.Rate:
		return at.errorf("event %.60q has the rate %v, but %v on line %d; an event has one rate, so give it once or make two events",
			name, rate, event.Rate, c.rateLine[e])
	}
	return nil
}
