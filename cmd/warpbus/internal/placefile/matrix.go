package placefile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/internal/text/textfile"
	"github.com/warpbus/warpbus/placement"
)

const matrixBanner = "%%matrixmarket matrix coordinate|array real|integer|complex|pattern general|symmetric|skew-symmetric|hermitian"

func isMatrixMarket(head string) bool {
	head = strings.TrimLeft(head, textfile.ByteOrderMark+" \t\r\n")
	return strings.HasPrefix(head, "%") && strings.HasPrefix(strings.ToLower(strings.TrimLeft(head, "% ")), "matrixmarket")
}

// valuesOf is how many numbers an entry has, beside its place.
var valuesOf = map[string]int{"pattern": 0, "real": 1, "double": 1, "integer": 1, "complex": 2}

type matrixReader struct {
	*scanner
	in            *Input
	dense         bool
	values        int
	symmetry      string
	rows, columns int
	pairs         pairs       // of a square matrix
	eventOf       map[int]int // by row, of any other
}

// readMatrix reads Matrix Market. A square matrix is a graph, with the size of each entry as
// its rate. In any other, a row is an event among the columns in which it has entries.
func readMatrix(s *scanner) (*Input, error) {
	r := matrixReader{scanner: s, eventOf: map[int]int{}}
	entries, err := r.readStart()
	if err != nil {
		return nil, err
	}
	row, column := r.firstRow(0)-1, 0
	for e := range entries {
		if !s.nextFilledLine() {
			return nil, s.endsEarly(e, entries, "entries")
		}
		if !r.dense {
			i, rowErr := s.whole("the row", 1, int64(r.rows))
			j, columnErr := s.whole("the column", 1, int64(r.columns))
			row, column, err = int(i-1), int(j-1), cmp.Or(rowErr, columnErr)
		} else if row++; row == r.rows {
			column++
			row = r.firstRow(column)
		}
		if err == nil {
			err = r.readEntry(row, column)
		}
		if err != nil {
			return nil, err
		}
	}
	return r.in, s.checkEnd(fmt.Sprint(entries, " entries"))
}

// firstRow is where a column begins in a dense matrix, which leaves out what symmetry implies.
func (r *matrixReader) firstRow(column int) int {
	switch r.symmetry {
	case "general":
		return 0
	case "skew-symmetric":
		return column + 1
	}
	return column
}

func (r *matrixReader) readStart() (entries int, err error) {
	r.comments = ""
	r.nextFilledLine()
	banner := append(strings.Fields(strings.ToLower(strings.TrimLeft(r.rest[:min(200, len(r.rest))], "% "))), "", "", "", "", "")
	values, known := valuesOf[banner[3]]
	r.comments, r.dense, r.values, r.symmetry = "%", banner[2] == "array", values, cmp.Or(banner[4], "general")
	if banner[0] != "matrixmarket" || banner[1] != "matrix" || !known || banner[2] != "coordinate" && (!r.dense || values == 0) ||
		!slices.Contains([]string{"general", "symmetric", "skew-symmetric", "hermitian"}, r.symmetry) {
		return 0, r.errorf("expected a first line of the form %q, but found %.80q", matrixBanner, r.rest)
	}
	form, count := "rows columns entries", 3
	if r.dense {
		form, count = "rows columns", 2
	}
	size, err := r.readHeader(form, count, count)
	if err != nil {
		return 0, err
	}
	if r.rows, r.columns = size[0], size[1]; r.rows != r.columns && r.symmetry != "general" {
		return 0, r.errorf("the matrix is %s, so it must have as many rows as columns", r.symmetry)
	}
	if r.in, err = r.newInput(r.columns); err != nil {
		return 0, err
	}
	if r.rows == r.columns {
		r.pairs = newPairs(r.in)
	}
	switch {
	case !r.dense:
		return size[2], nil
	case r.symmetry == "general":
		return r.rows * r.columns, nil
	}
	return r.rows*(r.rows+1)/2 - r.rows*r.firstRow(0), nil
}

func (r *matrixReader) readEntry(row, column int) error {
	parts := [2]float64{1, 0}
	for k := range r.values {
		field, err := r.take("the entry's value")
		if err != nil {
			return err
		}
		// Fortran writes 1.5D+03.
		if parts[k], err = strconv.ParseFloat(strings.Replace(strings.ToLower(field), "d", "e", 1), 64); err != nil || !(math.Abs(parts[k]) <= placement.MaxRate/2) {
			return r.errorf("the entry's value, %.40q, is not a number within ±%v", field, placement.MaxRate/2)
		}
	}
	size := math.Abs(parts[0])
	if parts[1] != 0 {
		size = math.Sqrt(float64(size*size) + float64(parts[1]*parts[1]))
	}
	switch {
	case r.rest != "":
		return r.errorf("%.40q is more than an entry of this kind of matrix has; see its first line", r.rest)
	case r.dense && size == 0:
		return nil
	case r.rows == r.columns:
		return r.pairs.add(row, column, size, r.source)
	}
	e, known := r.eventOf[row]
	if !known {
		e = len(r.in.Events)
		r.eventOf[row], r.in.eventNames = e, append(r.in.eventNames, strconv.Itoa(row+1))
		r.in.Events = append(r.in.Events, placement.Event{Rate: 1})
	}
	r.in.Events[e].Entities = append(r.in.Events[e].Entities, column)
	return nil
}
