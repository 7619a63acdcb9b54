package main

import (
	"cmp"
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/text/jsonline"
	"github.com/warpbus/warpbus/internal/text/table"
	"github.com/warpbus/warpbus/internal/text/terminal"
	"github.com/warpbus/warpbus/timemgr"
)

func printLine(out io.Writer, line string) error {
	_, err := fmt.Fprintln(out, terminal.Printable(line, ""))
	return err
}

type recordingSummary struct {
	Model      string            `json:"model,omitempty"`
	Federate   string            `json:"federate,omitempty"`
	Federation string            `json:"federation"`
	Seed       uint64            `json:"seed"`
	Flags      map[string]string `json:"flags,omitempty"`
	Mode       string            `json:"mode,omitempty"`
	Nodes      int               `json:"nodes"`
	checkpoint.Summary
}

func newRecordingSummary(r *checkpoint.Recording) recordingSummary {
	return recordingSummary{r.Model, r.Federate, r.Federation, r.Seed, r.Flags, r.Mode, r.Nodes, r.Summary()}
}

func (s recordingSummary) String() string {
	var lines []string
	add := func(name, format string, args ...any) {
		lines = append(lines, fmt.Sprintf("%-13s%s", name, terminal.Printable(fmt.Sprintf(format, args...), "")))
	}
	if s.Federate != "" {
		add("federate", "%s, of %s", s.Federate, s.Federation)
	} else {
		add("model", "%s, with seed %d; %s on %s", s.Model, s.Seed, s.Mode, count(s.Nodes, "node"))
	}
	var flags []string
	for _, name := range slices.Sorted(maps.Keys(s.Flags)) {
		flags = append(flags, "--"+name+"="+s.Flags[name])
	}
	if flags != nil {
		add("flags", "%s", strings.Join(flags, " "))
	}
	switch span := fmt.Sprintf("%v to %v", s.Start, timemgr.At(s.End)); {
	case s.Failure != "":
		add("span", "%s, where it failed: %s", span, s.Failure)
	case !s.Finished:
		add("span", "%s, where it was cut short", span)
	case s.End == warpbus.Forever && s.Logged:
		add("span", "%v to %v, when no event was left", s.Start, s.Last)
	default:
		add("span", "%s", span)
	}
	if s.Federate == "" {
		add("entities", "%d", s.Entities)
	}
	if s.Logged {
		add("events", "%d", s.Events)
	} else {
		add("events", "%d, of which some or all were not kept", s.Events)
	}
	add("checkpoints", "%d, in %s", s.Checkpoints, count(s.Attempts, "attempt"))
	if s.Digest != "" {
		add("digest", "%s", s.Digest)
	}
	return strings.Join(lines, "\n")
}

func (o *replayOptions) printCheckpoints(r *checkpoint.Recording, out io.Writer) (err error) {
	for _, c := range r.Checkpoints() {
		if o.json {
			err = json.NewEncoder(out).Encode(c)
		} else {
			err = printLine(out, fmt.Sprintf("%v  %d events  %s", timemgr.At(c.Time), c.Events, cmp.Or(c.Label, c.Digest)))
		}
		if err != nil {
			break
		}
	}
	return err
}

// printStates prints a line for the entity, or for each.
func (o *replayOptions) printStates(r *checkpoint.Recording, out io.Writer) error {
	c, err := r.CheckpointAt(o.at)
	if err != nil {
		return err
	}
	show := func(name string, state []byte) error {
		if !o.json {
			return printLine(out, fmt.Sprintf("%v  %s  %s", timemgr.At(c.Time), name, state))
		}
		line := jsonline.AppendText(strconv.AppendInt([]byte(`{"time":`), int64(c.Time), 10), "entity", name)
		if r.Federate == "" {
			line = append(jsonline.AppendKey(line, "state"), state...)
		} else {
			line = jsonline.AppendPayload(jsonline.AppendText(line, "label", c.Label), state)
		}
		_, err := out.Write(append(line, "}\n"...))
		return err
	}
	if o.filter.Entity == "" && r.Federate == "" {
		return r.States(c, func(id uint32, state json.RawMessage) error { return show(r.EntityName(id), state) })
	}
	id, name := uint32(0), cmp.Or(o.filter.Entity, r.Federate)
	if name != r.Federate {
		if id, err = r.Entity(name); err != nil {
			return err
		}
		name = r.EntityName(id)
	}
	state, err := r.State(c, id)
	if err != nil {
		return err
	}
	return show(name, state)
}

// findEvent takes an ID, or ENTITY@TIME.
func findEvent(r *checkpoint.Recording, text string) (checkpoint.Event, error) {
	i := strings.LastIndex(text, "@")
	if i < 0 {
		return r.Find(text)
	}
	at, err := table.ParseTime(text[i+1:])
	if err != nil {
		return checkpoint.Event{}, usagef("--why %q: %w", text, err)
	}
	entity, err := r.Entity(text[:i])
	if err != nil {
		return checkpoint.Event{}, err
	}
	return r.LastEvent(entity, at)
}

func (o *replayOptions) printEvents(ctx context.Context, r *checkpoint.Recording, events iter.Seq2[checkpoint.Event, error], out io.Writer) error {
	csvOut := csv.NewWriter(out)
	if o.csv {
		defer csvOut.Flush() // a fault stays in out, which is flushed next
		_ = csvOut.Write([]string{"time", "depth", "id", "kind", "from", "to", "topic", "data"})
	}
	var line []byte
	printed := 0
	for e, err := range events {
		switch err = cmp.Or(err, ctx.Err()); {
		case err != nil:
		case o.csv:
			err = csvOut.Write(eventRow(r, &e))
		case o.json:
			line = append(r.AppendJSON(line[:0], &e), '\n')
			_, err = out.Write(line)
		default:
			err = printLine(out, r.Describe(&e))
		}
		if printed++; err != nil || printed == o.limit {
			return err
		}
	}
	return nil
}

func eventRow(r *checkpoint.Recording, e *checkpoint.Event) []string {
	id, data := "", string(r.Payload(e))
	if r.Federate == "" {
		id = e.ID()
	} else if e.Object != "" {
		data = fmt.Sprintf("%s %q", e.Object, e.Attributes)
	}
	row := []string{exactSeconds(e.Time), fmt.Sprint(e.Depth), id, string(e.Kind)}
	for _, text := range []string{e.From, e.To, e.Topic, data} {
		row = append(row, table.InertCell(text))
	}
	return row
}

func exactSeconds(t warpbus.Time) string {
	sign, size := "", uint64(t)
	if t < 0 {
		sign, size = "-", -size
	}
	text := fmt.Sprintf("%s%d.%09d", sign, size/uint64(time.Second), size%uint64(time.Second))
	return strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
}
