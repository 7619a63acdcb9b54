package program

import (
	"bufio"
	"cmp"
	"context"
	"os"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
)

// A Viewer moves an engine's replay and shows it. A step is an event or a cycle,
// and a name picks entities or agents.
type Viewer interface {
	// Help explains the prompt's commands in the engine's terms.
	Help() string
	// Position is the present moment, for the prompt.
	Position() string
	// CheckName refuses a name that can pick nothing.
	CheckName(name string) error

	// These show nothing. Begin goes to --at, Go to a moment as it was typed, and
	// Finish runs to the end. Confirm runs on until the present states have been compared.
	Begin(ctx context.Context) error
	Go(ctx context.Context, moment string) error
	Back(ctx context.Context, steps uint64) error
	Finish(ctx context.Context) error
	Confirm(ctx context.Context) error

	// These show what they come to. Until stops once something has happened to a name.
	Forward(ctx context.Context, steps uint64, watched string) error
	Until(ctx context.Context, name string) error

	// Show prints the moment, with the watched states if any. Print prints it with
	// the states of a name, or with all if that is empty.
	Show(watched string) error
	Print(name string) error

	Close()
}

// A session is one use of --replay.
type session struct {
	Viewer
	out     *bufio.Writer
	watched string
}

// replay is Main for --replay. The model is built once its flags have their recorded values.
func (p Program[Model, Result]) replay(ctx context.Context, f *Flags) error {
	recording, err := checkpoint.Open(f.Replay)
	if err != nil {
		return err
	}
	defer recording.Close()
	if err := f.adopt(&store.Behind(recording).Run); err != nil {
		return err
	}
	model, err := p.build(f.Seed)
	if err != nil {
		return err
	}
	s := session{out: bufio.NewWriter(os.Stdout)}
	if s.Viewer, err = p.View(model, recording, f, s.out); err != nil {
		return err
	}
	defer s.Close()
	switch err = s.watch(f.Entity); {
	case err != nil:
	case f.Step:
		err = s.prompt(ctx, os.Stdin, os.Stderr)
	case f.Given("at"):
		err = s.printAt(ctx)
	default:
		err = s.arrive(s.Finish(ctx))
	}
	return cmp.Or(err, s.out.Flush())
}

// watch makes a name the one to show after each move, or none if it is empty.
func (s *session) watch(name string) error {
	if name != "" {
		if err := s.CheckName(name); err != nil {
			return err
		}
	}
	s.watched = name
	return nil
}

func (s *session) printAt(ctx context.Context) error {
	if err := s.Begin(ctx); err != nil {
		return err
	}
	if err := cmp.Or(s.Print(s.watched), s.out.Flush()); err != nil {
		return err
	}
	return s.Confirm(ctx)
}

// arrive shows where a move has led, unless it has failed.
func (s *session) arrive(err error) error {
	if err != nil {
		return err
	}
	return s.Show(s.watched)
}
