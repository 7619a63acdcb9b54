package table

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// TimeColumn reads a column of logical times: either dates, which count from
// the Unix epoch in UTC unless they name a zone, or numbers and durations.
type TimeColumn struct {
	numbers   *NumberColumn
	unit      TimeUnit
	stated    DateOrder
	orders    orderSet // the orders that fit every date seen
	settledOn int      // the line that last narrowed orders
	surveyed  bool
	dateNamed bool // the column's name promises dates
	firstLine int
	hasDates  bool // whether firstLine holds a date
	clock     clock
	doubt     doubt
}

var (
	dateName       = regexp.MustCompile(`(?:^|[^A-Za-z])(?i:dat(?:e|um))|[a-z]Date|(?i:datetime)`)
	serialAndClock = regexp.MustCompile(`^(\d{5}) (\S+)$`)
	unitGap        = regexp.MustCompile(`([hms]) +| +([hmsunµ])`)
	elapsedPattern = regexp.MustCompile(`^(\d{1,6}):([0-5]\d)(?::([0-5]\d)(?:[.,](\d+))?)?$`)

	errTimeRange = fmt.Errorf("%w: time reaches 292 years either side of zero, which for dates is 1678 to 2261", ErrRange)
)

func newTimeColumn(c column, options Options) *TimeColumn {
	return &TimeColumn{
		numbers: newNumberColumn(c, options), unit: options.TimeUnit,
		stated: options.DateOrder, orders: anyOrder, dateNamed: dateName.MatchString(c.name),
	}
}

// Times prepares to read a column as times, or several with commas between, such as
// "Date,Time". Its errors are those of [Table.Column].
func (t *Table) Times(name string) (*TimeColumn, error) {
	c, err := t.column(name)
	if err != nil {
		return nil, err
	}
	return newTimeColumn(c, t.options), nil
}

// ParseTime reads a time from the command line: a bare number of seconds, a
// duration such as 1h30m, or a date.
func ParseTime(text string) (time.Duration, error) {
	c := newTimeColumn(column{}, Options{})
	at, _, err := c.parse(trim(text), 0)
	if errors.Is(err, ErrAmbiguous) {
		return 0, fmt.Errorf("%s is %w; write a number as 1234.5 and a date as 2020-06-30", quote(text), ErrAmbiguous)
	}
	return at, err
}

func (c *TimeColumn) warn(kind warning, line int, message string) {
	c.numbers.options.warnOnce(kind, c.numbers.file, line, message)
}

// asDate returns a cell as it is to be parsed, and whether it can only be a date.
func (c *TimeColumn) asDate(text string) (string, bool) {
	if c.unit == CompactDate || len(c.numbers.indexes) != 1 && strings.Contains(c.numbers.name, ",") && strings.Contains(text, " ") {
		return spellDate(text, c.stated), true
	}
	return text, len(c.numbers.indexes) > 1
}

// Value returns the column's time in row, or an *[Error]. Rows must come in the file's order.
func (c *TimeColumn) Value(row Row) (time.Duration, error) {
	return parseCell(c.numbers.column, row, func(text string) (time.Duration, error) {
		at, isDate, err := c.parse(text, row.Line)
		if err != nil {
			return 0, err
		}
		if c.firstLine == 0 {
			c.firstLine, c.hasDates = row.Line, isDate
		}
		// A lone 0 or 2020 among dates is a slip, and would land in 1970.
		if isDate != c.hasDates && c.unit == "" {
			return 0, fmt.Errorf("%s is not the kind of time on line %d; to mix dates and numbers, give --time-unit", quote(text), c.firstLine)
		}
		if isDate {
			return at, nil
		}
		if c.numbers.table == nil { // a stream has no end to wait for
			c.warnOfDates()
		}
		return c.passMidnight(text, at, row.Line)
	})
}

