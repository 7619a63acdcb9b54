package study

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/warpbus/warpbus/internal/text/table"
	"github.com/warpbus/warpbus/internal/text/terminal"
	"github.com/warpbus/warpbus/sim/internal/measure"
)

// Results are the outcomes of a plan's runs, with nil for those not yet made.
type Results struct {
	Plan     *Plan
	Outcomes []*Outcome
	// Kept counts those that were made before the study was started again.
	Kept int
}

// A source is where an outcome has a figure.
type source uint8

const (
	fromTotals source = iota
	fromMeasures
	fromEngine
)

// prefixes go before a name that an earlier column has.
var prefixes = [...]string{"totals.", "measures.", measure.EnginePrefix}

type figure struct {
	source source
	name   string
}

type column struct {
	figure
	heading string
	minor   bool
}

func (o *Outcome) values(yield func(source, Value) bool) {
	for _, name := range slices.Sorted(maps.Keys(o.Totals)) {
		if !yield(fromTotals, Value{Name: name, Number: measure.Number(o.Totals[name])}) {
			return
		}
	}
	for i, values := range [...][]Value{o.Measures, o.Engine} {
		for _, v := range values {
			if !yield(fromMeasures+source(i), v) {
				return
			}
		}
	}
}

// Made yields the outcomes that there are.
func (r *Results) Made(yield func(*Outcome) bool) {
	for _, o := range r.Outcomes {
		if o != nil && !yield(o) {
			return
		}
	}
}

// Count returns how many runs have been made, and how many of those have failed.
func (r *Results) Count() (made, failed int) {
	for o := range r.Made {
		if made++; o.Failure != "" {
			failed++
		}
	}
	return made, failed
}

// runHeadings names the seed and the swept flags.
func (r *Results) runHeadings() *measure.Columns {
	headings := new(measure.Columns)
	headings.Add("", "seed")
	for _, s := range r.Plan.Sweeps {
		headings.Add("", s.Flag)
	}
	return headings
}

func (r *Results) runCells(o *Outcome) []string {
	run := r.Plan.Run(o.Run)
	cells := []string{strconv.FormatUint(run.Seed, 10)}
	for _, f := range run.Flags {
		cells = append(cells, f[1])
	}
	return cells
}

// columns lists every figure that any run has, since a flag may change which there are.
func (r *Results) columns() (columns []column, headings *measure.Columns) {
	known := map[figure]bool{}
	for o := range r.Made {
		for from, v := range o.values {
			if f := (figure{from, v.Name}); !known[f] {
				columns, known[f] = append(columns, column{figure: f, minor: v.Minor}), true
			}
		}
	}
	slices.SortStableFunc(columns, func(a, b column) int { return int(a.source) - int(b.source) })
	headings = r.runHeadings()
	headings.Add("flags.", "digest")
	for i := range columns {
		columns[i].heading = headings.Add(prefixes[columns[i].source], columns[i].name)
	}
	return columns, headings
}

// writeRow keeps a spreadsheet from taking a cell for a formula. The writer keeps any error.
func writeRow(w *csv.Writer, cells []string) {
	inert := make([]string, len(cells))
	for i, cell := range cells {
		inert[i] = table.InertCell(cell)
	}
	_ = w.Write(inert)
}

// WriteCSV writes a row for each run that has been made. The writer keeps any error.
func (r *Results) WriteCSV(out *bufio.Writer) {
	w := csv.NewWriter(out)
	defer w.Flush()
	columns, headings := r.columns()
	_, failed := r.Count()
	if failed > 0 {
		headings.Add(measure.EnginePrefix, "error")
	}
	writeRow(w, headings.Names)
	for o := range r.Made {
		cells, texts := append(r.runCells(o), o.Digest), map[figure]string{}
		for from, v := range o.values {
			if texts[figure{from, v.Name}] = v.Number.String(); from == fromTotals {
				texts[figure{from, v.Name}] = strconv.FormatInt(o.Totals[v.Name], 10)
			}
		}
		for _, c := range columns {
			cells = append(cells, texts[c.figure])
		}
		if reason, _, _ := strings.Cut(o.Failure, "\n"); failed > 0 {
			cells = append(cells, reason)
		}
		writeRow(w, cells)
	}
}

