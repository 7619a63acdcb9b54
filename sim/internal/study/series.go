package study

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/sim/internal/measure"
	"github.com/warpbus/warpbus/sim/internal/plot"
)

// A SeriesFile writes each row of one run's series as it comes.
type SeriesFile struct {
	Path string
	file *os.File
	rows *csv.Writer
}

// Begin makes the file, or empties it.
func (f *SeriesFile) Begin(columns []string) (err error) {
	if err = f.Close(); err == nil {
		f.file, err = os.Create(f.Path)
	}
	if err != nil {
		return fmt.Errorf("writing the series: %w", err)
	}
	f.rows = csv.NewWriter(f.file)
	return f.write(columns)
}

// Row writes one.
func (f *SeriesFile) Row(values []float64) error { return f.write(texts(numbers(values))) }

func (f *SeriesFile) write(cells []string) error {
	writeRow(f.rows, cells)
	if f.rows.Flush(); f.rows.Error() != nil {
		return fmt.Errorf("writing the series: %w", f.rows.Error())
	}
	return nil
}

// Close may be called at any time.
func (f *SeriesFile) Close() error {
	file := f.file
	if f.file = nil; file == nil {
		return nil
	}
	return file.Close()
}

func texts(row []measure.Number) []string {
	cells := make([]string, len(row))
	for i, n := range row {
		cells[i] = n.String()
	}
	return cells
}

// seriesColumns lists those of all runs, with the engine's count last.
func (r *Results) seriesColumns() (names []string) {
	for o := range r.Made {
		if o.Series == nil || slices.Equal(names, o.Series.Columns) {
			continue
		}
		if names == nil {
			names = slices.Clone(o.Series.Columns)
		}
		for _, name := range o.Series.Columns {
			if !slices.Contains(names, name) {
				names = slices.Insert(names, len(names)-1, name)
			}
		}
	}
	return names
}

// WriteSeries writes the series of all runs, each row after its run's seed and flags.
// The writer keeps any error.
func (r *Results) WriteSeries(out *bufio.Writer) {
	w, headings, names := csv.NewWriter(out), r.runHeadings(), r.seriesColumns()
	defer w.Flush()
	for _, name := range names {
		headings.Add("series.", name)
	}
	writeRow(w, headings.Names)
	for o := range r.Made {
		if o.Series == nil {
			continue
		}
		run, places := r.runCells(o), make([]int, len(o.Series.Columns))
		for i, name := range o.Series.Columns {
			places[i] = len(run) + slices.Index(names, name)
		}
		for _, row := range o.Series.Rows {
			cells := append(slices.Clone(run), make([]string, len(names))...)
			for i, n := range row {
				cells[places[i]] = n.String()
			}
			writeRow(w, cells)
		}
	}
}

// Chart draws a sweep's major figures against its first flag or, with no sweep, the mean
// of the series.
func (r *Results) Chart(title string) *plot.Chart {
	if r.Plan.Replications > 1 {
		title = fmt.Sprintf("%s: means of %d runs, 95%% intervals", title, r.Plan.Replications)
	}
	if len(r.Plan.Sweeps) == 0 {
		return r.seriesChart(title)
	}
	first := r.Plan.Sweeps[0]
	chart, lines := &plot.Chart{Title: title}, r.Plan.Points()/len(first.Values)
	chart.X, chart.Ticks = axisOf(first)
	for line := 0; line < lines && len(r.Plan.Sweeps) > 1; line++ {
		chart.Legend = append(chart.Legend, label(r.flagsOf(line)[1:]))
	}
	columns, _ := r.columns()
	estimates := r.estimates(columns)
	for _, c := range major(columns) {
		panel := plot.Panel{Label: c.heading, Lines: make([]plot.Line, lines)}
		for point := range estimates {
			extend(&panel.Lines[point%lines], estimates[point][c.figure])
		}
		chart.Panels = append(chart.Panels, panel)
	}
	return chart
}

func extend(l *plot.Line, e Estimate) {
	l.Values, l.Margins = append(l.Values, float64(e.Mean)), append(l.Margins, float64(e.HalfWidth))
}

// axisOf places values by their size if all are numbers or durations, and else in order.
func axisOf(s Sweep) (axis plot.Axis, ticks []string) {
	axis.Label = s.Flag
	for _, text := range s.Values {
		number, isDuration := parseNumber(text)
		if number == nil {
			axis, ticks = plot.Axis{Label: s.Flag}, s.Values
			break
		}
		value, _ := number.Float64()
		if axis.Values = append(axis.Values, value); isDuration {
			axis.Label = s.Flag + " (s)"
		}
	}
	for i := range ticks {
		axis.Values = append(axis.Values, float64(i))
	}
	return inUnits(axis), ticks
}

// inUnits turns an axis of many seconds into one of minutes, hours or days.
func inUnits(axis plot.Axis) plot.Axis {
	name, seconds := strings.CutSuffix(axis.Label, " (s)")
	for _, unit := range []struct {
		name    string
		seconds float64
	}{{"days", 86400}, {"h", 3600}, {"min", 60}} {
		if seconds && len(axis.Values) > 0 && slices.Max(axis.Values) >= 5*unit.seconds {
			for i := range axis.Values {
				axis.Values[i] /= unit.seconds
			}
			axis.Label = name + " (" + unit.name + ")"
			break
		}
	}
	return axis
}

func (r *Results) seriesChart(title string) *plot.Chart {
	names, chart, e := r.seriesColumns(), &plot.Chart{Title: title}, estimator{}
	if len(names) == 0 {
		return chart
	}
	rowsAt := map[measure.Number]map[string][]float64{}
	for o := range r.Made {
		for i := 0; o.Series != nil && i < len(o.Series.Rows); i++ {
			row := o.Series.Rows[i]
			if rowsAt[row[0]] == nil {
				rowsAt[row[0]], chart.X.Values = map[string][]float64{}, append(chart.X.Values, float64(row[0]))
			}
			for j, name := range o.Series.Columns {
				rowsAt[row[0]][name] = append(rowsAt[row[0]][name], float64(row[j]))
			}
		}
	}
	slices.Sort(chart.X.Values)
	for i, name := range names[1:] {
		tally, counts := strings.CutSuffix(name, ".count")
		if (counts && slices.Contains(names, tally+".mean")) || (i > 0 && i == len(names)-2) {
			continue // the engine's own count is drawn only if there is nothing else
		}
		var line plot.Line
		for _, at := range chart.X.Values {
			extend(&line, e.estimate(rowsAt[measure.Number(at)][name]))
		}
		chart.Panels = append(chart.Panels, plot.Panel{Label: name, Lines: []plot.Line{line}})
	}
	if chart.X.Label = names[0]; names[0] == "time" {
		chart.X.Label += " (s)"
	}
	chart.X = inUnits(chart.X)
	return chart
}