func (c *TimeColumn) parse(text string, line int) (at time.Duration, isDate bool, err error) {
	if len(text) > longestValue {
		return 0, false, fmt.Errorf("%s is not a time: %w", quote(text), errNotTime)
	}
	if iso, ok := readISO(text); ok {
		at, err = sinceEpoch(text, iso)
		return at, true, err
	}
	if spelled, only := c.asDate(text); only {
		if m := serialAndClock.FindStringSubmatch(text); m != nil && c.unit != CompactDate {
			at, err = c.parseSerial(m[1], m[2], line)
			return at, true, err
		}
		return c.parseDate(spelled, line)
	}
	if n := readNumber(text); n.valid() && !c.isCompactDate(text) {
		at, err = c.parseNumber(text, n, line)
		return at, false, err
	}
	if at, err := time.ParseDuration(unitGap.ReplaceAllString(text, "$1$2")); err == nil {
		return at, false, nil
	}
	if m := elapsedPattern.FindStringSubmatch(text); m != nil {
		return time.Duration(atoi(m[1]))*time.Hour + time.Duration(atoi(m[2])*60+atoi(m[3]))*time.Second + nanoseconds(m[4]), false, nil
	}
	return c.parseDate(text, line)
}

// parseSerial reads a spreadsheet's day, and from another column its time or a fraction of it.
func (c *TimeColumn) parseSerial(days, clock string, line int) (time.Duration, error) {
	if epochDay[c.unit] == nil {
		return 0, fmt.Errorf("%s is %w: give --time-unit excel if it is a spreadsheet's date, or --time-unit date if it is like 010524", quote(days), ErrAmbiguous)
	}
	if fraction, ok := strings.CutPrefix(strings.Replace(clock, ",", ".", 1), "0."); ok && allDigits(fraction) || clock == "0" {
		return c.parseNumber(days, number{withPoint: days + "." + fraction}, line)
	}
	at, err := c.parseNumber(days, number{withPoint: days}, line)
	if err == nil {
		at, _, err = c.parseDate(time.Unix(0, int64(at)).UTC().Format(time.DateOnly)+" "+clock, line)
	}
	return at, err
}

func (c *TimeColumn) parseDate(text string, line int) (at time.Duration, isDate bool, err error) {
	d, err := readDate(text)
	if err != nil {
		return 0, false, fmt.Errorf("%s is not a time: %w", quote(text), err)
	}
	at, err = c.resolve(text, d, line)
	return at, true, err
}

// isCompactDate picks out 202006301200, which is too large to be seconds,
// and 20200630 in a column that is named for dates.
func (c *TimeColumn) isCompactDate(text string) bool {
	if c.unit != "" || !allDigits(text) || len(text) != 14 && len(text) != 12 && (len(text) != 8 || !c.dateNamed) {
		return false
	}
	return strings.HasPrefix(text, "19") || strings.HasPrefix(text, "20")
}

func (c *TimeColumn) parseNumber(text string, n number, line int) (time.Duration, error) {
	plain, err := c.numbers.settle(text, n)
	if err != nil {
		return 0, err
	}
	// The float only screens out exponents too large for exact arithmetic.
	rough, _ := strconv.ParseFloat(plain, 64)
	if c.unit == "" && c.dateNamed && 10_000 < rough && rough < 80_000 {
		return 0, fmt.Errorf("%s is %w: give --time-unit excel if it is a spreadsheet's date, or --time-unit s if it is seconds",
			quote(text), ErrAmbiguous)
	}
	if c.unit == "" {
		c.doubt.note(text, plain, line)
	}
	if rough == 0 {
		plain = "0"
	}
	if !math.IsInf(rough, 0) {
		if exact, ok := new(big.Rat).SetString(plain); ok {
			if at := c.unit.toNanoseconds(exact); at.IsInt64() {
				return time.Duration(at.Int64()), nil
			}
		}
	}
	if c.unit == "" && c.numbers.name != "" {
		return 0, fmt.Errorf("%s is %w; if it is not seconds, give --time-unit", quote(text), errTimeRange)
	}
	return 0, fmt.Errorf("%s is %w", quote(text), errTimeRange)
}

