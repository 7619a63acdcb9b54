package table

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var errNotTime = errors.New("expected seconds, a duration such as 1h30m, or a date such as 2020-06-30T12:00:00Z")

// date is a date whose day, month and year may not yet be told apart.
type date struct {
	fields [3]string
	orders orderSet      // the orders that its spelling allows
	fixed  bool          // the spelling leaves no choice, whatever the column's order
	clock  time.Duration // from midnight UTC
}

// orderSet has bit i set for dateOrders[i].
type orderSet uint8

var dateOrders = [...]DateOrder{DayFirst, MonthFirst, YearFirst}

const (
	dayFirst orderSet = 1 << iota
	monthFirst
	yearFirst
	anyOrder = dayFirst | monthFirst | yearFirst
)

var (
	clockPattern   = regexp.MustCompile(`(?:^|[ t_,:日])(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?: ?([ap])\.?m\b\.?)?`)
	compactPattern = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)[t _-]?(\d\d)(\d\d)(\d\d)?(\D.*)?$`)
	tokenPattern   = regexp.MustCompile(`\d+|[a-z]+|[^ ,./_年月日-]`)
	ordinalPattern = regexp.MustCompile(`(\d)(?:st|nd|rd|th)\b`)
	offsetPattern  = regexp.MustCompile(`^(?:utc|gmt)? ?([+-])(\d\d?)(?::?(\d\d))?(?: [a-z]+| [+-]\d+| ?\(.*\)|\[.*\])?$`)
	yearPattern    = regexp.MustCompile(`(?:^| )(\d{4})$`)
)

// zoneHours leaves out names that stand for several zones, such as CST, IST and BST.
var zoneHours = map[string]time.Duration{
	"": 0, "z": 0, "z[utc]": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3,
	"msk": 3, "hkt": 8, "sgt": 8, "awst": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
	"edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8, "akdt": -8, "akst": -9, "hst": -10,
}

// readISO is the fast path, for the spellings that programs write.
func readISO(text string) (time.Time, bool) {
	if len(text) < len(time.DateTime) || text[4] != '-' {
		return time.Time{}, false
	}
	layout := time.RFC3339
	if text[10] == ' ' {
		layout = time.DateTime
	} else if !strings.ContainsAny(text[len(time.DateTime):], "Z+-") {
		layout = "2006-01-02T15:04:05"
	}
	at, err := time.Parse(layout, text)
	return at, err == nil
}

func readDate(text string) (date, error) {
	s := strings.Join(strings.Fields(strings.ToLower(toASCII(text))), " ")
	if m := compactPattern.FindStringSubmatch(s); m != nil {
		s = fmt.Sprintf("%s-%s-%s %s:%s:%02s%s", m[1], m[2], m[3], m[4], m[5], m[6], m[7])
	}
	var clock time.Duration
	if m := clockPattern.FindStringSubmatch(s); m != nil {
		before, after, _ := strings.Cut(s, m[0])
		if m[3] == "" && len(after) > 1 && after[0] == '.' && allDigits(after[1:]) {
			return date{}, errors.New("it has minutes and seconds but no hours; save the column in a format that shows them")
		}
		if year := yearPattern.FindString(after); year != "" { // as in "Jun 30 12:00:00 UTC 2020"
			before, after = before+" "+year, strings.TrimSuffix(after, year)
		}
		local, err := readClock(m[1], m[2], m[3], m[4], m[5])
		if err != nil {
			return date{}, err
		}
		offset, err := readZone(strings.TrimSpace(after))
		if err != nil {
			return date{}, err
		}
		s, clock = before, local-offset
	}
	d, err := readDay(s)
	d.clock = clock
	return d, err
}

func readClock(hour, minute, second, fraction, half string) (time.Duration, error) {
	h, m, s := atoi(hour), atoi(minute), atoi(second)
	endOfDay := h == 24 && m == 0 && s == 0 && strings.Trim(fraction, "0") == ""
	leapSecond := m == 59 && s == 60
	if h > 23 && !endOfDay || m > 59 || s > 59 && !leapSecond || half != "" && h > 12 {
		return 0, errors.New("there is no such time of day")
	}
	if half != "" {
		h %= 12
	}
	if half == "p" {
		h += 12
	}
	return time.Duration(h*3600+m*60+s)*time.Second + nanoseconds(fraction), nil
}

func nanoseconds(fraction string) time.Duration {
	return time.Duration(atoi((fraction + "000000000")[:9]))
}

func readZone(zone string) (time.Duration, error) {
	if hours, ok := zoneHours[zone]; ok {
		return hours * time.Hour, nil
	}
	m := offsetPattern.FindStringSubmatch(zone)
	if m == nil || atoi(m[2]) > 23 || atoi(m[3]) > 59 {
		return 0, fmt.Errorf("the zone %s is unknown or has several meanings; write an offset such as +02:00", quote(strings.ToUpper(zone)))
	}
	offset := time.Duration(atoi(m[2]))*time.Hour + time.Duration(atoi(m[3]))*time.Minute
	if m[1] == "-" {
		return -offset, nil
	}
	return offset, nil
}

func readDay(s string) (date, error) {
	if len(s) == len("20200630") && allDigits(s) {
		s = s[:4] + "-" + s[4:6] + "-" + s[6:]
	}
	var fields []string
	named := -1 // the field that was a month's name
	for _, token := range tokenPattern.FindAllString(ordinalPattern.ReplaceAllString(s, "$1"), -1) {
		switch month := monthNumber(token); {
		case allDigits(token) && len(token) <= 4:
			fields = append(fields, token)
		case month > 0 && named < 0:
			named, fields = len(fields), append(fields, strconv.Itoa(month))
		case !isWeekday(token) && token != "at" && token != "of":
			return date{}, errNotTime
		}
	}
	if len(fields) != 3 || named == 2 {
		return date{}, errNotTime
	}
	d := date{fields: [3]string(fields), fixed: true}
	switch {
	case len(fields[0]) == 4:
		d.orders = yearFirst
	case named == 0:
		d.orders = monthFirst
	case named == 1:
		d.orders = dayFirst
	case strings.Contains(s, "-"): // 20-06-30 is as likely to be a shortened ISO date
		d.orders, d.fixed = anyOrder, false
	default:
		d.orders, d.fixed = dayFirst|monthFirst, false
	}
	return d, nil
}

func monthNumber(word string) int {
	for month := time.January; month <= time.December; month++ {
		if abbreviates(word, month.String()) {
			return int(month)
		}
	}
	return 0
}

func isWeekday(word string) bool {
	for day := time.Sunday; day <= time.Saturday; day++ {
		if abbreviates(word, day.String()) {
			return true
		}
	}
	return false
}

func abbreviates(word, name string) bool {
	return len(word) >= 3 && len(word) <= len(name) && strings.EqualFold(word, name[:len(word)])
}

// in reads the date in one order, and reports whether the calendar has that day.
func (d date) in(order DateOrder) (time.Time, bool) {
	day, month, year := d.fields[0], d.fields[1], d.fields[2]
	if order == MonthFirst {
		day, month = month, day
	}
	if order == YearFirst {
		day, year = year, day
	}
	y := atoi(year)
	if len(year) == 2 { // POSIX's rule: 69 is 1969 and 68 is 2068
		y = 1969 + (y+31)%100
	}
	at := time.Date(y, time.Month(atoi(month)), atoi(day), 0, 0, 0, 0, time.UTC)
	exists := at.Day() == atoi(day) && int(at.Month()) == atoi(month)
	return at.Add(d.clock), exists && len(year)%2 == 0 && len(day) <= 2 && len(month) <= 2
}

// possible returns those of orders in which the date exists.
func (d date) possible(orders orderSet) orderSet {
	for i, order := range dateOrders {
		if _, ok := d.in(order); !ok {
			orders &^= 1 << i
		}
	}
	return orders
}

// atoi is for a few digits that a pattern has matched; none make 0.
func atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
