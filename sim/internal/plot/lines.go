package plot

import (
	"bufio"
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const (
	mostPanels = 24
	// Up to so many points of a line are marked, and have bars for their intervals.
	mostMarks   = 40
	legendRow   = 20
	legendWidth = 300
)

// colours are those of Okabe and Ito, which most people can tell apart.
var colours = [...]string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"}

var dashes = [...]string{"none", "6 3", "2 3"}

// A Chart is panels that share their horizontal axis, and the names of their lines.
type Chart struct {
	Title string
	X     Axis
	// Ticks, if set, names the values 0, 1, 2 and so on of that axis.
	Ticks  []string
	Legend []string
	Panels []Panel
}

// A Panel shows one quantity.
type Panel struct {
	Label string
	Lines []Line
}

// A Line has a value for each of the chart's, or NaN for none. Margins, if set, has the
// half-width of each one's interval.
type Line struct{ Values, Margins []float64 }

func finite(v float64) bool { return v-v == 0 }

func (l Line) margin(i int) float64 {
	if l.Margins == nil || !finite(l.Margins[i]) {
		return 0
	}
	return l.Margins[i]
}

// Write draws the chart, two panels to a row. The writer keeps any error.
func (h *Chart) Write(w *bufio.Writer) {
	panels, title := h.Panels, h.Title
	if len(panels) > mostPanels {
		panels, title = panels[:mostPanels], fmt.Sprintf("%s: %d of %d", title, mostPanels, len(panels))
	}
	across := max(1, min(2, len(panels)))
	perRow := across * panelWidth / legendWidth
	head := titleHeight + (len(h.Legend)+perRow-1)/perRow*legendRow
	c := begin(w, title, across*panelWidth, head+(len(panels)+1)/2*panelHeight)
	for i, name := range h.Legend {
		x, y := i%perRow*legendWidth+left/2, titleHeight+i/perRow*legendRow+legendRow/2
		c.put(`<path d="M%d %dh24" %s/><text x="%d" y="%d" text-anchor="start">%s</text>`, x, y, stroke(i), x+30, y+4, text(name))
	}
	for i, p := range panels {
		var values []float64
		for _, l := range p.Lines {
			for j, v := range l.Values {
				values = append(values, v-l.margin(j), v+l.margin(j))
			}
		}
		c.put(`<g transform="translate(%d %d)">`, i%2*panelWidth+left, head+i/2*panelHeight+top)
		x, y := c.frame(h.X, Axis{p.Label, slices.DeleteFunc(values, func(v float64) bool { return !finite(v) })}, h.Ticks)
		for j, l := range p.Lines {
			c.line(l, j, h.X.Values, x, y)
		}
		c.put(`</g>`)
	}
	c.put(`</svg>`)
}

func stroke(line int) string {
	return fmt.Sprintf(`fill="none" stroke="%s" stroke-width="1.5" stroke-dasharray="%s"`, colours[line%len(colours)], dashes[line/len(colours)%len(dashes)])
}

func (c canvas) line(l Line, number int, xs []float64, across, up scale) {
	colour := colours[number%len(colours)]
	point := func(i int, side float64) string {
		return fmt.Sprintf("%.1f %.1f", across.place(xs[i])*plotWidth, (1-up.place(l.Values[i]+side*l.margin(i)))*plotHeight)
	}
	var known []int
	for i, v := range l.Values {
		if finite(v) {
			known = append(known, i)
		}
	}
	if len(known) == 0 {
		return
	}
	slices.SortStableFunc(known, func(a, b int) int { return cmp.Compare(xs[a], xs[b]) })
	path := func(side float64) (points []string) {
		for _, i := range known {
			points = append(points, point(i, side))
		}
		return points
	}
	c.put(`<path d="M%s" %s/>`, strings.Join(path(0), "L"), stroke(number))
	if len(known) <= mostMarks {
		for _, i := range known {
			c.put(`<path d="M%[1]sm-4 0h8m-4 0L%[2]sm-4 0h8" fill="none" stroke="%[3]s"/>`, point(i, -1), point(i, 1), colour)
			c.put(`<circle transform="translate(%s)" r="3" fill="%s"><title>%.6g ± %.3g</title></circle>`, point(i, 0), colour, l.Values[i], l.margin(i))
		}
	} else if l.Margins != nil {
		upper := path(1)
		slices.Reverse(upper)
		c.put(`<path d="M%sZ" fill="%s" fill-opacity="0.2"/>`, strings.Join(append(path(-1), upper...), "L"), colour)
	}
}
