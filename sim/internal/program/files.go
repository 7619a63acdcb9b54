package program

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/warpbus/warpbus/sim/internal/runner"
	"github.com/warpbus/warpbus/sim/internal/study"
)

// replaceable reports whether a path is that of a plain file, or of none.
func replaceable(path string) bool {
	info, err := os.Lstat(path)
	return err != nil || info.Mode().IsRegular()
}

func draftOf(path string) string { return fmt.Sprintf("%s.%d.tmp", path, os.Getpid()) }

// writeFile replaces a plain file in one step, so that a crash leaves the old or the new.
func writeFile(path string, write func(*bufio.Writer)) error {
	draft := path
	if replaceable(path) {
		draft = draftOf(path)
		defer func() { _ = os.Remove(draft) }()
	}
	file, err := os.Create(draft)
	if err == nil {
		w := bufio.NewWriter(file)
		write(w)
		if err = w.Flush(); err == nil && draft != path {
			err = file.Sync()
		}
		err = cmp.Or(err, file.Close())
	}
	if err == nil && draft != path {
		err = os.Rename(draft, path)
	}
	return fileError(path, err)
}

func fileError(path string, err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return nil
}

// probeFiles finds a file that cannot be written before the work is done, and changes none.
func (s *studyFlags) probeFiles() error {
	for _, path := range []string{s.series, s.results, s.plot} {
		var err error
		if info, missing := os.Stat(path); missing == nil && info.IsDir() {
			err = errors.New("it is a folder")
		} else if path != "" && replaceable(path) {
			if err = os.WriteFile(draftOf(path), nil, 0o666); err == nil {
				err = os.Remove(draftOf(path))
			}
		}
		if err != nil {
			return fmt.Errorf("%w: %w", runner.ErrBadOptions, fileError(path, err))
		}
	}
	return nil
}

// writeFiles writes those that were asked for. A single run has written its series itself.
func (s *studyFlags) writeFiles(r *study.Results, withSeries bool) (err error) {
	if s.results != "" {
		err = writeFile(s.results, r.WriteCSV)
	}
	if s.series != "" && withSeries {
		err = errors.Join(err, writeFile(s.series, r.WriteSeries))
	}
	if s.plot != "" {
		err = errors.Join(err, writeFile(s.plot, r.Chart(strings.TrimSuffix(filepath.Base(os.Args[0]), ".exe")).Write))
	}
	return err
}
