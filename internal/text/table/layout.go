package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/internal/text/textfile"
)

// sampleRows is how many rows settle the delimiter where no header does.
const sampleRows = 50

// A top is the start of a text, in which the header or the first row must be.
type top struct {
	text  string
	final bool // nothing follows
}

// A topLine is the text from the start of a line on.
type topLine struct {
	rest string
	at   position
}

func (l topLine) text() string { return trim(l.rest[:cellEnd(l.rest, noDelimiter)]) }

func (l topLine) isComment() bool {
	text := l.text()
	return isComment(text) || strings.HasPrefix(text, "%") || strings.HasPrefix(text, "```")
}

// lines leaves out those that are blank. It goes by lines, not records, so that a stray
// quote in a title cannot swallow the header.
func (t top) lines() (lines []topLine) {
	for offset, line := 0, 1; offset < len(t.text) && line <= headerLines; line++ {
		l := topLine{t.text[offset:], position{int64(offset), line}}
		if l.text() != "" {
			lines = append(lines, l)
		}
		size := cellEnd(l.rest, noDelimiter)
		if strings.HasPrefix(l.rest[size:], "\r\n") {
			size++
		}
		offset += size + 1
	}
	return lines
}

// A layout is how the rows of a table are split, as the rows themselves show it.
type layout struct {
	delimiter byte
	width     int
	first     topLine
	above     []topLine
}

// findLayout takes the delimiter that gives most rows one width: the wanted one, unless that is 0.
func (t top) findLayout(wanted int) (best layout, found bool) {
	lines, delimiters := t.lines(), "\t;|, "
	var rows []int
	for i, l := range lines {
		if stated, ok := statedDelimiter(l.text()); ok && rows == nil {
			delimiters = stated
		} else if !l.isComment() && strings.Trim(l.text(), `,;|"`) != "" && len(rows) < sampleRows {
			rows = append(rows, i)
		}
	}
	most := 0
	for _, delimiter := range []byte(delimiters) {
		counts, firsts := map[int]int{}, map[int]int{}
		for _, i := range rows {
			cells, _, err := splitRecord(nil, lines[i].rest, delimiter, t.final)
			if delimiter == spaces && wanted > 0 {
				cells = joinDates(cells, wanted)
			}
			width := len(cells)
			if width > wanted && filledWidth(cells) <= wanted {
				width = wanted
			}
			if err != nil || width < 2 && wanted != 1 || wanted > 0 && width != wanted {
				continue
			}
			if counts[width]++; counts[width] == 1 {
				firsts[width] = i
			}
			// Text has spaces, so they must do far better than a mark that is only ever a delimiter.
			if score := counts[width]; score > most && (delimiter != spaces || best.delimiter == spaces || score > 2*most) {
				best, most = layout{delimiter, width, lines[firsts[width]], lines[:firsts[width]]}, score
			}
		}
	}
	if best.width == 1 {
		best.delimiter = noDelimiter
	}
	return best, most > 0
}

// A chooser settles the header for some columns, and says what it had to assume.
type chooser struct {
	top
	columns []string
	warn    func(line int, message string)
}

// choose looks for the header in each of the places where people put it.
func (c chooser) choose(named []string) (header, error) {
	if named != nil {
		l, ok := c.findLayout(len(named))
		if !ok {
			return header{}, fmt.Errorf("--columns names %d columns, but no row at the top has that many cells", len(named))
		}
		h := c.headerless(l, named)
		if first := readHeader(l.first.rest, l.first.at, l.delimiter, c.final, c.columns); first.hasAll(c.columns) && !c.byNumber(l.width) {
			h.end = first.end // it has a header after all
		}
		return h, nil
	}
	best, err := c.findHeader(c.columns, ",;\t|")
	if c.byNumber(maxCells) {
		l, ok := c.findLayout(0)
		if !ok {
			l, ok = c.findLayout(1)
		}
		if ok && c.byNumber(l.width) {
			return c.numbered(l), nil
		}
	}
	if err == nil && best.hasAll(c.columns) && (!best.comment || c.fitsRows(best)) {
		return best, nil
	}
	if h, ok := c.commented(); ok {
		return h, nil
	}
	if h, err := c.findHeader(c.columns, " "); err == nil && h.hasAll(c.columns) && !best.hasAll(c.columns) {
		return h, nil
	}
	return best, err
}

// namesAll reports whether some line is a delimited header for all the columns, and no JSON.
func (c chooser) namesAll() bool {
	h, err := c.findHeader(c.columns, ",;\t|")
	return err == nil && h.matches >= maxCells && h.hasAll(c.columns) && !strings.ContainsAny(h.cells[0], "{[<") && c.fitsRows(h)
}

