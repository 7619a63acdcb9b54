package placefile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/internal/text/table"
	"github.com/warpbus/warpbus/placement"
)

func readText(r io.Reader, options table.Options) (string, error) {
	text, err := io.ReadAll(options.Decode(r))
	if err == nil && bytes.IndexByte(text, 0) >= 0 {
		err = errors.New("this is not plain text; unpack it if it is compressed, or give --encoding, such as utf-16le")
	}
	return string(text), err
}

// readNumbered reads one of the two formats, and tries the other to explain a
// failure. Their headers look alike.
func readNumbered(name, text string, format Format, stated bool) (*Input, error) {
	read, other, advice := readHMETIS, readMETIS, "the file is a valid METIS graph: name it .graph, or give --format graph"
	if format == METIS {
		read, other, advice = readMETIS, readHMETIS, "if the file is an hMETIS hypergraph, name it .hgr or give --format hgr"
	}
	s := newScanner(name, text)
	in, err := read(s)
	// A graph with more edges than vertices also reads as a hypergraph, whose last entities have no events.
	if err == nil && (stated || format == METIS || in.Entities <= len(in.Events)) {
		return in, nil
	}
	if _, otherErr := other(newScanner(name, text)); otherErr != nil {
		return in, err
	}
	if err == nil {
		return nil, s.header.errorf("the extension says hMETIS, but %s; to read it as hMETIS anyway, give --format hgr", advice)
	}
	return nil, fmt.Errorf("%w; %s", err, advice)
}

// A scanner reads lines of numbers, where % starts a comment.
type scanner struct {
	source // the current line
	header source
	rest   string
	fields []string // of the current line, and not yet taken
}

func newScanner(name, text string) *scanner {
	const endOfFile = "\x1A" // as DOS tools write it
	text = strings.ReplaceAll(strings.TrimSuffix(text, endOfFile), "\r\r\n", "\n")
	return &scanner{source: source{file: name}, rest: strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")}
}

// nextLine goes to the next line that is not just a comment. It may be empty.
func (s *scanner) nextLine() bool {
	for s.rest != "" {
		var line string
		line, s.rest, _ = strings.Cut(s.rest, "\n")
		s.line++
		line, _, comment := strings.Cut(line, "%")
		if s.fields = strings.Fields(line); len(s.fields) > 0 || !comment {
			return true
		}
	}
	return false
}

func (s *scanner) nextFilledLine() bool {
	for s.nextLine() {
		if len(s.fields) > 0 {
			return true
		}
	}
	return false
}

func (s *scanner) take(what string) (string, error) {
	if len(s.fields) == 0 {
		return "", s.errorf("%s is missing, though the header on line %d calls for it", what, s.header.line)
	}
	field := s.fields[0]
	s.fields = s.fields[1:]
	return field, nil
}

func (s *scanner) whole(what string, least, most int64) (int64, error) {
	field, err := s.take(what)
	if err != nil {
		return 0, err
	}
	n, err := strconv.ParseInt(field, 10, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		return 0, s.errorf("%s, %.40q, is not a whole number", what, field)
	}
	if err != nil || n < least || n > most {
		return 0, s.errorf("%s, %.40s, is out of range: it must be from %d to %d", what, field, least, most)
	}
	return n, nil
}

func (s *scanner) rate(what string) (float64, error) {
	field, err := s.take(what)
	if err != nil {
		return 0, err
	}
	rate, err := strconv.ParseFloat(field, 64)
	if err != nil || !(rate >= 0 && rate <= placement.MaxRate) {
		return 0, s.errorf("%s, %.40q, is not a number from 0 to %v", what, field, placement.MaxRate)
	}
	return rate, nil
}

// readHeader reads from two to most whole numbers, and gives 0 for those left out.
func (s *scanner) readHeader(form string, most int) ([]int, error) {
	if !s.nextFilledLine() {
		return nil, source{file: s.file}.errorf("the file is empty; expected the header %q", form)
	}
	s.header = s.source
	numbers := make([]int, most)
	for i, field := range s.fields {
		n, err := strconv.ParseUint(field, 10, 31)
		if err != nil || len(s.fields) < 2 || i >= most {
			return nil, s.errorf("expected the header %q, but found %.60q; if the file is a table, name it .csv or give --format csv",
				form, strings.Join(s.fields, " "))
		}
		numbers[i] = int(n)
	}
	return numbers, nil
}

func (s *scanner) endsEarly(found, promised int, what string) error {
	return s.errorf("the file ends after %d of the %d %s that the header on line %d promises", found, promised, what, s.header.line)
}

func (s *scanner) checkEnd(promised string) error {
	if s.nextFilledLine() {
		return s.errorf("the file goes on past the %s that the header on line %d promises", promised, s.header.line)
	}
	return nil
}

func (s *scanner) newInput(entities int) (*Input, error) {
	if entities > placement.MaxEntities {
		return nil, s.errorf("the header promises %d entities; the limit is %d", entities, placement.MaxEntities)
	}
	return &Input{Problem: placement.Problem{Entities: entities}, file: s.file}, nil
}