func (r *Results) point(number int) []*Outcome {
	return r.Outcomes[number*r.Plan.Replications:][:r.Plan.Replications]
}

// estimates has one for each point and column.
func (r *Results) estimates(columns []column) []map[figure]Estimate {
	all, e := make([]map[figure]Estimate, r.Plan.Points()), estimator{}
	for point := range all {
		samples := map[figure][]float64{}
		for _, o := range r.point(point) {
			if o == nil {
				continue
			}
			for from, v := range o.values {
				samples[figure{from, v.Name}] = append(samples[figure{from, v.Name}], float64(v.Number))
			}
		}
		all[point] = map[figure]Estimate{}
		for _, c := range columns {
			all[point][c.figure] = e.estimate(samples[c.figure])
		}
	}
	return all
}

func (r *Results) flagsOf(point int) [][2]string {
	return r.Plan.Run(point * r.Plan.Replications).Flags
}

// WriteJSON writes one line. With no sweep it has the means under "measures", where a
// single run has its own.
func (r *Results) WriteJSON(w io.Writer) error {
	type point struct {
		Flags     map[string]string   `json:"flags"`
		Estimates map[string]Estimate `json:"estimates"`
	}
	var line struct {
		Runs     int                       `json:"runs"`
		Failed   int                       `json:"failed"`
		Kept     int                       `json:"kept"`
		Points   []point                   `json:"points"`
		Measures map[string]measure.Number `json:"measures,omitempty"`
	}
	line.Runs, line.Failed = r.Count()
	line.Kept, line.Measures = r.Kept, map[string]measure.Number{}
	columns, _ := r.columns()
	for number, estimates := range r.estimates(columns) {
		p := point{map[string]string{}, map[string]Estimate{}}
		for _, f := range r.flagsOf(number) {
			p.Flags[f[0]] = f[1]
		}
		for _, c := range columns {
			if p.Estimates[c.heading] = estimates[c.figure]; len(r.Plan.Sweeps) == 0 {
				line.Measures[c.heading] = estimates[c.figure].Mean
			}
		}
		line.Points = append(line.Points, p)
	}
	return json.NewEncoder(w).Encode(line)
}

// major leaves out the minor figures, unless there are no others.
func major(columns []column) []column {
	if !slices.ContainsFunc(columns, func(c column) bool { return !c.minor }) {
		return columns
	}
	return slices.DeleteFunc(slices.Clone(columns), func(c column) bool { return c.minor })
}

// WriteTable writes the estimates for people: of a sweep, only the major ones.
func (r *Results) WriteTable(out io.Writer) error {
	columns, _ := r.columns()
	estimates, w := r.estimates(columns), tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	row := func(cells ...string) {
		for i := range cells {
			cells[i] = terminal.Printable(cells[i], "")
		}
		fmt.Fprintln(w, strings.TrimRight(strings.Join(cells, "\t"), "\t"))
	}
	headings := append(append([]string{""}, r.runHeadings().Names[1:]...), "mean", "95% interval")
	if r.Plan.Replications == 1 {
		headings = append(headings[:len(headings)-2], "value")
	}
	if row(headings...); len(r.Plan.Sweeps) > 0 {
		columns = major(columns)
	}
	for _, c := range columns {
		for point := range estimates {
			e, cells := estimates[point][c.figure], []string{""}
			if point == 0 {
				cells[0] = c.heading
			}
			for _, f := range r.flagsOf(point) {
				cells = append(cells, f[1])
			}
			interval := ""
			if !math.IsNaN(float64(e.HalfWidth)) {
				interval = e.Low.Brief() + " to " + e.High.Brief()
			}
			if e.Runs < r.Plan.Replications && e.Runs > 0 {
				interval = strings.TrimSpace(fmt.Sprintf("%s (from %d of the runs)", interval, e.Runs))
			}
			row(append(cells, e.Mean.Brief(), interval)...)
		}
	}
	made, failed := r.Count()
	fmt.Fprintf(w, "%d runs, with the seeds %d to %d", made, r.Plan.Seed, r.Plan.Seed+uint64(r.Plan.Replications-1))
	if failed > 0 {
		fmt.Fprintf(w, "; %d failed, and are left out", failed)
	}
	fmt.Fprintln(w)
	return w.Flush()
}
