package table

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// values reads the first column of input with the reader that open makes.
func values[T any, C interface{ Value(Row) (T, error) }](input string, options Options, open func(*Table, string) (C, error)) string {
	name := input[:strings.IndexAny(input, ",;\t\n")]
	table := must(Read(strings.NewReader(input), "in", []string{name}, options))
	column := must(open(table, name))
	var got []T
	for row, err := range table.Rows() {
		value, err := column.Value(must(row, err))
		if err != nil {
			return err.Error()
		}
		got = append(got, value)
	}
	return fmt.Sprint(got)
}

func TestNumbers(t *testing.T) {
	for input, want := range map[string]string{
		"x;y\n+1\n.5\n5.\n1e3\n-1,5E-1":        "[1 0.5 5 1000 -0.15]",
		"x;y\n−7.5\n(7.5)\n7.5-\n－７．５":         "[-7.5 -7.5 -7.5 -7.5]",
		"x;y\n1,234.5\n1.234,5\n1\u00A0234,5":  "[1234.5 1234.5 1234.5]",
		"x;y\n1'234.5\n1,23,456\n0,123":        "[1234.5 123456 0.123]",
		"x;y\n1,234\n2,5":                      "[1.234 2.5]",
		"x;y\n1,234\n2.5":                      "[1234 2.5]",
		"x;y\n1.234\n2,5":                      "[1234 2.5]",
		"x;y\n1.234;0.5":                       "[1.234]",
		"x\ty\n1.234\t0,5":                     "[1234]",
		"x\ty\n1.234":                          "[1.234]",
		"x,y\n1.234,\"1,2\"":                   "[1.234]",
		"x;y\n1.234":                           "1.234 with --decimal point and 1234 with --decimal comma",
		"x,y\n\"1,234\"":                       "1234 with --decimal point and 1.234 with --decimal comma",
		"x\ty\n1.234\n1.5\n1,5":                "ambiguous",
		"x;y\n1e999":                           "out of range",
		"x;y\nNaN":                             "not a number",
		"x;y\nInf":                             "not a number",
		"x;y\n0x10":                            "not a number",
		"x;y\n1.2.3":                           "not a number",
		"x;y\n12 34":                           "not a number",
		"x;y\n--1":                             "not a number",
		"x;y\n" + strings.Repeat("9", 1000000): `"... is not a number`,
	} {
		if got := values(input, Options{}, (*Table).Numbers); !strings.Contains(got, want) {
			t.Errorf("%.40q: got %s, want %s", input, got, want)
		}
	}
}

func TestDateSpellings(t *testing.T) {
	day := time.Duration(1593475200) * time.Second // date -ud 2020-06-30 +%s
	const clock = 13*time.Hour + 4*time.Minute
	for want, spellings := range map[time.Duration][]string{
		day: {"2020-06-30", "2020/6/30", "30.06.2020", "6/30/20", "30-JUN-20", "June 30th, 2020", "2020年6月30日",
			"2020-06-29 24:00", "2020-06-29T23:59:60Z", "6/30/2020 12:00 AM"},
		day + clock: {"2020-06-30T13:04", "20200630T1304Z", "30 Jun 2020 at 1:04 p.m.", "2020年6月30日13:04", "30 June 2020, 13:04"},
		day + clock + 5*time.Second: {
			"2020-06-30T13:04:05", "2020-06-30 13:04:05", "2020-06-30t13:04:05z", "2020-06-30T15:04:05+02:00",
			"2020-06-30 09:04:05-04", "2020-06-30 18:34:05 +0530", "2020-06-30 09:04:05 EDT", "2020-06-30 15:04:05 UTC+2",
			"2020-06-30 15:04:05 +0200 CEST", "2020-06-30T15:04:05+02:00[Europe/Paris]", "20200630130405", "20200630T150405+0200",
			"Tue, 30 Jun 2020 13:04:05 GMT", "Tue Jun 30 13:04:05 2020", "Tue Jun 30 06:04:05 PDT 2020",
			"Tue Jun 30 2020 09:04:05 GMT-0400 (Eastern Daylight Time)", "30/Jun/2020:13:04:05 +0000", "6/30/2020 1:04:05\u202FPM",
		},
		day + clock + 5123456789: {"2020-06-30T13:04:05.123456789Z", "30.06.2020 13:04:05,123456789"},
		-24 * time.Hour:          {"1969-12-31", "12/31/69"},
		90 * time.Minute:         {"5400", "5.4e3", "1h30m", "1h 30m", "1:30", "01:30:00", " 5400.0 "},
		1593475200123456789:      {"1593475200.123456789"},
		300 * time.Millisecond:   {"0.30000000000000004", "0.29999999999999993", "0,3", "300ms"},
		0:                        {"0", "-0", "1e-999999999", "0e999999999"},
		10 * time.Second:         {"010"},
		math.MaxInt64:            {"9223372036.854775807"},
		math.MinInt64:            {"-9223372036.854775808"},
	} {
		for _, text := range spellings {
			if got, err := ParseTime(text); got != want || err != nil {
				t.Errorf("%q: got %d, %v, want %d", text, got, err, want)
			}
		}
	}
}

