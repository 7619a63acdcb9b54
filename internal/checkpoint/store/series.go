package store

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"math"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// A store may have the run's series from its start, in these two.
const (
	columnsFile = "series.json"
	rowsFile    = "series.rows"
)

// A SeriesWriter adds rows to a store.
type SeriesWriter struct {
	file     vfs.File
	rows     *bufio.Writer
	encoded  []byte
	unsynced bool
}

// CreateSeries gives the store a series.
func (w *Writer) CreateSeries(columns []string) (*SeriesWriter, error) {
	file, err := files.Create(files.PathJoin(w.dir, rowsFile), vfs.WriteCategoryUnspecified)
	if err == nil {
		if err = writeSealed(w.dir, columnsFile, &columns); err != nil {
			_ = file.Close()
		}
	}
	if w.fail(err); err != nil {
		return nil, w.err
	}
	return &SeriesWriter{file: file, rows: bufio.NewWriter(file)}, nil
}

// Row adds one.
func (s *SeriesWriter) Row(values []float64) error {
	b := s.encoded[:0]
	for _, v := range values {
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
	}
	s.encoded, s.unsynced = binary.LittleEndian.AppendUint32(b, crc32.Checksum(b, castagnoli)), true
	_, err := s.rows.Write(s.encoded)
	return err
}

// Sync makes the rows durable. It comes before the Commit of a checkpoint that counts them.
func (s *SeriesWriter) Sync() error {
	if !s.unsynced {
		return nil
	}
	s.unsynced = false
	return errors.Join(s.rows.Flush(), s.file.Sync())
}

// Close syncs.
func (s *SeriesWriter) Close() error { return errors.Join(s.Sync(), s.file.Close()) }

// A SeriesSink takes a series. A row's first value is its time, and it may be kept.
type SeriesSink interface {
	Begin(columns []string) error
	Row(values []float64) error
}

// AllRows asks ReadSeries for as many as are whole.
const AllRows = math.MaxUint64

// ReadSeries passes on the first rows of the series that a stretch's attempt kept. It
// returns ErrDamaged if there are too few, which for AllRows there never are.
func (s *Stretch) ReadSeries(rows uint64, sink SeriesSink) error {
	for _, p := range s.parts {
		dir := files.PathDir(p.dir)
		if _, err := files.Stat(files.PathJoin(dir, columnsFile)); !errors.Is(err, fs.ErrNotExist) {
			return readSeries(dir, rows, sink)
		}
	}
	if rows == AllRows || len(s.parts) == 0 {
		return nil
	}
	return Damaged(files.PathDir(s.parts[0].dir), errors.New("its series is missing"))
}

func readSeries(dir string, rows uint64, sink SeriesSink) error {
	var columns []string
	if err := readSealed(files.PathJoin(dir, columnsFile), &columns); err != nil {
		return err
	}
	path := files.PathJoin(dir, rowsFile)
	file, err := files.Open(path)
	if err != nil {
		return Damaged(path, err)
	}
	defer func() { _ = file.Close() }()
	in, size := bufio.NewReader(file), 8*len(columns)
	encoded := make([]byte, size+4)
	err = sink.Begin(columns)
	for row := uint64(0); row < rows && err == nil; row++ {
		if n, _ := io.ReadFull(in, encoded); n <= size+3 || crc32.Checksum(encoded[:size], castagnoli) != binary.LittleEndian.Uint32(encoded[size:]) {
			if rows == AllRows {
				return nil
			}
			return Damaged(path, fmt.Errorf("row %d: %w", row, errChecksum))
		}
		values := make([]float64, len(columns))
		for i := range values {
			values[i] = math.Float64frombits(binary.LittleEndian.Uint64(encoded[8*i:]))
		}
		err = sink.Row(values)
	}
	return err
}
