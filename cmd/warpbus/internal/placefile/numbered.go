package placefile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"

	"github.com/warpbus/warpbus/internal/text/table"
	"github.com/warpbus/warpbus/internal/text/textfile"
	"github.com/warpbus/warpbus/placement"
)

// readNumbered reads one of the two formats, and tries the other to explain a
// failure. Their headers look alike.
func readNumbered(name string, text *textfile.Text, format Format, stated bool, options table.Options) (*Input, error) {
	read, other, advice := readHMETIS, readMETIS, "the file is a valid METIS graph: name it .graph, or give --format graph"
	if format == METIS {
		read, other, advice = readMETIS, readHMETIS, "if the file is an hMETIS hypergraph, name it .hgr or give --format hgr"
	}
	s := newScanner(name, text, "%", options)
	in, err := read(s)
	if s.err != nil {
		return nil, s.err
	}
	// A graph with more edges than vertices also reads as a hypergraph, whose last entities have no events.
	sure := stated || len(s.oddities) == 0 && (format == METIS || err == nil && in.Entities <= len(in.Events))
	switch {
	case err == nil && sure, !isFlawless(other, name, text):
		return s.accept(in, err)
	case err == nil && format == HMETIS:
		return nil, s.header.errorf("the extension says hMETIS, but %s; to read it as hMETIS anyway, give --format hgr", advice)
	case len(s.oddities) > 0:
		err = s.oddities[0]
	}
	return nil, fmt.Errorf("%w; %s", err, advice)
}

func isFlawless(read func(*scanner) (*Input, error), name string, text *textfile.Text) bool {
	s := newScanner(name, text, "%", table.Options{})
	_, err := read(s)
	return err == nil && len(s.oddities) == 0
}

// A scanner reads lines of fields with spaces between.
type scanner struct {
	source   // the current line
	header   source
	lines    *textfile.Lines
	comments string // the marks that start one
	rest     string // of the current line, from its next field on
	err      error  // why there are no more lines, unless that is the end
	warn     func(string)
	oddities []error // what METIS passes over: the first of each kind
	odd      map[string]bool
}

func newScanner(name string, text *textfile.Text, comments string, options table.Options) *scanner {
	return &scanner{source: source{file: name}, lines: textfile.NewLines(text.Reader(0)), comments: comments, warn: options.Warn, odd: map[string]bool{}}
}

func (s *scanner) tolerate(at source, format string, args ...any) {
	if !s.odd[format] {
		s.odd[format], s.oddities = true, append(s.oddities, at.errorf(format, args...))
	}
}

// accept ends a reading, with a warning for each oddity of a file that is otherwise sound.
func (s *scanner) accept(in *Input, err error) (*Input, error) {
	if err = cmp.Or(s.err, err); err != nil {
		return nil, err
	}
	for _, oddity := range s.oddities {
		if s.warn != nil {
			s.warn(oddity.Error())
		}
	}
	return in, nil
}

// nextLine goes to the next line that is not just a comment. It may be empty.
func (s *scanner) nextLine() bool {
	const endOfFile = "\x1A" // as DOS tools write it
	for {
		line, err := s.lines.Next()
		if err != nil || string(line) == endOfFile {
			if err != nil && !errors.Is(err, io.EOF) {
				s.err = table.FileError(s.file, err)
			}
			s.rest = ""
			return false
		}
		s.line = s.lines.Number
		line = bytes.TrimSuffix(bytes.TrimPrefix(line, []byte(textfile.ByteOrderMark)), []byte(endOfFile))
		comment := bytes.IndexAny(line, s.comments)
		if comment >= 0 {
			line = line[:comment]
		}
		if s.rest = string(bytes.TrimSpace(line)); !strings.HasPrefix(s.rest, "```") && (s.rest != "" || comment < 0) {
			return true
		}
	}
}

func (s *scanner) nextFilledLine() bool {
	for s.nextLine() {
		if s.rest != "" {
			return true
		}
	}
	return false
}

// field takes the next of the line, which is empty if there is none.
func (s *scanner) field() (field string) {
	end := strings.IndexFunc(s.rest, unicode.IsSpace)
	if end < 0 {
		end = len(s.rest)
	}
	field, s.rest = s.rest[:end], strings.TrimLeftFunc(s.rest[end:], unicode.IsSpace)
	return field
}

func (s *scanner) take(what string) (string, error) {
	if s.rest == "" {
		return "", s.errorf("%s is missing, though the header on line %d calls for it", what, s.header.line)
	}
	return s.field(), nil
}

// atWords reports whether the rest of the line begins with something other than a number.
func (s *scanner) atWords() bool {
	return s.rest != "" && !strings.ContainsAny(s.rest[:1], "0123456789+-.")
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

// readHeader reads from least to most whole numbers, and gives 0 for those left out.
// Comments of any usual kind may be above them, and words after them.
func (s *scanner) readHeader(form string, least, most int) ([]int, error) {
	for s.rest = "#"; strings.HasPrefix(s.rest, "#") || strings.HasPrefix(s.rest, "//"); {
		if !s.nextFilledLine() {
			return nil, source{file: s.file}.errorf("the file is empty; expected the header %q", form)
		}
	}
	s.header = s.source
	numbers, line := make([]int, most), s.rest
	for i := 0; i < least || s.rest != "" && !s.atWords(); i++ {
		n, err := strconv.ParseUint(strings.TrimPrefix(s.field(), "+"), 10, 31)
		if err != nil || i >= most {
			return nil, s.errorf("expected the header %q, but found %.60q; begin a title with %%, and if the file is a table, name it .csv or give --format csv", form, line)
		}
		numbers[i] = int(n)
	}
	if s.rest != "" {
		s.tolerate(s.source, "%.40q follows the header's numbers, and is ignored", s.rest)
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