func TestBadTimes(t *testing.T) {
	for want, spellings := range map[error][]string{
		ErrRange:     {"9223372036.854775808", "1e999999999", "1593475200000", "2263-01-01", "0001-01-01T00:00:00Z"},
		ErrAmbiguous: {"01/02/2024", "20-06-30", "1,500"},
		nil: {"", "soon", "NaN", "2021-02-29", "2020-13-01", "2020-06", "31/31/2020", "2020-06-30 25:00", "2020-06-30 13:00 PM",
			"2020-06-30 12:00 CST", "2020-06-30 12:00 +25:00", "2020-06-30 12", "30:05.1", "13/6/202", "9999999h", "1 2s"},
	} {
		for _, text := range spellings {
			if got, err := ParseTime(text); err == nil || want != nil && !errors.Is(err, want) {
				t.Errorf("%q: got %v, %v, want %v", text, got, err, want)
			}
		}
	}
}

func TestTimeColumns(t *testing.T) {
	for _, c := range []struct {
		input   string
		options Options
		want    string
	}{
		{"t\n02/01/1970\n13/01/1970", Options{}, "[24h0m0s 288h0m0s]"},
		{"t\n02/01/1970\n01/13/1970", Options{}, "[744h0m0s 288h0m0s]"},
		{"t\n01/01/1970 01:00", Options{}, "[1h0m0s]"},
		{"t\n01/01/1970\n02/01/1970", Options{}, "--date-order dmy for 2 January 1970 or --date-order mdy for 1 February 1970"},
		{"t\n02/01/1970", Options{DateOrder: MonthFirst}, "[744h0m0s]"},
		{"t\n70/01/02", Options{DateOrder: YearFirst}, "[24h0m0s]"},
		{"t\n13/01/1970", Options{DateOrder: MonthFirst}, "not a date with --date-order mdy"},
		{"t\n02/01/1970\n13/01/1970\n01/13/1970", Options{}, `line 4, column 1 ("t"): "01/13/1970" has day and month in another order than line 3`},
		{"t;x\n1,500\n2,25", Options{}, "[1.5s 2.25s]"},
		{"t\n25570.5", Options{}, "[7h6m10.5s]"},
		{"last_update\n25570.5", Options{}, "[7h6m10.5s]"},
		{"BaseDateTime\n25570.5", Options{}, "--time-unit excel"},
		{"date\n25570.500011574", Options{TimeUnit: ExcelDays}, "[36h0m1s]"},
		{"date\n19700102", Options{}, "[24h0m0s]"},
		{"t\n1593475200000", Options{}, "give --time-unit"},
		{"t\n1500\n1970-01-02", Options{TimeUnit: Microseconds}, "[1.5ms 24h0m0s]"},
	} {
		if got := values(c.input, c.options, (*Table).Times); !strings.Contains(got, c.want) {
			t.Errorf("%q: got %s, want %s", c.input, got, c.want)
		}
	}
}

func TestTimesRoundTrip(t *testing.T) {
	layouts := []string{time.RFC3339Nano, "2006-01-02 15:04:05.999999999 -0700", "Mon, 2 Jan 2006 3:04:05.000000000 PM -07:00",
		"20060102T150405.000000000-0700", "January 2, 2006 15:04:05,000000000 GMT-0700"}
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.Int64().Draw(t, "nanoseconds")
		at := time.Unix(0, want).In(time.FixedZone("", 900*rapid.IntRange(-48, 56).Draw(t, "zone")))
		for _, text := range []string{at.Format(rapid.SampledFrom(layouts).Draw(t, "layout")), fmt.Sprintf("%de-9", want)} {
			if got, err := ParseTime(text); int64(got) != want || err != nil {
				t.Fatalf("%q: got %d, %v", text, got, err)
			}
		}
	})
}
