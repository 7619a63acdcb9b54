package table

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	degreeMarks = strings.NewReplacer("º", "°", "˚", "°", "′", "'", "″", `"`, "”", `"`, "''", `"`, ",", ".", "DEG", "°")
	// Degrees, and perhaps minutes and seconds, with a hemisphere before or after.
	degreesPattern = regexp.MustCompile(`^([NSEW+-]?) ?(\d+(?:\.\d+)?)(?:(?: ?[°:D] ?| )(\d+(?:\.\d+)?)(?:(?: ?[':] ?| )(\d+(?:\.\d+)?))?)? ?([°'"]?) ?([NSEW]?)$`)
	hemisphereName = regexp.MustCompile(`^(?:(?:lat|lon|long|latitude|longitude)?(?:n/?s|e/?w|hemi(?:sphere)?)|(?:gps)?(?:lat|lon|long|latitude|longitude)(?:dir|direction|ref))$`)
)

// readDegrees returns "" unless the text is an angle, such as 74.5W or 40°30'15" N.
func readDegrees(text string) (plain string, err error) {
	if len(text) > longestValue {
		return "", nil
	}
	spelled := degreeMarks.Replace(strings.ToUpper(toASCII(text)))
	m := degreesPattern.FindStringSubmatch(spelled)
	if m == nil || !strings.ContainsAny(spelled, "NSEW°") || strings.HasSuffix(text, "s") && !strings.Contains(spelled, "°") {
		return "", nil
	}
	side, parts := m[1]+m[6], m[2:5]
	if len(side) > 1 {
		return "", fmt.Errorf("%s has both a sign and a hemisphere, or two hemispheres", quote(text))
	}
	value, unit := 0.0, 1.0
	for i, part := range parts {
		count, _ := strconv.ParseFloat(part, 64) // a part that is left out is none
		if i > 0 && (count >= 60 || part != "" && strings.Contains(parts[i-1], ".")) {
			return "", fmt.Errorf("%s is not degrees, minutes and seconds", quote(text))
		}
		value, unit = value+count/unit, unit*60
	}
	limit := 360.0
	if side == "N" || side == "S" {
		limit = 90
	}
	if whole, _, _ := strings.Cut(parts[0], "."); value > limit || len(whole) > 3 {
		return "", fmt.Errorf("%s is %w for degrees; if it is degrees and minutes, put a space between them", quote(text), ErrRange)
	}
	if plain = strconv.FormatFloat(value, 'f', -1, 64); side == "S" || side == "W" || side == "-" {
		plain = "-" + plain
	}
	return plain, nil
}

// withHemisphere heeds a column such as "N/S" that follows the number's own.
func (c *NumberColumn) withHemisphere(plain string, row Row) string {
	if !c.hemisphere || strings.HasPrefix(plain, "-") {
		return plain
	}
	next := c.indexes[0] + 1
	if side := strings.ToUpper(row.Cells[next]); side != "S" && side != "W" {
		return plain
	}
	c.options.warnOnce(warnHemisphere, c.file, row.Line, fmt.Sprintf("S and W in a column such as %s make the number before it negative", quote(row.Names[next])))
	return "-" + plain
}
