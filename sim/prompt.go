package sim

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/internal/program"
	"github.com/warpbus/warpbus/timemgr"
)

const promptHelp = `forward [N]    f   run the next event, or N of them; so does an empty line
back [N]       b   undo the last event, or N of them
go TIME        g   go to the moment before the events of a time
until [ENTITY] u   run until the entity has had its next event
print [ENTITY] p   print its state
watch ENTITY   w   make it the one that until and print are for
help, quit`

// prompt obeys commands until the input ends. A command's error is only reported.
func (v *viewer) prompt(ctx context.Context, at Time, in io.Reader, messages io.Writer) error {
	if err := v.Seek(ctx, at); err != nil && v.stepper == nil {
		return err
	} else if err != nil {
		program.Say(messages, "error: %v", err)
	}
	position := func() string { return timemgr.At(v.Now()).String() }
	return program.Prompt{In: in, Out: v.out, Messages: messages, Position: position, Obey: v.obey}.Run(ctx)
}

func (v *viewer) obey(ctx context.Context, line string) error {
	command, argument, _ := strings.Cut(strings.TrimSpace(line), " ")
	argument = strings.TrimSpace(argument)
	switch command {
	case "", "f", "forward", "n", "next", "s", "step":
		count, err := parseCount(argument)
		for more := true; more && err == nil && count > 0; count-- {
			more, err = v.forward(ctx, nil)
		}
		return err
	case "b", "back":
		count, err := parseCount(argument)
		if err != nil {
			return err
		}
		return v.arrive(v.Back(ctx, count))
	case "g", "go", "goto":
		var t Time
		if err := (*timeValue)(&t).Set(argument); err != nil {
			return fmt.Errorf("go needs a time, such as 12.5 or 1h30m: %w", err)
		}
		return v.arrive(v.Seek(ctx, t))
	case "u", "until":
		id, err := v.choose(argument)
		if err == nil {
			_, err = v.forward(ctx, &id)
		}
		return err
	case "p", "print":
		return v.print(argument)
	case "w", "watch":
		return v.watch(argument)
	case "h", "help", "?":
		program.Say(v.out, "%s", promptHelp)
		return nil
	case "q", "quit", "exit":
		return program.ErrQuit
	}
	return fmt.Errorf("there is no command %q; type help", command)
}

func parseCount(text string) (uint64, error) {
	count, err := strconv.ParseUint(cmp.Or(text, "1"), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%q is not a number of events", text)
	}
	return count, nil
}

// choose returns the entity that is named, or else the one that is watched.
func (v *viewer) choose(name string) (ID, error) {
	if name != "" {
		id, err := v.recording.Entity(name)
		return ID(id), err
	}
	if v.watched == nil {
		return 0, errors.New("name an entity, or watch one")
	}
	return *v.watched, nil
}

func (v *viewer) arrive(err error) error {
	if err != nil {
		return err
	}
	return v.show(v.watched != nil)
}

// print shows one entity, or all if none is named or watched.
func (v *viewer) print(name string) error {
	if name != "" {
		defer func(watched *ID) { v.watched = watched }(v.watched)
		if err := v.watch(name); err != nil {
			return err
		}
	}
	return v.show(true)
}

// forward runs up to the next event, or the next of one entity, and shows it with
// the state that it left. It returns false at the end.
func (v *viewer) forward(ctx context.Context, entity *ID) (bool, error) {
	for ctx.Err() == nil {
		step, err := v.Step()
		switch {
		case step == nil && err == nil:
			return false, errors.New("the recording ends here")
		case step == nil:
			return false, err
		case err != nil || entity == nil || ID(step.Receiver) == *entity:
			return true, cmp.Or(v.showStep(step), err)
		}
	}
	return false, ctx.Err()
}

func (v *viewer) showStep(step *Step) error {
	state, err := v.State(ID(step.Receiver))
	if err != nil {
		return err
	}
	if v.json {
		return json.NewEncoder(v.out).Encode(struct {
			Event  json.RawMessage `json:"event"`
			Output string          `json:"output,omitempty"`
			State  json.RawMessage `json:"state"`
		}{v.recording.AppendJSON(nil, &step.Event), step.Output, state})
	}
	program.Say(v.out, "%s", v.recording.Describe(&step.Event))
	for line := range strings.Lines(step.Output) {
		program.Say(v.out, "  | %s", strings.TrimSuffix(line, "\n"))
	}
	program.Say(v.out, "  %s  %s", step.To, state)
	return nil
}
