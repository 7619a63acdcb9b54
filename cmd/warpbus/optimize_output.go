package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/warpbus/warpbus/internal/text/terminal"
	"github.com/warpbus/warpbus/sim/evolve"
)

// checkOutputs finds out before a long search that its results have nowhere to go.
func (o *optimizeOptions) checkOutputs(problem string) error {
	if o.out != "" && (filepath.Clean(o.out) == filepath.Clean(o.plot) || sameFile(o.out, o.plot)) {
		return usagef("--out and --plot are the same file")
	}
	for _, output := range [...]struct{ flag, path string }{{"--out", o.out}, {"--plot", o.plot}} {
		if output.path == "" {
			continue
		}
		if sameFile(output.path, problem) {
			return usagef("%s would overwrite the problem", output.flag)
		}
		if err := checkWritable(output.path); err != nil {
			return usagef("%s: %w", output.flag, err)
		}
	}
	return nil
}

// spareModel refuses to write over a file that the model's command names, such as its script.
func (o *optimizeOptions) spareModel(model evolve.Model) error {
	var command evolve.Command
	switch m := model.(type) {
	case evolve.Command:
		command = m
	case evolve.Program:
		command.Args, command.Dir = m.Args, m.Dir
	}
	for _, path := range command.Args {
		if !filepath.IsAbs(path) {
			path = filepath.Join(command.Dir, path)
		}
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && (sameFile(o.out, path) || sameFile(o.plot, path)) {
			return usagef("--out or --plot would overwrite %s, which the model needs", path)
		}
	}
	return nil
}

// checkWritable leaves things as it finds them.
func checkWritable(path string) error {
	info, absent := os.Lstat(path)
	if absent == nil && !info.Mode().IsRegular() && !info.IsDir() {
		return nil // opening a pipe would be noticed
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	if err = file.Close(); absent != nil {
		err = errors.Join(err, os.Remove(path))
	}
	return err
}

func saveFront(path string, write func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	var content bytes.Buffer
	if err := write(&content); err != nil {
		return err
	}
	return os.WriteFile(path, content.Bytes(), 0o666)
}

type workerResult struct {
	Evaluations int `json:"evaluations"`
}

func (r workerResult) String() string { return count(r.Evaluations, "evaluation") }

type searchResult struct {
	*evolve.Result
	problem *evolve.Problem
	savedIn string
}

// String has the whole front unless that has gone to a file.
func (r searchResult) String() string {
	const excerpt = 10
	var out strings.Builder
	rows, variables := len(r.Front), r.problem.Variables
	if r.savedIn != "" {
		rows, variables = min(rows, excerpt), nil
	}
	columns := r.problem.Outputs()
	for _, v := range variables {
		if !slices.Contains(columns, v.Name) {
			columns = append(columns, v.Name)
		}
	}
	grid := tabwriter.NewWriter(&out, 0, 0, 2, ' ', tabwriter.AlignRight)
	for _, name := range columns {
		_, _ = fmt.Fprint(grid, terminal.Printable(name, ""), "\t")
	}
	for row := range rows {
		s := r.Front[row*(len(r.Front)-1)/max(1, rows-1)]
		_, _ = fmt.Fprintln(grid)
		for _, name := range columns {
			cell := fmt.Sprintf("%.7g", s.Value(name))
			if choice, ok := s.Choices[name]; ok {
				cell = terminal.Printable(choice, "")
			}
			_, _ = fmt.Fprint(grid, cell, "\t")
		}
	}
	_, _ = fmt.Fprintln(grid)
	_ = grid.Flush() // a Builder cannot fail
	fmt.Fprintf(&out, "%s on the front after %s (stopped: %s)", count(len(r.Front), "point"), count(r.Evaluations, "evaluation"), r.Stopped)
	if r.Failures > 0 {
		fmt.Fprintf(&out, "\n%s failed, and %s skipped", count(r.Failures, "evaluation"), count(r.Skipped, "point"))
	}
	if r.savedIn != "" {
		fmt.Fprintf(&out, "\nall of them, with their variables, are in %s", r.savedIn)
	}
	return out.String()
}
