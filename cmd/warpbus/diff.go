package main

import (
	"encoding/json"
	"errors"

	"github.com/spf13/cobra"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
)

func newDiffCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "diff DIR1 DIR2",
		Short: "Find the first event or field in which two recorded runs differ",
		Long: `Compare the events of two recordings in order, and their states wherever both have a
checkpoint at one time. Mode, nodes and placement make no difference.

The exit status is 0 if nothing differs, 1 if anything does, and 2 on an error.`,
		Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			result, err := interruptible(cmd.Context(), func() (diffResult, error) { return diffRecordings(args[0], args[1]) })
			if err == nil {
				err = printResult(cmd, result)
			}
			if err != nil && !errors.Is(err, errOutputClosed) {
				return usagef("%s", err.Error()) // unwrapped, as no cause may change the status
			}
			if !result.Same {
				return errors.New("the recordings differ")
			}
			return nil
		},
	}
}

type diffResult struct {
	Same bool `json:"same"`
	// Logged is false if only checkpoints could be compared.
	Logged bool `json:"logged"`
	*firstDifference
	text string
}

type firstDifference struct {
	Time   warpbus.Time    `json:"time"`
	Entity string          `json:"entity,omitempty"`
	Field  string          `json:"field"`
	A      string          `json:"a"`
	B      string          `json:"b"`
	EventA json.RawMessage `json:"event_a,omitempty"`
	EventB json.RawMessage `json:"event_b,omitempty"`
}

func (r diffResult) String() string { return r.text }

func diffRecordings(dirA, dirB string) (result diffResult, err error) {
	a, err := checkpoint.Open(dirA)
	if err != nil {
		return result, err
	}
	defer a.Close()
	b, err := checkpoint.Open(dirB)
	if err != nil {
		return result, err
	}
	defer b.Close()
	d, err := checkpoint.Diff(a, b)
	result = diffResult{Same: d == nil, Logged: a.Summary().Logged && b.Summary().Logged, text: "no difference"}
	if d != nil {
		render := func(e *checkpoint.Event) []byte {
			if e == nil {
				return nil
			}
			return a.AppendJSON(nil, e)
		}
		result.firstDifference = &firstDifference{d.Time, d.Entity, d.Field, d.A, d.B, render(d.EventA), render(d.EventB)}
		result.text = a.Explain(d, dirA, dirB)
	}
	if !result.Logged {
		result.text += "\nOnly checkpoints were compared, as not all events were kept."
	}
	return result, err
}
