package program

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/checkpoint"
)

var errQuit = errors.New("quit")

// ErrRecordingEnds is a viewer's answer to a move past the end.
var ErrRecordingEnds = errors.New("the recording ends here")

// prompt obeys commands until the input ends. A command's error is only reported.
func (s *session) prompt(ctx context.Context, in io.Reader, messages io.Writer) error {
	// A replay that cannot get there is worth looking into, unless there is no such moment.
	if err := s.Begin(ctx); errors.Is(err, checkpoint.ErrNotRecorded) {
		return err
	} else if err != nil {
		Say(messages, "error: %v", err)
	}
	Say(messages, "Type help for the commands.")
	// Reading cannot be cancelled, so it is done aside.
	lines, done := make(chan string), make(chan struct{})
	defer close(done)
	scanner := bufio.NewScanner(in)
	go func() {
		defer close(lines)
		for scanner.Scan() {
			select {
			case lines <- scanner.Text():
			case <-done:
				return
			}
		}
	}()
	for {
		fmt.Fprintf(messages, "%s> ", s.Position())
		select {
		case <-ctx.Done():
			return ctx.Err()
		case line, more := <-lines:
			if !more {
				fmt.Fprintln(messages)
				return scanner.Err()
			}
			err := s.obey(ctx, line)
			if broken := cmp.Or(s.out.Flush(), ctx.Err()); broken != nil || errors.Is(err, errQuit) {
				return broken
			}
			if err != nil {
				Say(messages, "error: %v", err)
			}
		}
	}
}

func (s *session) obey(ctx context.Context, line string) error {
	command, argument, _ := strings.Cut(strings.TrimSpace(line), " ")
	argument = strings.TrimSpace(argument)
	switch command {
	case "", "f", "forward", "n", "next", "s", "step":
		steps, err := parseSteps(argument)
		if err != nil {
			return err
		}
		return s.Forward(ctx, steps, s.watched)
	case "b", "back":
		steps, err := parseSteps(argument)
		if err != nil {
			return err
		}
		return s.arrive(s.Back(ctx, steps))
	case "g", "go", "goto":
		return s.arrive(s.Go(ctx, argument))
	case "u", "until":
		if argument == "" && s.watched == "" {
			return errors.New("give a name, or watch one")
		}
		return s.Until(ctx, cmp.Or(argument, s.watched))
	case "p", "print":
		return s.Print(cmp.Or(argument, s.watched))
	case "w", "watch":
		return s.watch(argument)
	case "h", "help", "?":
		Say(s.out, "%s\nhelp, quit", s.Help())
		return nil
	case "q", "quit", "exit":
		return errQuit
	}
	return fmt.Errorf("there is no command %q; type help", command)
}

func parseSteps(text string) (uint64, error) {
	steps, err := strconv.ParseUint(cmp.Or(text, "1"), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%q is not a number of steps", text)
	}
	return steps, nil
}
