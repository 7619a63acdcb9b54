// Package bench measures federations whose members are separate processes, and bare
// NATS in the same way. Run starts the processes, each of which calls Work.
package bench

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// DefaultDuration ends a whole run within 40 s, slack included.
	DefaultDuration = 2 * time.Second
	// MaxDuration bounds the round trips that are kept for their median.
	MaxDuration = time.Minute
	// slack is all the time that a run may spend outside its timed parts.
	slack = 20 * time.Second
)

// Options say what to measure.
type Options struct {
	// Worker is a command line that calls Work.
	Worker []string
	// Only names some of the Groups. Empty means all.
	Only []string
	// Duration is the length of each timed part.
	Duration time.Duration
	// Progress hears the title of each measurement as it begins.
	Progress func(title string)
}

// A Report holds the figures. Those that were not measured are zero.
type Report struct {
	Updates       float64         `json:"updates_per_second,omitempty"`
	Fanout        float64         `json:"fanout_deliveries_per_second,omitempty"`
	Steps         map[int]float64 `json:"steps_per_second,omitempty"`
	RoundTrip     float64         `json:"round_trip_us,omitempty"`
	NATSMessages  float64         `json:"nats_messages_per_second,omitempty"`
	NATSRoundTrip float64         `json:"nats_round_trip_us,omitempty"`
}

// A measurement is one federation, or one pair of bare connections, on a node of its own.
type measurement struct {
	group, name, title string
	roles              []role
	// figure checks the outcomes, which are in the order of the roles.
	figure func([]outcome) (float64, error)
	store  func(*Report, float64)
}

var measurements = []measurement{
	{"updates", "updates", "updates, 1 to 1", cast(publisher, subscriber, 2), deliveryRate, func(r *Report, v float64) { r.Updates = v }},
	{"fanout", "fanout", "updates, 1 to 4", cast(publisher, subscriber, 5), deliveryRate, func(r *Report, v float64) { r.Fanout = v }},
	steps(2), steps(4), steps(8),
	{"round-trip", "round-trip", "round trips", cast(pinger, echoer, 2), medianTrip, func(r *Report, v float64) { r.RoundTrip = v }},
	{"nats", "nats-round-trip", "round trips on bare NATS", cast(barePinger, bareEchoer, 2), medianTrip, func(r *Report, v float64) { r.NATSRoundTrip = v }},
	{"nats", "nats-messages", "messages on bare NATS", cast(bareSender, bareSink, 2), agreedRate, func(r *Report, v float64) { r.NATSMessages = v }},
}

func steps(members int) measurement {
	n := strconv.Itoa(members)
	return measurement{"steps", "steps-" + n, "time steps with " + n + " federates", cast(leader, follower, members), agreedRate, func(r *Report, v float64) {
		if r.Steps == nil {
			r.Steps = map[int]float64{}
		}
		r.Steps[members] = v
	}}
}

func cast(first, others role, members int) []role {
	return append([]role{first}, slices.Repeat([]role{others}, members-1)...)
}

// Groups lists what Options.Only may name.
func Groups() []string {
	var groups []string
	for _, m := range measurements {
		groups = append(groups, m.group)
	}
	return slices.Compact(groups)
}

// Check returns an error unless Only and Duration are valid.
func (o Options) Check() error {
	for _, group := range o.Only {
		if !slices.Contains(Groups(), group) {
			return fmt.Errorf("there is no measurement %q; choose among %s", group, strings.Join(Groups(), ", "))
		}
	}
	if o.Duration <= 0 || o.Duration > MaxDuration {
		return fmt.Errorf("the duration is %v, and must be positive and at most %v", o.Duration, MaxDuration)
	}
	return nil
}

// Run measures with options that pass Check. It fails if anything is delivered
// wrongly, and leaves no process or file behind.
func Run(ctx context.Context, o Options) (Report, error) {
	chosen := slices.DeleteFunc(slices.Clone(measurements), func(m measurement) bool {
		return len(o.Only) > 0 && !slices.Contains(o.Only, m.group)
	})
	limit := time.Duration(len(chosen))*o.Duration + slack
	deadline := time.Now().Add(limit)
	ctx, cancel := context.WithDeadlineCause(ctx, deadline, fmt.Errorf("the run has not ended after %v; is the machine overloaded?", limit))
	defer cancel()
	var report Report
	for i, m := range chosen {
		o.Progress(m.title)
		// Once slow starts have used half the slack, the timed parts give way.
		share := (time.Until(deadline) - slack/2) / time.Duration(len(chosen)-i)
		figure, err := m.measure(ctx, o.Worker, min(o.Duration, max(share, o.Duration/10)))
		if err != nil {
			return Report{}, fmt.Errorf("%s: %w", m.title, err)
		}
		m.store(&report, figure)
	}
	return report, nil
}
