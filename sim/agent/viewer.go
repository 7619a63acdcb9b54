package agent

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/internal/program"
)

const promptHelp = `forward [N]   f   run the next cycle, or N of them; so does an empty line
back [N]      b   undo the last cycle, or N of them
go CYCLE      g   go to the start of a cycle
until [NAME]  u   run until an agent, or any of a kind, has changed
print [NAME]  p   print an agent, or all of a kind
watch NAME    w   print it after every move, and make it the one for until and print
help, quit`

// reexecute is Main for --replay.
func (c *command) reexecute(ctx context.Context) error {
	recording, err := checkpoint.Open(c.Replay)
	if err != nil {
		return err
	}
	defer recording.Close()
	if err := c.Adopt(&store.Behind(recording).Run); err != nil {
		return err
	}
	v := &viewer{out: bufio.NewWriter(os.Stdout), json: c.JSON}
	model, err := program.Build(c.Build)
	if err == nil {
		v.Replay, err = NewReplay(model, recording)
	}
	if err == nil {
		v.Check, err = c.options.Check, v.watch(c.Entity)
	}
	switch {
	case err != nil:
	case c.Step:
		err = v.prompt(ctx, c.at)
	case c.Given("at"):
		err = v.showAt(ctx, c.at)
	default:
		err = v.arrive(v.RunTo(ctx, v.End()))
	}
	return cmp.Or(err, v.out.Flush())
}

// A viewer shows a replay to people, or as JSON.
type viewer struct {
	*Replay
	out     *bufio.Writer
	json    bool
	watched string
}

func (v *viewer) watch(name string) error {
	if name != "" {
		if _, err := v.States(name); err != nil {
			return err
		}
	}
	v.watched = name
	return nil
}

func (v *viewer) showAt(ctx context.Context, cycle int) error {
	if err := v.Seek(ctx, cycle); err != nil {
		return err
	}
	if err := v.print(v.watched); err != nil || v.summary.Logged {
		return err
	}
	// Without a log, only the next checkpoint can show that the code has changed.
	for _, c := range v.recording.Checkpoints() {
		if at := int(v.format.Cycle(c.Time)); at >= cycle {
			return v.RunTo(ctx, at)
		}
	}
	return nil
}

func (v *viewer) arrive(err error) error {
	switch {
	case err != nil:
		return err
	case v.watched == "":
		return v.show(nil)
	}
	states, err := v.States(v.watched)
	return cmp.Or(err, v.show(states))
}

func (v *viewer) print(name string) error {
	states, err := v.States(name)
	if err != nil {
		return err
	}
	if len(states) == 0 && strings.Contains(name, "/") {
		return fmt.Errorf("%w: %s is not alive in cycle %d", checkpoint.ErrNotRecorded, name, v.Cycle())
	}
	return v.show(states)
}

func (v *viewer) show(states []State) error {
	moment := struct {
		Cycle  int    `json:"cycle"`
		Events uint64 `json:"events"`
		Digest string `json:"digest"`
		// Checkpoint is the cycle from which the model was run again.
		Checkpoint int64                      `json:"checkpoint"`
		States     map[string]json.RawMessage `json:"states,omitempty"`
	}{v.Cycle(), v.now.Counts().Events, v.Digest(), 0, map[string]json.RawMessage{}}
	if v.from != nil {
		moment.Checkpoint = v.format.Cycle(v.from.Time)
	}
	for _, s := range states {
		if moment.States[s.Name] = s.JSON; !v.json {
			program.Say(v.out, "%s  %s", s.Name, s.JSON)
		}
	}
	if v.json {
		return json.NewEncoder(v.out).Encode(moment)
	}
	program.Say(v.out, "at cycle %d, after %d events, run again from cycle %d; digest %s", moment.Cycle, moment.Events, moment.Checkpoint, moment.Digest)
	return nil
}

func (v *viewer) prompt(ctx context.Context, at int) error {
	if err := v.Seek(ctx, at); err != nil {
		program.Say(os.Stderr, "error: %v", err)
	}
	position := func() string { return strconv.Itoa(v.Cycle()) }
	return program.Prompt{In: os.Stdin, Out: v.out, Messages: os.Stderr, Position: position, Obey: v.obey}.Run(ctx)
}

func (v *viewer) obey(ctx context.Context, line string) error {
	word, argument, _ := strings.Cut(strings.TrimSpace(line), " ")
	argument = strings.TrimSpace(argument)
	seek := func(from, direction int, cycles string) error {
		count, err := strconv.ParseUint(cycles, 10, 62)
		if err != nil {
			return fmt.Errorf("%q is not a number of cycles", cycles)
		}
		return v.arrive(v.Seek(ctx, max(0, from+direction*int(count))))
	}
	switch word {
	case "", "f", "forward", "n", "next", "s", "step":
		return seek(v.Cycle(), 1, cmp.Or(argument, "1"))
	case "b", "back":
		return seek(v.Cycle(), -1, cmp.Or(argument, "1"))
	case "g", "go", "goto":
		return seek(0, 1, argument)
	case "u", "until":
		return v.until(ctx, cmp.Or(argument, v.watched))
	case "p", "print":
		return v.print(cmp.Or(argument, v.watched))
	case "w", "watch":
		return v.watch(argument)
	case "h", "help", "?":
		program.Say(v.out, "%s", promptHelp)
		return nil
	case "q", "quit", "exit":
		return program.ErrQuit
	}
	return fmt.Errorf("there is no command %q; type help", word)
}

func (v *viewer) until(ctx context.Context, name string) error {
	if name == "" {
		return errors.New("name an agent or a kind, or watch one")
	}
	before, err := v.States(name)
	for now := before; err == nil; {
		if !slices.EqualFunc(now, before, func(a, b State) bool { return a.Name == b.Name && slices.Equal(a.JSON, b.JSON) }) {
			return v.show(now)
		}
		if v.Cycle() == v.End() {
			return errors.New("the recording ends here")
		}
		if err = v.RunTo(ctx, v.Cycle()+1); err == nil {
			now, err = v.States(name)
		}
	}
	return err
}
