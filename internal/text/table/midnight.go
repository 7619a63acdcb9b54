package table

import (
	"fmt"
	"regexp"
	"time"
)

const day = 24 * time.Hour

var midnight = regexp.MustCompile(`[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? AM)$`)

// A clock follows a column through its rows, to notice a time of day that starts again.
type clock struct {
	last     time.Duration // as it was written
	lastLine int           // 0 at the start
	days     time.Duration
}

// passMidnight returns a time that is no date with any days that have passed before it.
func (c *TimeColumn) passMidnight(text string, at time.Duration, line int) (time.Duration, error) {
	before := c.clock
	c.clock.last, c.clock.lastLine = at, line
	back, rule := before.last-at, c.numbers.options.Midnight
	const choice = "give --midnight next-day, or --midnight same-day to sort such rows back"
	switch ofDay := 0 <= min(at, before.last) && max(at, before.last) <= day; {
	case before.lastLine == 0 || rule == SameDay:
	case !ofDay:
		if wrapsAsDigits(before.last, at) && c.unit == "" {
			c.warn(warnMidnight, line, quote(text)+" looks like hours, minutes and seconds past midnight, but is read as seconds; "+
				"write it with colons, or give --midnight same-day")
		}
	case rule == NextDay && back > time.Hour:
		if c.clock.days += day; c.clock.days > 100_000*day {
			return 0, fmt.Errorf("%s is %w", quote(text), errTimeRange)
		}
	case rule == NextDay && back < time.Hour-day && c.clock.days > 0: // a row from just before midnight, a little late
		c.clock.days -= day
	case back <= time.Hour:
	case elapsedPattern.MatchString(text) && back > day/2:
		return 0, fmt.Errorf("%s is %w: it is over 12 hours before line %d, and may be past midnight. "+
			"Name the date's column too, as in --time Date,Time; or %s", quote(text), ErrAmbiguous, before.lastLine, choice)
	case elapsedPattern.MatchString(text), before.last > day-time.Hour && back > day/2:
		c.warn(warnMidnight, line, fmt.Sprintf("%s is before line %d, and is taken for the same day; %s", quote(text), before.lastLine, choice))
	}
	return at + c.clock.days, nil
}

// wrapsAsDigits picks out 235959 and then 000001.
func wrapsAsDigits(before, now time.Duration) bool {
	return 230000*time.Second <= before && before < 236000*time.Second && 0 <= now && now < 6000*time.Second
}
