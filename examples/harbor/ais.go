package main

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
)

// maxSpan keeps one mistyped year from making a run of millions of steps.
const maxSpan = 7 * 24 * time.Hour

// columns are those that are read, each with what it must hold.
var columns = [...]struct {
	name, want string
	parse      func(cell string, into *row) (ok bool)
}{
	{"BaseDateTime", "a time like 2020-06-30T00:00:00", func(cell string, into *row) bool {
		cell = strings.Replace(cell, " ", "T", 1)
		var err error
		if into.time, err = time.Parse(time.RFC3339, cell); err != nil {
			into.time, err = time.Parse(time.RFC3339, cell+"Z")
		}
		return err == nil
	}},
	{"LON", "a longitude from -180 to 180", func(cell string, into *row) bool { return degrees(cell, 180, &into.Lon) }},
	{"LAT", "a latitude from -90 to 90", func(cell string, into *row) bool { return degrees(cell, 90, &into.Lat) }},
	{"MMSI", "a vessel's number", func(cell string, into *row) bool {
		mmsi, err := strconv.ParseUint(cell, 10, 32)
		into.MMSI = uint32(mmsi)
		return err == nil
	}},
}

type row struct {
	line int
	time time.Time
	report
}

func degrees(cell string, limit float64, into *float64) bool {
	var err error
	*into, err = strconv.ParseFloat(cell, 64)
	return err == nil && math.Abs(*into) <= limit
}

// readAIS returns a file's reports in time order, counted from the earliest.
func readAIS(path string) ([]report, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	rows, err := readRows(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(rows) == 0 {
		return nil, fmt.Errorf("%s: the file has no reports", path)
	}
	slices.SortStableFunc(rows, func(a, b row) int { return a.time.Compare(b.time) })
	if first, last := rows[0], rows[len(rows)-1]; last.time.Sub(first.time) > maxSpan {
		return nil, fmt.Errorf("%s: line %d, column BaseDateTime: over a week after line %d; mend one of them, or split the file",
			path, last.line, first.line)
	}
	traffic := make([]report, len(rows))
	for i, r := range rows {
		traffic[i] = report{r.time.Sub(rows[0].time), r.MMSI, r.position}
	}
	return traffic, nil
}

func readRows(file io.Reader) ([]row, error) {
	const bom = "\uFEFF"
	text := bufio.NewReader(file)
	if start, _ := text.Peek(len(bom)); string(start) == bom {
		_, _ = text.Discard(len(bom))
	}
	table := csv.NewReader(text)
	table.FieldsPerRecord = -1
	var rows []row
	var places []int // of the columns, once the header has been read
	for {
		cells, err := table.Read()
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return nil, err
		}
		line, _ := table.FieldPos(0)
		switch {
		case strings.TrimSpace(strings.Join(cells, "")) == "":
		case places == nil:
			places, err = findColumns(cells)
		default:
			rows = append(rows, row{line: line})
			err = rows[len(rows)-1].parse(cells, places)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d, %w", line, err)
		}
	}
}

func findColumns(header []string) (places []int, err error) {
	for _, c := range columns {
		i := slices.IndexFunc(header, func(name string) bool { return strings.EqualFold(strings.TrimSpace(name), c.name) })
		if i < 0 {
			return nil, fmt.Errorf("the header has no column %s; it needs BaseDateTime, LON, LAT and MMSI, with commas between", c.name)
		}
		places = append(places, i)
	}
	return places, nil
}

func (r *row) parse(cells []string, places []int) error {
	for i, c := range columns {
		cell := ""
		if places[i] < len(cells) {
			cell = strings.TrimSpace(cells[places[i]])
		}
		if !c.parse(cell, r) {
			return fmt.Errorf("column %d (%s): %.40q is not %s", places[i]+1, c.name, cell, c.want)
		}
	}
	return nil
}