func (c chooser) byNumber(width int) bool {
	return !slices.ContainsFunc(splitNames(strings.Join(c.columns, ",")), func(name string) bool { return columnNumber(name, width) < 0 })
}

// columnNumber returns the index of the column that a name counts to from 1, or -1.
func columnNumber(name string, width int) int {
	if n, err := strconv.Atoi(trim(name)); err == nil && 1 <= n && n <= width {
		return n - 1
	}
	return -1
}

// fitsRows reports whether the first row has the header's delimiter.
func (c chooser) fitsRows(h header) bool {
	for _, l := range c.lines() {
		if l.at.line > h.line && !l.isComment() {
			return h.delimiter == noDelimiter || strings.IndexByte(l.text(), h.delimiter) >= 0
		}
	}
	return true
}

func (c chooser) headerless(l layout, names []string) header {
	for _, above := range l.above {
		if _, stated := statedDelimiter(above.text()); !stated && !above.isComment() && strings.Trim(above.text(), `,;|"`) != "" {
			c.warn(above.at.line, fmt.Sprintf("%s is taken for a title, as the rows from line %d on have %d cells", quote(above.text()), l.first.at.line, l.width))
			break
		}
	}
	return header{cells: names, delimiter: l.delimiter, line: l.first.at.line, end: l.first.at, absent: true}
}

// numbered takes the first row for a header only if it is not made of values.
func (c chooser) numbered(l layout) header {
	first := readHeader(l.first.rest, l.first.at, l.delimiter, c.final, c.columns)
	counts := len(first.cells) > 1
	for i, cell := range first.cells[1:] {
		counts = counts && allDigits(cell) && atoi(cell) == atoi(first.cells[1])+i && atoi(first.cells[1]) <= 2
	}
	switch {
	case counts && first.hasAll(c.columns) && (first.cells[0] == "" || first.cells[0] == strconv.Itoa(atoi(first.cells[1])-1)):
		c.warn(first.line, "this line is taken for a header whose names are numbers; if it is a row, name the columns with --columns")
	case slices.ContainsFunc(first.cells, isValue):
		if first.matches == len(c.columns) && len(c.columns) > 0 && !isValue(first.cells[0]) {
			c.warn(first.line, "this line has the columns' numbers as cells, but is taken for a row; if it is a header, give its names letters")
		}
		return c.headerless(l, make([]string, l.width))
	}
	return first
}

// commented takes names from a comment that does not set them apart as the rows do.
func (c chooser) commented() (header, bool) {
	for _, line := range slices.Backward(c.lines()) {
		if !line.isComment() {
			continue
		}
		text := textfile.Repair(strings.TrimLeft(line.text(), "#/% \t"))
		for _, delimiter := range []byte("\t,;| ") {
			h := readHeader(text, position{}, delimiter, true, c.columns)
			if len(h.cells) > 1 && strings.HasSuffix(h.cells[0], ":") { // as in "# Fields: t x"
				h.cells = h.cells[1:]
			}
			if !h.hasAll(c.columns) {
				continue
			}
			if l, ok := c.findLayout(len(h.cells)); ok && l.first.at.line > line.at.line {
				return c.headerless(l, h.cells), true
			}
		}
	}
	return header{}, false
}

// explainLack adds to the error for a column that is not there, if no header seems to be.
func (h header) explainLack(err error) error {
	if errors.Is(err, ErrNoColumn) && !h.absent && h.matches == 0 {
		return fmt.Errorf("%w; if the file has no header, name its columns with --columns, or give their numbers", err)
	}
	return err
}

// isValue reports whether a cell is a number or a time of any kind.
func isValue(cell string) bool {
	if !strings.ContainsAny(toASCII(cell), "0123456789") {
		return false
	}
	angle, badAngle := readDegrees(cell)
	_, _, err := newTimeColumn(column{}, Options{}).parse(cell, 0)
	return readNumber(cell).valid() || angle != "" || badAngle != nil || !errors.Is(err, errNotTime)
}

// joinDates puts together what spaces have parted, such as "2020-06-30 12:00:00", until
// a row has no more than so many cells.
func joinDates(cells []string, width int) []string {
	for i := 0; len(cells) > width && i+1 < len(cells); i++ {
		if strings.ContainsAny(cells[i], "-/.") && elapsedPattern.MatchString(strings.TrimRight(cells[i+1], "Z")) {
			if _, err := readDay(cells[i]); err == nil {
				cells = slices.Replace(cells, i, i+2, cells[i]+" "+cells[i+1])
			}
		}
	}
	return cells
}
