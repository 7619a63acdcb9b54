package study

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
)

const entryVersion = 1

// An entry is a run that has succeeded. It says what was run, so that it serves any later
// study that has the same run, and no other.
type entry struct {
	Study   int      `json:"study"`
	Program string   `json:"program"`
	Run     Run      `json:"run"`
	Outcome *Outcome `json:"outcome"`
}

// A journal keeps runs as they finish. It does nothing if it is nil.
type journal struct {
	*store.Journal
	program string
}

// openJournal fills in the results that a folder has, and makes it if it is not there.
func openJournal(dir, program string, r *Results) (_ *journal, others int, err error) {
	j := &journal{program: program}
	if held, _ := os.ReadDir(dir); len(held) == 0 {
		j.Journal, err = store.CreateJournal(dir)
	} else if j.Journal, err = store.OpenJournal(dir); errors.Is(err, checkpoint.ErrNoRecording) {
		err = fmt.Errorf("%s is %w of a study", dir, checkpoint.ErrNoRecording)
	}
	if err != nil {
		return nil, 0, err
	}
	numbers := map[string]int{}
	for number := range r.Outcomes {
		numbers[r.Plan.Run(number).String()] = number
	}
	err = j.Read(func(text []byte) error {
		var e entry
		switch err := json.Unmarshal(text, &e); {
		case e.Study > entryVersion:
			return fmt.Errorf("%w: %s has version %d, and this program reads %d", checkpoint.ErrNewerFormat, dir, e.Study, entryVersion)
		case err != nil || e.Study != entryVersion || e.Outcome == nil || !e.Outcome.Series.valid():
			return fmt.Errorf("%s is %w of a study", dir, checkpoint.ErrNoRecording)
		}
		if number, wanted := numbers[e.Run.String()]; e.Program != program {
			others++
		} else if wanted && r.Outcomes[number] == nil {
			e.Outcome.Run, r.Outcomes[number] = number, e.Outcome
			r.Kept++
		}
		return nil
	})
	if err != nil {
		return nil, 0, errors.Join(err, j.Close())
	}
	return j, others, nil
}

func (j *journal) add(ctx context.Context, run Run, o *Outcome) error {
	if j == nil || o.Failure != "" {
		return nil
	}
	text, err := json.Marshal(entry{entryVersion, j.program, run, o})
	if err != nil {
		return err
	}
	return j.Append(ctx, text)
}

func (j *journal) close() error {
	if j == nil {
		return nil
	}
	return j.Close()
}
