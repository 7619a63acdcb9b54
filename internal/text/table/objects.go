package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/warpbus/warpbus/internal/text/textfile"
	"github.com/warpbus/warpbus/internal/text/track"
)

// objectReader returns what reads a text that is GPX, GeoJSON or other JSON, and otherwise nil.
func (t *Table) objectReader(head, timeKey string) func(track.Visitor) error {
	source := t.text
	warn := func(message string) { t.options.warnOnce(warnTrack, t.file, 0, message) }
	switch {
	case track.IsGPX(head):
		open := func() io.Reader { return source.Reader(0) }
		return func(visit track.Visitor) error {
			return track.ReadGPX(open, t.options.Encoding != nil || strings.HasPrefix(head, textfile.ByteOrderMark), visit, warn)
		}
	case track.IsGeoJSON(head):
		return func(visit track.Visitor) error { return track.ReadGeoJSON(source.Reader(0), timeKey, visit, warn) }
	case track.IsJSON(head):
		return func(visit track.Visitor) error { return readObjects(source.Reader(0), visit) }
	}
	return nil
}

// convert replaces the text by its objects, one a line, each after the number of the line
// on which it was. They can then be read again, and in any order, as rows are.
func (t *Table) convert(read func(track.Visitor) error) error {
	source := t.text
	r, w := io.Pipe()
	done := make(chan struct{})
	go func() {
		defer close(done)
		out, size := bufio.NewWriterSize(w, sequentialWindow), int64(0)
		err := read(func(line int, object []byte) error {
			if !utf8.Valid(object) {
				object = t.options.repair(object, t.file, line)
			}
			if size += int64(len(object)); textfile.Expands(source.Size, size) {
				return fmt.Errorf("as rows, %w", textfile.ErrExpands)
			}
			_, _ = out.WriteString(strconv.Itoa(line) + " ") // an error stays, and comes again
			for len(object) > 0 {
				end := bytes.IndexAny(object, "\r\n")
				if end < 0 {
					end = len(object)
				}
				_, _ = out.Write(object[:end])
				_ = out.WriteByte(' ')
				object = object[min(end+1, len(object)):]
			}
			return out.WriteByte('\n')
		})
		if err == nil {
			err = out.Flush()
		}
		w.CloseWithError(err)
	}()
	converted, err := textfile.Spool(r)
	_ = r.Close()
	<-done
	if err != nil {
		return err
	}
	t.text, t.keyed = converted, true
	return source.Close()
}

func (t *Table) nextObject(s *scanner) (Row, error) {
	at := s.at
	cells, err := s.next()
	if errors.Is(err, io.EOF) {
		return Row{}, io.EOF
	} else if err != nil {
		return Row{}, FileError(t.file, err)
	}
	number, object, _ := strings.Cut(cells[0], " ")
	row, err := objectRow(atoi(number), []byte(object))
	if row.at = at; err != nil {
		return Row{}, &Error{File: t.file, Line: atoi(number), Err: err}
	}
	return row, nil
}
