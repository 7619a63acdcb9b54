// Package plot draws scatter plots and line charts as SVG.
package plot

import (
	"bufio"
	"fmt"
	"html"
	"math"
	"slices"
	"strconv"

	"github.com/warpbus/warpbus/internal/text/terminal"
)

// An Axis is one coordinate of every point.
type Axis struct {
	Label  string
	Values []float64
}

// Sizes are in pixels. A panel includes its margins.
const (
	panelWidth, panelHeight  = 600, 420
	left, right, top, bottom = 100, 30, 10, 55
	titleHeight              = 36
	longestLabel             = 48
	plotWidth, plotHeight    = panelWidth - left - right, panelHeight - top - bottom
)

// Scatter draws a panel for each pair of axes, in a triangle. The writer keeps any error.
func Scatter(w *bufio.Writer, title string, axes []Axis) {
	side := max(1, len(axes)-1)
	c := begin(w, title, side*panelWidth, side*panelHeight+titleHeight)
	for row := 1; row < len(axes); row++ {
		for column := range row {
			c.put(`<g transform="translate(%d %d)">`, column*panelWidth+left, (row-1)*panelHeight+titleHeight+top)
			c.panel(axes[column], axes[row])
			c.put(`</g>`)
		}
	}
	c.put(`</svg>`)
}

type canvas struct{ out *bufio.Writer }

func begin(w *bufio.Writer, title string, width, height int) canvas {
	c := canvas{w}
	c.put(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="12" text-anchor="middle">`, width, height)
	c.put(`<rect width="100%%" height="100%%" fill="white"/>`)
	c.put(`<text x="%d" y="26" font-size="16">%s</text>`, width/2, text(title))
	return c
}

func (c canvas) put(format string, args ...any) { _, _ = fmt.Fprintf(c.out, format+"\n", args...) }

// frame draws a panel's axes. names, if set, stand for the whole numbers of the first.
func (c canvas) frame(x, y Axis, names []string) (across, up scale) {
	const width, height = plotWidth, plotHeight
	if across, up = scaleOf(x.Values), scaleOf(y.Values); names != nil {
		across = scale{-0.5, float64(len(names)) - 0.5, math.Ceil(float64(len(names)) / 8)}
	}
	for _, tick := range across.ticks() {
		at, label := across.place(tick)*width, across.label(tick)
		if names != nil {
			label = text(names[int(tick)])
		}
		c.put(`<path d="M%.1f 0V%d" stroke="#ddd"/><text x="%.1f" y="%d">%s</text>`, at, height, at, height+18, label)
	}
	for _, tick := range up.ticks() {
		at := (1 - up.place(tick)) * height
		c.put(`<path d="M0 %.1fH%d" stroke="#ddd"/><text x="-6" y="%.1f" text-anchor="end">%s</text>`, at, width, at+4, up.label(tick))
	}
	c.put(`<rect width="%d" height="%d" fill="none" stroke="#555"/>`, width, height)
	c.put(`<text x="%d" y="%d" font-size="14">%s</text>`, width/2, height+42, text(x.Label))
	c.put(`<text transform="translate(%d %d) rotate(-90)" font-size="14">%s</text>`, 18-left, height/2, text(y.Label))
	return across, up
}

func (c canvas) panel(x, y Axis) {
	across, up := c.frame(x, y, nil)
	for i, v := range x.Values {
		c.put(`<circle cx="%.1f" cy="%.1f" r="3" fill="#1f63a8" fill-opacity="0.8"><title>%.6g, %.6g</title></circle>`,
			across.place(v)*plotWidth, (1-up.place(y.Values[i]))*plotHeight, v, y.Values[i])
	}
}

// text makes a user's words inert, and short enough to fit.
func text(s string) string {
	runes := []rune(terminal.Printable(s, ""))
	if len(runes) > longestLabel {
		runes = append(runes[:longestLabel-1], '…')
	}
	return html.EscapeString(string(runes))
}

// A scale is a range, and a round step that parts it five times or so.
type scale struct{ low, high, step float64 }

func scaleOf(values []float64) scale {
	if len(values) == 0 {
		values = []float64{0, 1}
	}
	low, high := bounded(slices.Min(values)), bounded(slices.Max(values))
	margin := (high - low) / 25
	if size := max(-low, high); margin <= max(size*1e-12, 1e-300) {
		margin = max(size/10, 1)
	}
	s := scale{low: low - margin, high: high + margin}
	rough := (s.high - s.low) / 7
	unit := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, multiple := range []float64{10, 5, 2, 1} {
		if multiple*unit >= rough {
			s.step = multiple * unit
		}
	}
	return s
}

// bounded keeps differences finite.
func bounded(v float64) float64 { return max(-1e307, min(1e307, v)) }

func (s scale) place(v float64) float64 { return (bounded(v) - s.low) / (s.high - s.low) }

func (s scale) ticks() []float64 {
	var ticks []float64
	for k := math.Ceil(s.low / s.step); k*s.step <= s.high; k++ {
		ticks = append(ticks, k*s.step)
	}
	return ticks
}

// label has as many digits as tell neighbouring ticks apart.
func (s scale) label(tick float64) string {
	size, place := max(-s.low, s.high), int(math.Floor(math.Log10(s.step)+1e-9))
	switch {
	case tick == 0:
		return "0"
	case size < 1e-4 || size >= 1e9:
		return strconv.FormatFloat(tick, 'g', int(math.Floor(math.Log10(size)))-place+1, 64)
	case size >= 1e6 && place >= 4:
		return strconv.FormatFloat(tick/1e6, 'f', max(0, 6-place), 64) + "M"
	}
	return strconv.FormatFloat(tick, 'f', max(0, -place), 64)
}
