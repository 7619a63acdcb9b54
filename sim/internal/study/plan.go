// Package study runs a model for many seeds and values of its flags, here and on other
// machines, and sums up and draws what comes of them.
package study

import (
	"cmp"
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strings"
	"time"
)

// MaxRuns bounds a study, whose results are all held in memory.
const MaxRuns = 100_000

// A Sweep is the values of one flag.
type Sweep struct {
	Flag   string
	Values []string
}

// ParseSweep reads FLAG=a,b,c or FLAG=from:to:step.
func ParseSweep(text string) (s Sweep, err error) {
	name, values, _ := strings.Cut(text, "=")
	if s.Flag = strings.TrimLeft(strings.TrimSpace(name), "-"); s.Flag == "" || strings.TrimSpace(values) == "" {
		return s, errors.New("write FLAG=a,b,c or FLAG=from:to:step")
	}
	if bounds := strings.Split(values, ":"); len(bounds) > 1 && !strings.Contains(values, ",") {
		s.Values, err = parseRange(bounds)
		return s, err
	}
	seen := map[string]bool{}
	for value := range strings.SplitSeq(values, ",") {
		if value = strings.TrimSpace(value); value == "" || seen[value] {
			return s, fmt.Errorf("the value %q is empty, or is there twice", value)
		}
		s.Values, seen[value] = append(s.Values, value), true
	}
	return s, nil
}

var decimal = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?$`)

// parseNumber reads a decimal exactly, or a duration as seconds.
func parseNumber(text string) (value *big.Rat, isDuration bool) {
	if text = strings.TrimSpace(text); decimal.MatchString(text) {
		value, _ = new(big.Rat).SetString(text)
		return value, false
	}
	if d, err := time.ParseDuration(text); err == nil {
		return big.NewRat(int64(d), int64(time.Second)), true
	}
	return nil, false
}

// parseRange counts in exact decimals, so that 0.1:0.3:0.1 ends with 0.3.
func parseRange(bounds []string) (values []string, err error) {
	var numbers []*big.Rat
	durations := false
	for _, text := range bounds {
		number, isDuration := parseNumber(text)
		if number == nil || len(bounds) != 3 {
			return nil, errors.New("a range is from:to:step, all numbers or durations, such as 1:9:2 or 1h:3h:30m")
		}
		numbers, durations = append(numbers, number), durations || isDuration
	}
	at, to, step := numbers[0], numbers[1], numbers[2]
	if step.Sign() == 0 || at.Cmp(to) == step.Sign() {
		return nil, errors.New("the step does not lead from the first value to the last")
	}
	for ; at.Cmp(to) != step.Sign(); at.Add(at, step) {
		digits, _ := at.FloatPrec()
		value := at.FloatString(digits)
		if d, err := time.ParseDuration(value + "s"); durations && err == nil {
			value = d.String()
		}
		if values = append(values, value); len(values) > MaxRuns {
			return nil, fmt.Errorf("it has more than %d values", MaxRuns)
		}
	}
	return values, nil
}

// A Plan numbers the runs of a study: by point, with the last sweep changing fastest, and
// within a point by seed.
type Plan struct {
	Sweeps       []Sweep
	Seed         uint64
	Replications int
}

// Validate refuses a flag that is swept twice, and too few or too many runs.
func (p *Plan) Validate() error {
	runs := p.Replications
	if runs < 1 {
		return fmt.Errorf("there are %d replications, and must be at least 1", runs)
	}
	for i, s := range p.Sweeps {
		if slices.ContainsFunc(p.Sweeps[:i], func(o Sweep) bool { return o.Flag == s.Flag }) {
			return fmt.Errorf("--%s is swept twice", s.Flag)
		}
		runs = int(min(MaxRuns+1, int64(min(runs, MaxRuns+1))*int64(len(s.Values))))
	}
	if runs > MaxRuns {
		return fmt.Errorf("a study can have up to %d runs", MaxRuns)
	}
	return nil
}

// Points is the number of combinations of the swept values.
func (p *Plan) Points() int {
	points := 1
	for _, s := range p.Sweeps {
		points *= len(s.Values)
	}
	return points
}

// Runs is their number.
func (p *Plan) Runs() int { return p.Points() * p.Replications }

// A Run is what sets one run of a study apart.
type Run struct {
	Seed uint64 `json:"seed"`
	// Flags are the name and the value of each that is swept.
	Flags [][2]string `json:"flags,omitempty"`
}

// Run returns one by its number.
func (p *Plan) Run(number int) Run {
	r := Run{Seed: p.Seed + uint64(number%p.Replications), Flags: make([][2]string, len(p.Sweeps))}
	point := number / p.Replications
	for i, s := range slices.Backward(p.Sweeps) {
		r.Flags[i], point = [2]string{s.Flag, s.Values[point%len(s.Values)]}, point/len(s.Values)
	}
	return r
}

var plainWord = regexp.MustCompile(`^[\w.,:/=+@-]+$`)

// String gives the flags with which the run is made alone, quoted for a shell.
func (r Run) String() string {
	text := fmt.Sprint("--seed=", r.Seed)
	for _, f := range r.Flags {
		word := "--" + f[0] + "=" + f[1]
		if !plainWord.MatchString(word) {
			word = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
		text += " " + word
	}
	return text
}

func label(flags [][2]string) string {
	var parts []string
	for _, f := range flags {
		parts = append(parts, f[0]+"="+f[1])
	}
	return cmp.Or(strings.Join(parts, " "), "all")
}
