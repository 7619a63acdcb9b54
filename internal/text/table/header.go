package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/warpbus/warpbus/internal/text/textfile"
)

// The header must begin within these bounds.
const (
	headerLines = 1000
	headerBytes = 1 << 20
)

type header struct {
	cells     []string
	delimiter byte
	line      int
	end       position
	matches   int // how many of the wanted columns it names, times maxCells, and numbers
	comment   bool
	absent    bool // the file has none, and line is that of the first row
}

// beats ranks candidates. A comment that lists the columns loses to the real
// header, and so does a narrower line of export details, such as "Time,12:00".
func (h header) beats(other header) bool {
	if h.matches == other.matches && h.comment != other.comment {
		return other.comment
	}
	return cmp.Or(cmp.Compare(h.matches, other.matches), cmp.Compare(filledWidth(h.cells), filledWidth(other.cells))) > 0
}

// hasAll reports whether the header has each column, by name or by number.
func (h header) hasAll(columns []string) bool {
	has := func(name string) bool {
		_, err := h.find(name)
		return !errors.Is(err, ErrNoColumn)
	}
	return h.cells != nil && !slices.ContainsFunc(columns, func(name string) bool {
		return !has(name) && slices.ContainsFunc(splitNames(name), func(part string) bool { return !has(part) })
	})
}

func (h header) find(name string) (int, error) {
	index, err := findColumn(h.cells, name)
	if number := columnNumber(name, len(h.cells)); errors.Is(err, ErrNoColumn) && number >= 0 {
		return number, nil
	}
	return index, err
}

// findHeader tries each line at the top with each delimiter.
func (t top) findHeader(columns []string, delimiters string) (header, error) {
	best := header{comment: true}
	for _, l := range t.lines() {
		text := l.rest[:cellEnd(l.rest, noDelimiter)]
		if stated, ok := statedDelimiter(text); ok && best.cells == nil {
			delimiters = stated
			continue
		}
		// Spaces part the words of a title or a comment too.
		if delimiters == " " && (l.isComment() || strings.ContainsAny(text, ",;|")) {
			continue
		}
		for _, delimiter := range []byte(delimiters) {
			h := readHeader(l.rest, l.at, delimiter, t.final, columns)
			if filledWidth(h.cells) > 0 && h.beats(best) && (delimiter != spaces || t.rowFollows(h)) {
				best = h
			}
		}
	}
	if best.cells == nil {
		return header{}, fmt.Errorf("there is no header; expected a line that names %s", quoteAll(columns))
	}
	if len(best.cells) == 1 {
		best.delimiter = noDelimiter
	}
	return best, nil
}

// rowFollows reports whether the line after a header, if there is one, has as many cells.
func (t top) rowFollows(h header) bool {
	for rest := t.text[h.end.offset:]; rest != ""; {
		cells, size, err := splitRecord(nil, rest, h.delimiter, t.final)
		if err != nil || filledWidth(cells) > 0 && !isComment(cells[0]) {
			return len(joinDates(cells, len(h.cells))) == len(h.cells)
		}
		rest = rest[size:]
	}
	return true
}

// statedDelimiter reads the "sep=;" line that tells Excel the delimiter.
func statedDelimiter(line string) (string, bool) {
	const key = "sep="
	line = strings.TrimLeft(line, textfile.ByteOrderMark+`"`)
	if len(line) <= len(key) || !strings.EqualFold(line[:len(key)], key) {
		return "", false
	}
	delimiter := line[len(key) : len(key)+1]
	if strings.HasPrefix(line[len(key):], `\t`) {
		delimiter = "\t"
	}
	return delimiter, delimiter != `"` && delimiter[0] < unicode.MaxASCII
}

func readHeader(s string, at position, delimiter byte, final bool, columns []string) header {
	cells, size, err := splitRecord(nil, s, delimiter, final)
	if err != nil {
		return header{}
	}
	h := header{cells: cells, delimiter: delimiter, line: at.line}
	h.end = position{at.offset + int64(size), at.line + countLineEnds(s[:size])}
	// numpy and many loggers write the header as a comment; "#" alone names a column.
	h.comment = isComment(cells[0]) && cells[0] != "#"
	keys := make(map[string]bool, len(cells))
	for i, cell := range cells {
		cells[i] = trim(textfile.Repair(cell))
		keys[looseKey(cells[i])] = true
	}
	for _, name := range columns {
		parts := splitNames(name)
		if keys[looseKey(name)] {
			parts = []string{name}
		}
		for _, part := range parts {
			if keys[looseKey(part)] && allDigits(part) { // a row may have such a cell by chance
				h.matches++
			} else if keys[looseKey(part)] {
				h.matches += maxCells
			}
		}
	}
	return h
}

func foldKey(name string) string {
	for i := range len(name) {
		if name[i] > unicode.MaxASCII {
			return cases.Fold().String(norm.NFKC.String(trim(name)))
		}
	}
	return strings.ToLower(trim(name))
}

// looseKey makes "Base Date Time", "base_date_time" and "# BaseDateTime" one name.
func looseKey(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '_' || r == '-' {
			return -1
		}
		return r
	}, strings.TrimLeft(foldKey(name), "#/"))
}

// findColumn prefers the closest spelling, so that "x" and "X" can be two columns.
func findColumn(names []string, want string) (int, error) {
	for _, key := range []func(string) string{trim, foldKey, looseKey} {
		found, wanted := -1, key(want)
		for i, name := range names {
			if name == "" || key(name) != wanted {
				continue
			}
			if found >= 0 {
				return 0, fmt.Errorf("%s is %w: it names columns %d and %d; rename one", quote(want), ErrAmbiguous, found+1, i+1)
			}
			found = i
		}
		if found >= 0 {
			return found, nil
		}
	}
	return 0, fmt.Errorf("%w %s among %s", ErrNoColumn, quote(want), quoteAll(names))
}

// distinctNames numbers repeated names, so that a JSON object loses no cell.
func distinctNames(cells []string) []string {
	taken := make(map[string]bool, len(cells))
	for _, name := range cells {
		taken[name] = true
	}
	uses := make(map[string]int, len(cells))
	names := make([]string, len(cells))
	for i, name := range cells {
		names[i] = name
		if uses[name]++; name == "" || uses[name] == 1 {
			continue
		}
		for n := uses[name]; taken[names[i]]; n++ {
			names[i] = fmt.Sprintf("%s (%d)", name, n)
		}
		taken[names[i]] = true
	}
	return names
}
