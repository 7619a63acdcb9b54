// Package track reads the points of GPX and GeoJSON files, one at a time.
//
// A point is a JSON object with "lon", "lat", and where the file has them "ele", "time"
// and whatever else it says of the point. Errors are of type *textfile.LineError.
package track

import (
	"bytes"
	"fmt"
	"io"
	"regexp"

	"github.com/warpbus/warpbus/internal/text/jsonline"
)

// A Visitor takes a point and its line. The object lasts until it returns. Its error ends the reading.
type Visitor func(line int, object []byte) error

var (
	gpxStart  = regexp.MustCompile(`(?s)^\x{FEFF}?\s*(<.*)?<(\w+:)?gpx[\s>]`)
	jsonStart = regexp.MustCompile(`^\x{FEFF}?(?:\s*(?:#|//|\x60).*)*[\s\x1E\[]*\{\s*["}]`)
	geoMember = regexp.MustCompile(`"type"\s*:\s*"Feature(Collection)?"|"features"\s*:\s*\[\s*\{|"geometry"\s*:\s*\{`)
)

// IsGPX judges a file by its start.
func IsGPX(head string) bool { return gpxStart.MatchString(head) }

// IsJSON judges a file by its start: whether an object comes first, after any comments.
func IsJSON(head string) bool { return jsonStart.MatchString(head) }

// IsGeoJSON judges a file by its start.
func IsGeoJSON(head string) bool { return IsJSON(head) && geoMember.MatchString(head) }

// An object is a JSON object in the making. A name that comes again is numbered.
type object struct {
	text []byte
	uses map[string]int
}

func (o *object) reset() { o.text, o.uses = append(o.text[:0], '{'), map[string]int{} }

func (o *object) add(name string, value []byte) {
	key := name
	for o.uses[key] > 0 {
		o.uses[name]++
		key = fmt.Sprintf("%s (%d)", name, o.uses[name])
	}
	o.uses[key]++
	o.text = append(jsonline.AppendKey(o.text, key), value...)
}

func (o *object) finish() []byte { return append(o.text, '}') }

// A meter bounds what a decoder can take in for one item, and counts lines.
type meter struct {
	io.Reader
	item        string
	limit, used int
	lines       int
}

func (m *meter) Read(p []byte) (int, error) {
	if m.used > m.limit {
		return 0, fmt.Errorf("%s is over %d MiB, which is the limit", m.item, m.limit>>20)
	}
	n, err := m.Reader.Read(p[:min(len(p), 4<<10)]) // so that the decoder is never far ahead
	m.used, m.lines = m.used+n, m.lines+bytes.Count(p[:n], []byte("\n"))
	return n, err
}
