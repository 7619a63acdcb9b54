package table

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/warpbus/warpbus/internal/text/textfile"
)

const (
	sequentialWindow = 64 << 10
	randomWindow     = 512

	// noDelimiter is for a table of one column: a line end never separates cells.
	noDelimiter = '\n'
	// spaces stands for any run of spaces and tabs.
	spaces = ' '

	maxCells = 1 << 20
)

var (
	errIncomplete = errors.New("the record runs past the window")
	errManyCells  = fmt.Errorf("the row has over %d cells, which is the limit", maxCells)
	errLongCell   = fmt.Errorf("the quote that opens this cell is not closed within %d MiB, which is the limit for a row", textfile.MaxLine>>20)
	errOpenQuote  = errors.New(`the quote that opens this cell is never closed; inside quotes, write a quote as ""`)
	errAfterQuote = errors.New(`text follows the cell's closing quote; inside quotes, write a quote as ""`)

	lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")
)

type position struct {
	offset int64
	line   int
}

// scanner splits text into records. Unlike encoding/csv it takes lone carriage
// returns, tells padding from quoted space, and can start at any record.
type scanner struct {
	text      *textfile.Text
	delimiter byte
	at        position
	window    string // the text from at onwards, as far as it has been read
	step      int
	width     int // how many cells to expect
}

// next returns io.EOF at the end, and with any other error the cells before the fault.
func (s *scanner) next() ([]string, error) {
	if s.at.offset >= s.text.Size {
		return nil, io.EOF
	}
	for {
		final := s.at.offset+int64(len(s.window)) == s.text.Size
		cells, size, err := splitRecord(make([]string, 0, s.width), s.window, s.delimiter, final)
		if errors.Is(err, errIncomplete) {
			if err := s.widen(); err != nil {
				return cells, err
			}
			continue
		}
		if err == nil {
			s.at = position{s.at.offset + int64(size), s.at.line + countLineEnds(s.window[:size])}
			s.window = s.window[size:]
		}
		return cells, err
	}
}

func (s *scanner) widen() error {
	const widest = textfile.MaxLine + len("\r\n") + len("2147483647 ") // with the number that convert adds
	if len(s.window) >= widest {
		return errLongCell // a long line was refused at the start
	}
	size := int64(max(s.step, 4*len(s.window)))
	if size >= textfile.MaxLine {
		size = int64(widest)
	}
	size = min(size, s.text.Size-s.at.offset)
	var window strings.Builder
	window.Grow(int(size))
	if _, err := io.CopyN(&window, io.NewSectionReader(s.text, s.at.offset, size), size); err != nil {
		if errors.Is(err, io.EOF) {
			return textfile.ErrChanged
		}
		return textfile.WithoutPath(err)
	}
	s.window = window.String()
	return nil
}

// splitRecord appends the cells of the first record in s, and returns the
// record's size. final says that nothing follows s.
func splitRecord(cells []string, s string, delimiter byte, final bool) ([]string, int, error) {
	for at := 0; ; at++ {
		if delimiter == spaces {
			at = len(s) - len(strings.TrimLeft(s[at:], " \t"))
		}
		cell, size, err := splitCell(s[at:], delimiter, final)
		if err == nil && len(cells) == maxCells {
			err = errManyCells
		}
		if err != nil {
			return cells, 0, err
		}
		if at += size; size > 0 || delimiter != spaces || len(cells) == 0 {
			cells = append(cells, cell)
		}
		switch rest := s[at:]; {
		case !final && len(rest) < len("\r\n"):
			return cells, 0, errIncomplete
		case rest == "":
			return cells, at, nil
		case strings.HasPrefix(rest, "\r\n"):
			return cells, at + 2, nil
		case rest[0] == '\r' || rest[0] == '\n':
			return cells, at + 1, nil
		}
	}
}

func splitCell(s string, delimiter byte, final bool) (cell string, size int, err error) {
	bareEnd := cellEnd(s, delimiter)
	bare := trim(s[:bareEnd])
	if !strings.HasPrefix(bare, `"`) {
		return bare, bareEnd, nil
	}
	start := strings.IndexByte(s, '"') + 1
	end := closingQuote(s, start)
	if end < 0 && final {
		return "", 0, errOpenQuote
	}
	if end < 0 {
		return "", 0, errIncomplete
	}
	size = end + 1 + cellEnd(s[end+1:], delimiter)
	switch {
	case size == len(s) && !final:
		return "", 0, errIncomplete
	case trim(s[end+1:size]) == "":
		cell = strings.ReplaceAll(s[start:end], `""`, `"`)
		if strings.Contains(cell, "\r") {
			cell = lineEnds.Replace(cell)
		}
		return cell, size, nil
	case size == bareEnd: // as in `"Big" Joe`: the quotes hide no delimiter, so they are text
		return bare, bareEnd, nil
	}
	return "", 0, errAfterQuote
}

func cellEnd(s string, delimiter byte) int {
	for i := range len(s) {
		if c := s[i]; c == delimiter || c == '\n' || c == '\r' || c == '\t' && delimiter == spaces {
			return i
		}
	}
	return len(s)
}

func closingQuote(s string, from int) int {
	for {
		i := strings.IndexByte(s[from:], '"')
		if i < 0 {
			return -1
		}
		if from += i; !strings.HasPrefix(s[from:], `""`) {
			return from
		}
		from += 2
	}
}

func countLineEnds(s string) int {
	return strings.Count(s, "\n") + strings.Count(s, "\r") - strings.Count(s, "\r\n")
}

// trim removes padding, byte-order marks and the end-of-file mark of DOS.
func trim(s string) string {
	plain := func(c byte) bool { return ' ' < c && c < 0x7F }
	if s == "" || plain(s[0]) && plain(s[len(s)-1]) {
		return s
	}
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' || r == 0x1A })
}

// filledWidth counts the cells up to the last that is not empty.
func filledWidth(cells []string) int {
	n := len(cells)
	for n > 0 && cells[n-1] == "" {
		n--
	}
	return n
}

func isComment(firstCell string) bool {
	return strings.HasPrefix(firstCell, "#") || strings.HasPrefix(firstCell, "//")
}
