package table

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// numericDates are the ways in which a date passes for a number, each with its advice.
var numericDates = []struct {
	fits   func(text string, value float64) bool
	advice string
}{
	{spelledAs("20060102", "2006010215"), "dates such as 20200630: give --time-unit date"},
	{spelledAs("02012006", "01022006"), "dates such as 30062020: give --time-unit date and --date-order"},
	{spelledAs("060102", "020106", "010206"), "dates such as 200630: give --time-unit date and --date-order"},
	{between(20_000, 80_000), "a spreadsheet's dates or modified Julian days: give --time-unit excel or mjd"},
	{between(2_400_000, 2_500_000), "Julian days: give --time-unit jd"},
	{spelledAs("200601", "2006002"), "a year with its month or its day: write them as 2020-06-30"},
	{between(1900, 2100), "years: write them as 2020-06-30"},
}

func between(low, high float64) func(string, float64) bool {
	return func(_ string, value float64) bool { return low <= value && value < high }
}

func spelledAs(layouts ...string) func(string, float64) bool {
	return func(text string, _ float64) bool {
		for _, layout := range layouts {
			// A spreadsheet drops the zero before a day or month.
			if len(text) == 7 && len(layout) == 8 {
				text = "0" + text
			}
			if len(text) == len(layout) {
				if at, err := time.Parse(layout, text); err == nil && 1900 <= at.Year() && at.Year() < 2100 {
					return true
				}
			}
		}
		return false
	}
}

// A doubt is the kinds of date that every bare number of a column could be.
type doubt struct {
	ruledOut uint // a bit for each of numericDates
	line     int  // of the first; 0 if there is none
	example  string
}

func (d *doubt) note(text, plain string, line int) {
	if d.line == 0 {
		d.line, d.example = line, strings.Clone(text)
	}
	if d.ruledOut == 1<<len(numericDates)-1 {
		return
	}
	value, _ := strconv.ParseFloat(plain, 64)
	for i, kind := range numericDates {
		if d.ruledOut&(1<<i) == 0 && !kind.fits(strings.TrimSuffix(text, ".0"), value) {
			d.ruledOut |= 1 << i
		}
	}
}

// warnOfDates speaks up if all the bare numbers so far are probably dates.
func (c *TimeColumn) warnOfDates() {
	for i, kind := range numericDates {
		if d := c.doubt; d.line > 0 && d.ruledOut&(1<<i) == 0 {
			c.warn(warnNumericDate, d.line, fmt.Sprintf("times such as %s are read as seconds, but may be %s; if they are seconds, give --time-unit s",
				quote(d.example), kind.advice))
			return
		}
	}
}

// spellDate puts dashes in a date that is all digits, so that it is no longer a number.
func spellDate(text string, order DateOrder) string {
	digits, clock, _ := strings.Cut(strings.TrimSuffix(text, ".0"), " ")
	if !allDigits(digits) {
		return text
	}
	if len(digits) == 5 || len(digits) == 7 {
		digits = "0" + digits
	}
	if len(digits) > 8 && clock == "" {
		digits, clock = digits[:8], digits[8:]
	}
	if whole, _, _ := strings.Cut(clock, "."); allDigits(whole) && len(whole)%2 == 0 && 2 <= len(whole) && len(whole) <= 6 {
		clock = (whole + "0000")[:2] + ":" + (whole + "0000")[2:4] + ":" + (whole + "0000")[4:6] + clock[len(whole):]
	}
	switch {
	case len(digits) == 8 && (order == "" || order == YearFirst):
		digits = digits[:4] + "-" + digits[4:6] + "-" + digits[6:]
	case len(digits) == 8, len(digits) == 6:
		digits = digits[:2] + "-" + digits[2:4] + "-" + digits[4:]
	default:
		return text
	}
	return trim(digits + " " + clock)
}
