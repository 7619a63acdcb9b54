package sim

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/internal/text/assignment"
	"github.com/warpbus/warpbus/internal/text/table"
	"github.com/warpbus/warpbus/sim/internal/program"
)

// TimeFlag adds a flag for a logical time to package flag. It takes a bare number
// of seconds, a duration such as 1h30m, or "forever".
func TimeFlag(name string, value Time, usage string) *Time {
	flag.Var((*timeValue)(&value), name, usage)
	return &value
}

type timeValue Time

func (t *timeValue) String() string {
	if Time(*t) == Forever {
		return "forever"
	}
	return Time(*t).String()
}

func (t *timeValue) Set(text string) error {
	parsed, err := table.ParseTime(text)
	if text == "forever" {
		parsed, err = Forever, nil
	}
	*t = timeValue(parsed)
	return err
}

var sizePattern = regexp.MustCompile(`^([0-9]+(?:\.[0-9]+)?) ?(?:([kmgt])(i?))?b?$`)

// parseSize reads bytes, where MB is a power of 1,000, and MiB and M are powers of
// 1,024.
func parseSize(text string) (int, error) {
	text = strings.ToLower(strings.TrimSpace(text))
	parts := sizePattern.FindStringSubmatch(text)
	if parts == nil {
		return 0, errors.New("write it like 0, 500KB or 256MiB")
	}
	size, err := strconv.ParseFloat(parts[1], 64)
	if parts[2] != "" {
		base := 1024.0
		if parts[3] == "" && strings.HasSuffix(text, "b") {
			base = 1000
		}
		size *= math.Pow(base, float64(1+strings.Index("kmgt", parts[2])))
	}
	if err != nil || size > math.MaxInt/2 {
		return 0, errors.New("it is too large")
	}
	return int(size), nil
}

func (c *command) Define(f *program.Flags) {
	set := &f.Set
	set.Var((*timeValue)(&c.End), "end", "run the events before this `time`: seconds, a duration such as 90m, or forever")
	set.Var(&c.Mode, "mode", "how nodes keep in step: `"+strings.Join(modes.Names, "|")+"` (default sequential)")
	set.IntVar(&f.Expect, "expect", 0, "`number` of nodes and other federates to wait for (default: the nodes)")
	set.Func("memory", "each node's budget for speculation, as a `size`; saved states beyond it go to disk (default 256MiB)", func(text string) error {
		size, err := parseSize(text)
		c.Memory = cmp.Or(size, NoMemory)
		return err
	})
	set.StringVar(&c.ScratchDir, "scratch", "", "`folder` under which those states go (default: the system's temporary one)")
	set.BoolVar(&c.Lazy, "lazy", false, "in optimistic mode, cancel only what is not sent again")
	set.StringVar(&c.placementFile, "placement", "", "JSON `file` whose \"assignment\" maps entities to nodes")
	set.Var((*timeValue)(&c.at), "at", "with --replay, print the state at this `time`; with --resume, go on from no later than it")
}

func (c *command) Complete(f *program.Flags) error {
	err := f.Complete(c.at)
	if err == nil && c.placementFile != "" {
		c.Placement, err = assignment.Read(c.placementFile)
	}
	return err
}

func (c *command) Period(text string, wanted bool) (int64, error) {
	if text == "" {
		if wanted && c.End == Forever {
			return 0, errors.New("a run with no end needs --every for its series")
		}
		return 0, nil
	}
	every, err := table.ParseTime(text)
	if err != nil || every <= 0 {
		return 0, fmt.Errorf("--every is %q, and must be a time above zero, such as 10 or 1h30m", text)
	}
	return int64(every), nil
}
