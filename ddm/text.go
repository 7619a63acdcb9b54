package ddm

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

const everywhere = "everywhere"

// String writes r in the form that [ParseRegion] reads.
func (r Region) String() string {
	if len(r) == 0 {
		return everywhere
	}
	var text []byte
	for i, g := range r {
		if i > 0 {
			text = append(text, ',')
		}
		text = append(appendName(text, g.Dim), '=')
		text = appendBound(text, g.Lo)
		if g.Hi != g.Lo {
			text = appendBound(append(text, ':'), g.Hi)
		}
	}
	return string(text)
}

func appendName(text []byte, name string) []byte {
	quoted := strconv.Quote(name)
	if quoted[1:len(quoted)-1] != name || strings.ContainsAny(name, ",=") || strings.TrimSpace(name) != name {
		return append(text, quoted...)
	}
	return append(text, name...)
}

func appendBound(text []byte, v float64) []byte {
	format := byte('g')
	if size := math.Abs(v); size >= 1 && size < 1e15 {
		format = 'f' // 4500000, not 4.5e+06
	}
	return strconv.AppendFloat(text, v, format, -1, 64)
}

// ParseRegion reads a region such as "LON=-74.08:-74.00,LAT=40.62:40.70".
//
// "X=3" is a point. "X=3:", "X=:3" and "X=3:inf" have an open end. Spaces around the parts are ignored, and a name
// that holds a comma or an equals sign goes in double quotes. The word "everywhere" gives the empty region; blank text
// is an error, as it is more often a slip. Errors wrap [ErrBadRegion].
func ParseRegion(s string) (Region, error) {
	if strings.EqualFold(strings.TrimSpace(s), everywhere) {
		return nil, nil
	}
	var r Region
	for more := true; more && len(r) <= MaxDimensions; {
		name, rest, err := cutName(s)
		if err != nil {
			return nil, err
		}
		var bounds string
		bounds, s, more = strings.Cut(rest, ",")
		g, err := parseRange(name, bounds)
		if err != nil {
			return nil, err
		}
		r = append(r, g)
	}
	if err := r.Validate(); err != nil {
		return nil, err
	}
	return r, nil
}

// cutName splits s around the equals sign that follows its first name.
func cutName(s string) (name, rest string, err error) {
	s = strings.TrimSpace(s)
	if quoted, err := strconv.QuotedPrefix(s); err == nil && s[0] == '"' {
		name, err := strconv.Unquote(quoted)
		if rest, ok := strings.CutPrefix(strings.TrimSpace(s[len(quoted):]), "="); ok && err == nil {
			return name, rest, nil
		}
	}
	part, _, _ := strings.Cut(s, ",")
	name, _, ok := strings.Cut(part, "=")
	if !ok {
		return "", "", fmt.Errorf("%w: want NAME=LOW:HIGH or NAME=VALUE between commas, as in X=0:2.5,Y=3, but found %.64q",
			ErrBadRegion, part)
	}
	return strings.TrimSpace(name), s[len(name)+1:], nil
}

func parseRange(name, bounds string) (Range, error) {
	if strings.TrimSpace(bounds) == "" {
		return Range{}, badDimension(name, "it has no value; write LOW:HIGH or one number")
	}
	low, high, isSpan := strings.Cut(bounds, ":")
	lo, err := parseBound(name, low, math.Inf(-1))
	if err != nil || !isSpan {
		return At(name, lo), err
	}
	hi, err := parseBound(name, high, math.Inf(1))
	return Span(name, lo, hi), err
}

func parseBound(name, text string, open float64) (float64, error) {
	if text = strings.TrimSpace(text); text == "" {
		return open, nil
	}
	v, err := strconv.ParseFloat(text, 64)
	switch {
	case errors.Is(err, strconv.ErrRange):
		return 0, badDimension(name, fmt.Sprintf("%.64q is too large; write inf for an open end", text))
	case err != nil:
		return 0, badDimension(name, fmt.Sprintf("%.64q is not a number", text))
	}
	return v, nil
}
