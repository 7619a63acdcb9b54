package table

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

// NumberColumn reads a column of finite numbers, with either decimal mark and
// with or without marks between thousands, or of degrees.
type NumberColumn struct {
	column
	mark       DecimalMark // for numbers that read both ways; "" if unknown
	surveyed   bool
	hemisphere bool // is in the next column
	options    Options
}

func newNumberColumn(c column, options Options) *NumberColumn {
	n := &NumberColumn{column: c, mark: options.Decimal, options: options}
	if len(c.indexes) == 1 && c.indexes[0]+1 < len(c.table.names) {
		n.hemisphere = hemisphereName.MatchString(looseKey(c.table.names[c.indexes[0]+1]))
	}
	return n
}

// Numbers prepares to read the named column as numbers. Its errors are those of [Table.Column].
func (t *Table) Numbers(name string) (*NumberColumn, error) {
	c, err := t.column(name)
	if err != nil {
		return nil, err
	}
	return newNumberColumn(c, t.options), nil
}

// Value returns the column's number in row, or an *[Error].
func (c *NumberColumn) Value(row Row) (float64, error) {
	return parseCell(c.column, row, func(text string) (float64, error) {
		plain, err := c.spell(text, row)
		if err != nil {
			return 0, err
		}
		value, err := strconv.ParseFloat(plain, 64)
		if err != nil {
			return 0, fmt.Errorf("%s is %w", quote(text), ErrRange)
		}
		return value, nil
	})
}

// spell returns a cell's number in Go's syntax.
func (c *NumberColumn) spell(text string, row Row) (plain string, err error) {
	if n := readNumber(text); n.valid() {
		plain, err = c.settle(text, n)
	} else if plain, err = readDegrees(text); plain == "" && err == nil {
		err = fmt.Errorf("%s is not a number", quote(text))
	}
	if err != nil {
		return "", err
	}
	return c.withHemisphere(plain, row), nil
}

// settle chooses between the readings of a valid number.
func (c *NumberColumn) settle(text string, n number) (string, error) {
	if n.withComma == "" || n.withComma == n.withPoint {
		return n.withPoint, nil
	}
	if n.withPoint == "" {
		return n.withComma, nil
	}
	if c.mark == "" && !c.surveyed {
		if err := c.survey(); err != nil {
			return "", err
		}
	}
	switch {
	case c.mark == Comma:
		return n.withComma, nil
	case c.mark == Point, strings.Contains(n.withPoint, ".") && !c.pointInDoubt():
		return n.withPoint, nil
	}
	return "", fmt.Errorf("%s is %w: it is %s with --decimal point and %s with --decimal comma; give one of them",
		quote(text), ErrAmbiguous, n.withPoint, n.withComma)
}

// pointInDoubt reports whether 1.234 needs evidence. Semicolons are the sign of
// a locale that puts points between thousands.
func (c *NumberColumn) pointInDoubt() bool {
	return c.table != nil && c.table.header.delimiter == ';' || c.mark == bothMarks
}

// bothMarks is the finding for a column that uses each mark somewhere.
const bothMarks DecimalMark = "both"

// survey takes the mark from the numbers that read only one way: those of this
// column, or failing that those of the rest of the table.
func (c *NumberColumn) survey() error {
	c.surveyed = true
	var own, others DecimalMark
	for row, err := range c.allRows() {
		if err != nil {
			return err
		}
		text, _, _ := c.cell(row) // one that is not there is no evidence
		if own = own.and(readNumber(text).mark()); own != "" {
			continue
		}
		for _, cell := range row.Cells {
			others = others.and(readNumber(cell).mark())
		}
	}
	if c.mark = own; own == "" {
		c.mark = others
	}
	// Among commas, a quoted "1,2" elsewhere is more likely a list than a number.
	if own == "" && others != Point && c.table != nil && c.table.header.delimiter == ',' {
		c.mark = ""
	}
	return nil
}

func (m DecimalMark) and(other DecimalMark) DecimalMark {
	switch {
	case m == "":
		return other
	case other == "" || other == m:
		return m
	}
	return bothMarks
}

// number holds the readings of a text under each decimal mark, in Go's syntax;
// "" where there is none.
type number struct{ withPoint, withComma string }

func (n number) valid() bool { return n != number{} }

// mark is the decimal mark that the number proves, if any.
func (n number) mark() DecimalMark {
	switch {
	case n.withPoint != "" && n.withComma == "":
		return Point
	case n.withPoint == "" && n.withComma != "":
		return Comma
	}
	return ""
}

var (
	typography = strings.NewReplacer("\u2212", "-", "\u2013", "-", "\u2010", "-", "\u2011", "-",
		"\u00A0", " ", "\u202F", " ", "\u2009", " ", "\u2019", "'")
	// The first group of thousands never starts with 0. Indian groups have two digits.
	grouped = regexp.MustCompile(`^[1-9]\d{0,2}(?:(?:,\d{3})+|(?:\.\d{3})+|(?: \d{3})+|(?:'\d{3})+|(?:,\d\d)+,\d{3})$`)
	ungroup = strings.NewReplacer(",", "", ".", "", " ", "", "'", "")
)

// toASCII replaces full-width digits and typographic signs and spaces.
func toASCII(text string) string {
	for i := range len(text) {
		if text[i] >= 0x80 {
			return typography.Replace(width.Fold.String(text))
		}
	}
	return text
}

func readNumber(text string) number {
	if len(text) > longestValue {
		return number{}
	}
	sign, body := cutSign(toASCII(text))
	exponent := ""
	if i := strings.IndexAny(body, "eE"); i >= 0 {
		body, exponent = body[:i], body[i:]
		digits := exponent[1:]
		if digits != "" && (digits[0] == '+' || digits[0] == '-') {
			digits = digits[1:]
		}
		if digits == "" || !allDigits(digits) {
			return number{}
		}
	}
	read := func(mark string) string {
		whole, fraction, _ := strings.Cut(body, mark)
		if !allDigits(fraction) || whole == "" && fraction == "" {
			return ""
		}
		if !allDigits(whole) {
			if exponent != "" || !mayBeGrouped(whole) || !grouped.MatchString(whole) {
				return ""
			}
			whole = ungroup.Replace(whole)
		}
		if fraction == "" {
			return sign + whole + exponent
		}
		return sign + whole + "." + fraction + exponent
	}
	return number{withPoint: read("."), withComma: read(",")}
}

// mayBeGrouped spares most cells the regular expression.
func mayBeGrouped(s string) bool {
	return len(s) > 4 && !allDigits(s[len(s)-4:]) && allDigits(s[len(s)-3:])
}

// cutSign also takes the accountants' (1.5) and 1.5-.
func cutSign(s string) (sign, body string) {
	switch {
	case strings.HasPrefix(s, "+"):
		return "", s[1:]
	case strings.HasPrefix(s, "-"):
		return "-", s[1:]
	case strings.HasSuffix(s, "-"):
		return "-", s[:len(s)-1]
	case strings.HasPrefix(s, "(") && strings.HasSuffix(s, ")"):
		return "-", s[1 : len(s)-1]
	}
	return "", s
}

func allDigits(s string) bool {
	for i := range len(s) {
		if s[i] < '0' || s[i] > '9' {
			return false
		}
	}
	return true
}
