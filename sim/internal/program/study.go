package program

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"
	"time"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/connflags"
	"github.com/warpbus/warpbus/internal/text/terminal"
	"github.com/warpbus/warpbus/sim/internal/runner"
	"github.com/warpbus/warpbus/sim/internal/study"
)

const (
	// journalSuffix names the folder beside --results that keeps an unfinished study.
	journalSuffix = ".unfinished"
	shownFailures = 10
	// The results are written again after so long, or after ten times as long as that took.
	rewriteAfter = time.Second
)

// conduct is Main for a study.
func conduct(ctx context.Context, f *Flags, s *studyFlags) error {
	program, err := identify(f, s)
	if err != nil {
		return err
	}
	if err := s.checkSweeps(f, f.ownNames()); err != nil {
		return fmt.Errorf("%w: %w", runner.ErrBadOptions, err)
	}
	if s.worker {
		connflags.Complete(&f.Server, &f.Credentials)
	}
	t := &study.Study{
		Plan: s.plan, Program: program, Workers: s.workers, Name: cmp.Or(f.Federation, "study"), PeerTimeout: f.PeerTimeout,
		Bus: client.Options{Server: f.Server, Credentials: f.Credentials, Logger: f.Logger},
		Execute: func(ctx context.Context, r study.Run) *study.Outcome {
			return spawn(ctx, request{Run: r, Series: s.wantsSeries()})
		},
	}
	if !s.given("workers") {
		t.Workers = max(1, runtime.GOMAXPROCS(0)/max(1, f.Nodes))
	}
	if !s.worker {
		return coordinate(ctx, t, f, s)
	}
	runs, err := t.Work(ctx)
	if err == nil && f.JSON {
		Say(os.Stdout, `{"runs":%d}`, runs)
	} else if err == nil {
		Say(os.Stdout, "The study is over. This process made %d of its runs.", runs)
	}
	return err
}

func (f *Flags) ownNames() (names []string) {
	for _, own := range f.own {
		names = append(names, own.Name)
	}
	return names
}

// identify hashes the program, and all of its command line that an outcome depends on.
func identify(f *Flags, s *studyFlags) (string, error) {
	path, err := os.Executable()
	if err != nil {
		return "", err
	}
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	fmt.Fprintf(hash, "%q %q %d %t %t", f.Record.Parameters, flag.Lookup("end").Value, f.Series.Every, s.wantsSeries(), f.Check)
	return fmt.Sprintf("%x", hash.Sum(nil)), err
}

func coordinate(ctx context.Context, t *study.Study, f *Flags, s *studyFlags) error {
	if err := s.probeFiles(); err != nil {
		return err
	}
	if t.Journal = f.Record.Dir; t.Journal == "" && s.results != "" && replaceable(s.results) {
		t.Journal = s.results + journalSuffix
	} else if held, _ := os.ReadDir(t.Journal); len(held) > 0 && !f.Record.Resume {
		return fmt.Errorf("%w: %s is not empty; to go on with its study, add --resume", checkpoint.ErrExists, t.Journal)
	}
	bar, made, failures, due := terminal.NewProgress("runs", t.Runs()), 0, 0, time.Now().Add(rewriteAfter)
	bar.Set(0)
	t.Finished = func(r *study.Results, o *study.Outcome) (err error) {
		if o.Failure != "" {
			if failures++; failures <= shownFailures {
				bar.Clear()
				reason, _, _ := strings.Cut(o.Failure, "\n")
				Say(os.Stderr, "the run with %v failed: %s", t.Plan.Run(o.Run), reason)
			}
		}
		made++
		bar.Set(r.Kept + made)
		if began := time.Now(); began.After(due) && s.results != "" && replaceable(s.results) {
			err = writeFile(s.results, r.WriteCSV)
			due = time.Now().Add(max(rewriteAfter, 10*time.Since(began)))
		}
		return err
	}
	results, err := t.Run(ctx)
	if bar.Clear(); results == nil {
		return err
	}
	if err != nil {
		return errors.Join(err, s.keepUnfinished(results, t.Journal))
	}
	return s.conclude(results, f)
}

// keepUnfinished writes the rows that there are.
func (s *studyFlags) keepUnfinished(r *study.Results, journal string) error {
	made, failed := r.Count()
	if journal == s.results+journalSuffix {
		Say(os.Stderr, "%d of %d runs are kept. The same command goes on from there.", made-failed, len(r.Outcomes))
	} else if journal != "" {
		Say(os.Stderr, "%d of %d runs are kept. The same command with --resume goes on from there.", made-failed, len(r.Outcomes))
	}
	if made == 0 || s.results == "" {
		return nil
	}
	return writeFile(s.results, r.WriteCSV)
}

// conclude reports a study that has made all its runs.
func (s *studyFlags) conclude(r *study.Results, f *Flags) error {
	made, failed := r.Count()
	var err error
	if failed < made {
		err = s.writeFiles(r, true)
	} else if s.results != "" {
		err = writeFile(s.results, r.WriteCSV)
	}
	if err == nil && (failed == 0 || failed == made) && s.results != "" && f.Record.Dir == "" && replaceable(s.results) {
		err = os.RemoveAll(s.results + journalSuffix)
	}
	if f.JSON {
		err = errors.Join(err, r.WriteJSON(os.Stdout))
	} else if failed < made {
		err = errors.Join(err, r.WriteTable(os.Stdout))
	}
	for o := range r.Made {
		if o.Failure == "" {
			continue
		}
		failure := fmt.Errorf("%d of %d runs failed; to see the first, give %v in place of --replications and --sweep", failed, made, r.Plan.Run(o.Run))
		if o.BadUsage && failed == made {
			failure = fmt.Errorf("%w: %w", runner.ErrBadOptions, failure)
		}
		return errors.Join(err, failure)
	}
	return err
}