var unitLength = map[TimeUnit]time.Duration{
	"": time.Second, Seconds: time.Second, Milliseconds: time.Millisecond, Microseconds: time.Microsecond, Nanoseconds: 1,
	Minutes: time.Minute, Hours: time.Hour, Days: day,
}

// epochDay is the count of days on 1 January 1970.
var epochDay = map[TimeUnit]*big.Rat{ExcelDays: big.NewRat(25569, 1), ModifiedJulianDays: big.NewRat(40587, 1), JulianDays: big.NewRat(4881175, 2)}

func (u TimeUnit) toNanoseconds(count *big.Rat) *big.Int {
	if epochDay[u] == nil {
		return round(count.Mul(count, big.NewRat(int64(unitLength[u]), 1)))
	}
	// Spreadsheets keep milliseconds; the digits beyond are rounding noise.
	const dayMilliseconds = 86_400_000
	count.Sub(count, epochDay[u])
	ms := round(count.Mul(count, big.NewRat(dayMilliseconds, 1)))
	return ms.Mul(ms, big.NewInt(int64(time.Millisecond)))
}

// round takes halves away from zero.
func round(r *big.Rat) *big.Int {
	if r.IsInt() {
		return r.Num()
	}
	r.Add(r, big.NewRat(int64(r.Sign()), 2))
	return new(big.Int).Quo(r.Num(), r.Denom())
}

// resolve settles the order of day and month.
func (c *TimeColumn) resolve(text string, d date, line int) (time.Duration, error) {
	orders := d.possible(d.orders)
	switch {
	case !d.fixed && c.stated != "":
		if orders = d.possible(1 << slices.Index(dateOrders[:], c.stated)); orders == 0 {
			return 0, fmt.Errorf("%s is not a date with --date-order %s", quote(text), c.stated)
		}
	case orders == 0:
		return 0, fmt.Errorf("%s is not a date: there is no such day", quote(text))
	case !d.fixed:
		if err := c.survey(); err != nil {
			return 0, err
		}
		if err := c.narrow(text, orders, line); err != nil {
			return 0, err
		}
		orders = c.orders
	}
	var readings []time.Time
	var choices []string
	for i, order := range dateOrders {
		if orders&(1<<i) != 0 {
			at, _ := d.in(order)
			readings = append(readings, at)
			choices = append(choices, fmt.Sprintf("--date-order %s for %s", order, at.Add(-d.clock).Format("2 January 2006")))
		}
	}
	if len(slices.CompactFunc(readings, time.Time.Equal)) > 1 {
		return 0, fmt.Errorf("%s is %w, and no other date settles the order of day and month: give %s",
			quote(text), ErrAmbiguous, strings.Join(choices, " or "))
	}
	return sinceEpoch(text, readings[0])
}

func (c *TimeColumn) narrow(text string, orders orderSet, line int) error {
	if c.orders&orders == 0 {
		return fmt.Errorf("%s has day and month in another order than line %d; write all dates one way", quote(text), c.settledOn)
	}
	if c.orders&orders != c.orders {
		c.orders, c.settledOn = c.orders&orders, line
	}
	return nil
}

// survey reads ahead until one order is left. Dates that contradict it, and
// cells that are no dates, are reported when their turn comes.
func (c *TimeColumn) survey() error {
	if c.surveyed {
		return nil
	}
	c.surveyed = true
	for row, err := range c.numbers.allRows() {
		if err != nil {
			return err
		}
		text, _, _ := c.numbers.cell(row) // one that is not there is no evidence
		if text, _ = c.asDate(text); len(text) > longestValue {
			continue
		}
		if d, err := readDate(text); err == nil && !d.fixed {
			if c.narrow(text, d.possible(d.orders), row.Line) == nil && c.orders&(c.orders-1) == 0 {
				break
			}
		}
	}
	return nil
}

func sinceEpoch(text string, at time.Time) (time.Duration, error) {
	if at.Before(time.Unix(0, math.MinInt64)) || at.After(time.Unix(0, math.MaxInt64)) {
		return 0, fmt.Errorf("%s is %w", quote(text), errTimeRange)
	}
	return time.Duration(at.UnixNano()), nil
}
