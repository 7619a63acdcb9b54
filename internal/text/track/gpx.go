package track

import (
	"cmp"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/warpbus/warpbus/internal/text/jsonline"
	"github.com/warpbus/warpbus/internal/text/textfile"
)

const (
	maxPoint = 4 << 20
	maxDepth = 100
)

// ReadGPX visits the points of tracks, with the track's name or number as "track", and
// their segment's number. Waypoints and the points of routes count only in a file with
// no tracks, so open is called again for those. Decoded says that the text is UTF-8,
// whatever it declares.
func ReadGPX(open func() io.Reader, decoded bool, visit Visitor, warn func(string)) error {
	g := gpxReader{visit: visit, tracksOnly: true}
	if err := g.read(open(), decoded); err != nil || g.others == 0 {
		return err
	}
	if g.points > 0 {
		warn(fmt.Sprintf("only the tracks are read, and not the waypoints and routes, which have %d of the points", g.others))
		return nil
	}
	g = gpxReader{visit: visit}
	return g.read(open(), decoded)
}

type gpxReader struct {
	visit          Visitor
	tracksOnly     bool
	points, others int

	path            []string
	text            []byte // of the innermost element
	name            string // of the track
	tracks, segment int
	point           object
	pointLine       int // 0 outside a point
}

func (g *gpxReader) read(r io.Reader, decoded bool) error {
	input := &meter{Reader: r, item: "a point or a text", limit: maxPoint}
	decoder := xml.NewDecoder(input)
	decoder.CharsetReader = func(label string, r io.Reader) (io.Reader, error) {
		if decoded || strings.HasPrefix(strings.ToLower(label), "utf") {
			return r, nil
		}
		declared, err := htmlindex.Get(label)
		if err != nil {
			return nil, errors.New("it is unknown; give --encoding")
		}
		return declared.NewDecoder().Reader(r), nil
	}
	for {
		if g.pointLine == 0 {
			input.used = 0
		}
		line, _ := decoder.InputPos()
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			line, err = syntax.Line, fmt.Errorf("this is not valid GPX: %s", strings.Replace(syntax.Msg, "unexpected EOF", "the file is cut short", 1))
		}
		if err == nil {
			err = g.take(token, line)
		}
		if err != nil {
			return &textfile.LineError{Line: line, Err: err}
		}
	}
}

func isPoint(element string) bool {
	return element == "trkpt" || element == "rtept" || element == "wpt"
}

func (g *gpxReader) take(token xml.Token, line int) error {
	switch t := token.(type) {
	case xml.StartElement:
		if g.path, g.text = append(g.path, t.Name.Local), g.text[:0]; len(g.path) > maxDepth {
			return errors.New("the elements are nested too deeply")
		}
		g.begin(t, line)
	case xml.CharData:
		g.text = append(g.text, t[:min(len(t), max(0, maxPoint-len(g.text)))]...)
	case xml.EndElement:
		g.path = g.path[:len(g.path)-1]
		return g.end(t.Name.Local)
	}
	return nil
}

func (g *gpxReader) begin(element xml.StartElement, line int) {
	switch name := element.Name.Local; {
	case g.pointLine > 0:
	case name == "trk" || name == "rte":
		g.name, g.segment = "", 0
		if name == "trk" || !g.tracksOnly {
			g.tracks++
		}
	case name == "trkseg":
		g.segment++
	case isPoint(name) && name != "trkpt" && g.tracksOnly:
		g.others++
	case isPoint(name):
		g.pointLine = line
		if g.point.reset(); name != "wpt" {
			g.point.add("track", jsonline.AppendString(nil, cmp.Or(g.name, strconv.Itoa(g.tracks))))
		}
		if name == "trkpt" {
			g.point.add("segment", strconv.AppendInt(nil, int64(g.segment), 10))
		}
		for _, attribute := range element.Attr {
			if key := attribute.Name.Local; key == "lon" || key == "lat" {
				g.point.add(key, typed(key, attribute.Value))
			}
		}
	}
}

func (g *gpxReader) end(name string) error {
	text := strings.TrimSpace(string(g.text))
	switch g.text = g.text[:0]; {
	case g.pointLine > 0 && isPoint(name):
		line := g.pointLine
		g.pointLine, g.points = 0, g.points+1
		return g.visit(line, g.point.finish())
	case g.pointLine > 0 && text != "":
		g.point.add(name, typed(name, text))
	case name == "name" && len(g.path) == 2 && (g.path[1] == "trk" || g.path[1] == "rte"):
		g.name = text
	}
	return nil
}

// typed makes a JSON number of what is one, unless GPX defines the element as text.
func typed(name, text string) []byte {
	text = strings.TrimSpace(text)
	isText := name == "name" || name == "cmt" || name == "desc" || name == "src" || name == "sym" || name == "type"
	if !isText && strings.IndexAny(text, "-0123456789") == 0 && json.Valid([]byte(text)) {
		return []byte(text)
	}
	return jsonline.AppendString(nil, text)
}
