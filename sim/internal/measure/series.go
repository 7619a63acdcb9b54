package measure

import (
	"cmp"
	"math"
	"math/big"

	"github.com/warpbus/warpbus/internal/bus/wire"
)

// mostRows bounds a series whose period is not given.
const mostRows = 500

// A Sink takes a series. A row's first value is its time.
type Sink interface {
	// Begin comes first. A resumed run has made so many rows before.
	Begin(columns []string, rows uint64) error
	Row(values []float64) error
}

// Sampling says whether and how a node makes a series.
type Sampling struct {
	// Every is the period. If it is 0, a resumed run keeps the one that it had, and any
	// other takes Default. If that is 0 too, there is no series.
	Every, Default int64
	// Sink is nil on a node that only keeps in step with those that write.
	Sink Sink
}

// A Clock is how an engine's series tells its time, and names its own count.
type Clock struct {
	Name   string
	Unit   int64
	Events string
}

type series struct {
	every, due, last int64
	rows             uint64
	before           []interval

	sink Sink
	unit int64
}

// An interval has a tally's count and sum up to the last row.
type interval struct {
	count uint64
	sum   big.Rat
}

// DefaultPeriod is the least of 1, 2, 5, 10, 20 and so on that keeps a series short.
func DefaultPeriod(end int64) int64 {
	for decade := int64(1); end != Never; decade *= 10 {
		for _, period := range [...]int64{decade, 2 * decade, 5 * decade} {
			if (end-1)/period < mostRows {
				return period
			}
		}
	}
	return 0
}

// Period is the one that a node wants.
func (m *Monitor) Period(s Sampling) int64 {
	for _, every := range [...]int64{s.Every, m.series.every} {
		if every > 0 {
			return every
		}
	}
	return s.Default
}

// Sample starts the series at a time, with the period that the nodes have agreed on,
// and returns when its first row is due.
func (m *Monitor) Sample(start, every int64, clock Clock, sink Sink) (due int64, err error) {
	s := &m.series
	if every != s.every {
		if s.every, s.due = every, multipleAfter(max(start-1, s.last), every); start == 0 && every > 0 {
			s.due = 0
		}
	}
	if s.sink, s.unit = sink, clock.Unit; sink == nil || every == 0 {
		return s.due, nil
	}
	var columns Columns
	columns.Add("", clock.Name)
	for _, name := range m.names {
		columns.Add("totals.", name)
	}
	for _, d := range m.plan.declared {
		if d.kind == TallyKind {
			columns.Add("measures.", d.name+".count")
			d.name += ".mean"
		}
		columns.Add("measures.", d.name)
	}
	columns.Add(EnginePrefix, clock.Events)
	return s.due, sink.Begin(columns.Names, s.rows)
}

// NextRow is the first time after t that has a row, or Never.
func (m *Monitor) NextRow(t int64) int64 { return multipleAfter(t, m.series.every) }

func (m *Monitor) sampleUpTo(t int64) error {
	for s := &m.series; s.due <= t && s.due != Never; s.due = m.NextRow(s.due) {
		if err := m.sample(s.due); err != nil {
			return err
		}
	}
	return nil
}

// Finish adds a row for an end that lies between two. It comes after the last Save,
// since a run that is resumed to a later end has no such row.
func (m *Monitor) Finish(end int64) error {
	if s := &m.series; s.every == 0 || end == Never || end <= s.last {
		return nil
	}
	return m.sample(end)
}

func (m *Monitor) sample(at int64) error {
	s := &m.series
	s.last = at
	s.rows++
	row := []float64{ratio(big.NewRat(at, 1), uint64(s.unit))}
	for _, total := range m.totals {
		row = append(row, float64(total))
	}
	for i := range m.whole.measures {
		t, before := &m.whole.measures[i], &s.before[i]
		sum := t.early.sum()
		if sum.Add(sum, t.late.sum()); t.kind != TallyKind {
			row = append(row, rounded(sum))
			continue
		}
		count := t.early.count() + t.late.count()
		row = append(row, float64(count-before.count), ratio(new(big.Rat).Sub(sum, &before.sum), count-before.count))
		before.count = count
		before.sum.Set(sum)
	}
	for i := 1 + len(m.totals); m.partial && i < len(row); i++ {
		row[i] = math.NaN()
	}
	if s.sink == nil {
		return nil
	}
	return s.sink.Row(append(row, float64(m.events)))
}

func (s *series) write(w *wire.Writer) {
	for _, word := range [...]uint64{uint64(s.every), uint64(s.due), uint64(s.last), s.rows} {
		w.Uint(word)
	}
	for i := range s.before {
		w.Uint(s.before[i].count)
		w.Text(s.before[i].sum.String())
	}
}

func (s *series) read(r *wire.Reader) {
	s.every, s.due, s.last, s.rows = int64(r.Uint()), int64(r.Uint()), int64(r.Uint()), r.Uint()
	if s.every < 0 || s.due < 0 {
		r.Fail()
	}
	for i := range s.before {
		s.before[i].count = r.Uint()
		if _, ok := s.before[i].sum.SetString(r.Text()); !ok {
			r.Fail()
		}
	}
}

// EnginePrefix goes before a name of the engine's that a model has taken.
const EnginePrefix = "warpbus_"

// Columns are names that all differ.
type Columns struct {
	Names []string
	taken map[string]bool
}

// Add adds a name, with a prefix if it is taken, and returns it.
func (c *Columns) Add(prefix, name string) string {
	if c.taken == nil {
		c.taken = map[string]bool{}
	}
	for c.taken[name] {
		name = cmp.Or(prefix, "_") + name
	}
	c.Names, c.taken[name] = append(c.Names, name), true
	return name
}
