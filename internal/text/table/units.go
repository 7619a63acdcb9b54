package table

import (
	"fmt"
	"slices"
	"strings"
)

var unitNames = map[string]TimeUnit{
	"ms": Milliseconds, "msec": Milliseconds, "milliseconds": Milliseconds, "us": Microseconds, "μs": Microseconds, "usec": Microseconds,
	"microseconds": Microseconds, "ns": Nanoseconds, "nanoseconds": Nanoseconds, "min": Minutes, "minutes": Minutes,
	"h": Hours, "hr": Hours, "hours": Hours, "d": Days, "day": Days, "days": Days, "jd": JulianDays, "mjd": ModifiedJulianDays,
}

// SkipUnits leaves out a row of units right under the header, with a warning, and one more
// of notes that follows it. Such a row has no number or time, and words in the columns that
// are used. Unless the options have a unit of time, the one in that row holds.
func (t *Table) SkipUnits(timeColumn string, others []string) {
	s := t.scanFrom(t.header.end, randomWindow)
	for skipped := 0; skipped < 2 && !t.keyed; skipped++ {
		row, err := t.nextRow(s)
		if err != nil {
			return
		}
		var used []string
		for _, name := range append([]string{timeColumn}, others...) {
			c, _ := t.column(name) // Open has found it
			for _, i := range c.indexes {
				used = append(used, row.Cells[i])
			}
		}
		// The unit of a pure number is 1.
		if slices.ContainsFunc(used, isValue) || slices.ContainsFunc(row.Cells, func(cell string) bool { return cell != "1" && isValue(cell) }) ||
			skipped == 0 && !slices.ContainsFunc(used, func(cell string) bool { return !isMissing(cell) }) {
			return
		}
		t.header.end = s.at
		message := quote(strings.Join(row.Cells, ",")) + " has no numbers or times, and is skipped as a row of units or names"
		word, _, _ := strings.Cut(foldKey(strings.Trim(used[0], "()[]#")), " ")
		if unit := unitNames[word]; unit != "" && t.options.TimeUnit == "" && !strings.Contains(timeColumn, ",") {
			t.options.TimeUnit, message = unit, fmt.Sprintf("%s; times are read as with --time-unit %s", message, unit)
		}
		t.options.warnOnce(warnUnits, t.file, row.Line, message)
	}
}
