package table

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
)

// Options settle what the input leaves open. The zero value infers all it safely can.
type Options struct {
	Encoding  encoding.Encoding // of input that has no byte-order mark
	Decimal   DecimalMark
	DateOrder DateOrder
	TimeUnit  TimeUnit
	Midnight  Midnight
	Columns   []string             // the names, for a table with no header
	Warn      func(message string) // told, once for each kind, of what had to be assumed

	warned warning
}

// A warning is a set of kinds.
type warning uint

const (
	warnEncoding warning = 1 << iota
	warnShortRow
	warnHeader
	warnUnits
	warnTrack
	warnHemisphere
	warnMidnight
	warnNumericDate
	warnRemark
	warnDamage
)

const notUTF8 = "the text is not UTF-8 and is read as Windows-1252; if that is wrong, give --encoding"

func (o *Options) warnOnce(kind warning, file string, line int, message string) {
	if o.Warn != nil && o.warned&kind == 0 {
		o.warned |= kind
		o.Warn((&Error{File: file, Line: line, Err: errors.New(message)}).Error())
	}
}

// Midnight says what a time of day means that is well before that of the row above.
type Midnight string

// The meanings.
const (
	NextDay Midnight = "next-day"
	SameDay Midnight = "same-day"
)

// DecimalMark is the sign between a number's whole part and its fraction.
type DecimalMark string

// The decimal marks.
const (
	Point DecimalMark = "point"
	Comma DecimalMark = "comma"
)

// DateOrder is the order of day, month and year in dates such as 01/02/2024.
type DateOrder string

// The date orders.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
	YearFirst  DateOrder = "ymd"
)

// TimeUnit is what a bare number counts in a time column. The default is seconds.
type TimeUnit string

// The time units.
const (
	Seconds            TimeUnit = "s"
	Milliseconds       TimeUnit = "ms"
	Microseconds       TimeUnit = "us"
	Nanoseconds        TimeUnit = "ns"
	Minutes            TimeUnit = "min"
	Hours              TimeUnit = "h"
	Days               TimeUnit = "d"
	ExcelDays          TimeUnit = "excel" // a spreadsheet's serial date: days from 30 December 1899
	JulianDays         TimeUnit = "jd"
	ModifiedJulianDays TimeUnit = "mjd"
	CompactDate        TimeUnit = "date" // as in 20200630
)

// AddFlags defines the flags that this package's errors name.
func (o *Options) AddFlags(flags *flag.FlagSet) {
	flags.Func("encoding", "`name` of the input's encoding, such as windows-1251 or shift_jis (default: detected)", o.setEncoding)
	flags.Func("decimal", "decimal `mark` in numbers such as 1,234: point or comma (default: detected)",
		oneOf(&o.Decimal, Point, Comma))
	flags.Func("date-order", "`order` of dates such as 01/02/2024: dmy, mdy or ymd (default: detected)",
		oneOf(&o.DateOrder, DayFirst, MonthFirst, YearFirst))
	flags.Func("time-unit", "`unit` of times that are bare numbers: s, ms, us, ns, min, h, d, excel, jd, mjd or date (default s)",
		oneOf(&o.TimeUnit, Seconds, Milliseconds, Microseconds, Nanoseconds, Minutes, Hours, Days, ExcelDays, JulianDays, ModifiedJulianDays, CompactDate))
	flags.Func("midnight", "`meaning` of a time of day that goes back: next-day or same-day", oneOf(&o.Midnight, NextDay, SameDay))
	flags.Func("columns", "`names` of the columns of a table with no header, separated by commas", func(list string) error {
		o.Columns = splitNames(list)
		return nil
	})
}

func oneOf[T ~string](target *T, choices ...T) func(string) error {
	return func(s string) error {
		choice := T(strings.ToLower(s))
		if !slices.Contains(choices, choice) {
			return fmt.Errorf("choose one of %v", choices)
		}
		*target = choice
		return nil
	}
}

// windowsNames are code pages that the WHATWG list knows only by other names.
var windowsNames = map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5"}

func (o *Options) setEncoding(name string) error {
	if alias, ok := windowsNames[strings.ToLower(name)]; ok {
		name = alias
	}
	found, err := htmlindex.Get(name)
	if err != nil {
		return errors.New("unknown encoding; try a name such as utf-8, utf-16le, windows-1251, gbk or shift_jis")
	}
	o.Encoding = found
	return nil
}
