package track

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/internal/text/jsonline"
	"github.com/warpbus/warpbus/internal/text/textfile"
)

const maxFeature = 64 << 20

// timeLists are the properties in which writers put a time for each vertex.
var timeLists = []string{"coordTimes", "times", "timestamps", "time", "datetimes"}

// ReadGeoJSON visits the vertices of points and lines, each with its feature's properties.
// A vertex's "time" is its fourth number, or comes from a list among the properties: a usual
// one, or that which is named timeKey. Any other geometry gives one point with no position.
// The file has collections or features, one after another or in a list.
func ReadGeoJSON(r io.Reader, timeKey string, visit Visitor, warn func(string)) error {
	start := bufio.NewReader(r)
	if mark, _ := start.Peek(len(textfile.ByteOrderMark)); string(mark) == textfile.ByteOrderMark {
		_, _ = start.Discard(len(mark))
	}
	g := geoReader{input: &meter{Reader: &blanker{Reader: start}, item: "a feature", limit: maxFeature}, timeKey: timeKey, visit: visit, warn: warn}
	g.decoder = json.NewDecoder(g.input)
	err := g.read()
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		g.line, err = g.faultyLine(), fmt.Errorf("this is not valid GeoJSON: %w", jsonline.Explain(syntax))
	} else if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		g.line, err = g.input.lines+1, errors.New("this is not valid GeoJSON: the file is cut short")
	}
	if err != nil {
		return &textfile.LineError{Line: g.line, Err: err}
	}
	return nil
}

// A blanker makes spaces of comment lines, code fences, and the marks between the texts of RFC 8142.
type blanker struct {
	io.Reader
	begun, comment bool // of the current line
}

func (b *blanker) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	for i, c := range p[:n] {
		switch {
		case c == '\n' || c == '\r':
			b.begun, b.comment = false, false
		case !b.begun && c > ' ':
			b.begun, b.comment = true, c == '#' || c == '/' || c == '`'
		}
		if b.comment || c == '\x1E' || c == '\x1A' {
			p[i] = ' '
		}
	}
	return n, err
}

type geoReader struct {
	input   *meter
	decoder *json.Decoder
	timeKey string
	visit   Visitor
	warn    func(string)
	line    int
	point   object
}

// lineAt returns the line that is so many bytes ahead of the decoder.
func (g *geoReader) lineAt(ahead func(buffered []byte) int) int {
	buffered, _ := io.ReadAll(g.decoder.Buffered()) // it is in memory
	return 1 + g.input.lines - bytes.Count(buffered[ahead(buffered):], []byte("\n"))
}

func (g *geoReader) faultyLine() int {
	return g.lineAt(func(buffered []byte) int {
		value := bytes.TrimLeft(buffered, ":, \t\r\n")
		err := json.NewDecoder(bytes.NewReader(value)).Decode(new(json.RawMessage))
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return len(buffered) - len(value) + int(syntax.Offset) - 1
		}
		return len(buffered) - len(value)
	})
}

func (g *geoReader) read() error {
	for inList := 0; ; {
		token, err := g.decoder.Token()
		switch {
		case errors.Is(err, io.EOF) && inList == 0:
			return nil
		case err != nil:
			return err
		case token == json.Delim('[') && inList == 0:
			inList++
		case token == json.Delim(']'):
			inList--
		default:
			if err := g.readObject(token, true); err != nil {
				return err
			}
		}
	}
}

// readObject goes member by member, so that a collection is never in memory.
func (g *geoReader) readObject(first json.Token, mayCollect bool) error {
	if g.input.used, g.line = 0, g.lineAt(func([]byte) int { return 0 }); first != json.Delim('{') {
		return errors.New(`expected a feature, such as {"type": "Feature", ...}`)
	}
	var members []jsonline.Member
	collection := false
	for g.decoder.More() {
		key, err := g.decoder.Token()
		if err != nil {
			return err
		}
		m := jsonline.Member{Name: fmt.Sprint(key)}
		if m.Name == "features" && mayCollect {
			collection, err = true, g.readFeatures()
		} else if err = g.decoder.Decode(&m.Value); m.Name == "crs" && err == nil && !isDegrees(m.Value) {
			g.warn("the file names a coordinate system of its own; lon and lat are its first two coordinates, unconverted")
		}
		if members = append(members, m); err != nil {
			return err
		}
	}
	if _, err := g.decoder.Token(); err != nil || collection {
		return err
	}
	return g.feature(members)
}

func isDegrees(crs json.RawMessage) bool {
	return bytes.Contains(crs, []byte("CRS84")) || bytes.Contains(crs, []byte("4326")) || string(crs) == "null"
}

func (g *geoReader) readFeatures() error {
	if token, err := g.decoder.Token(); err != nil {
		return err
	} else if token != json.Delim('[') {
		return errors.New(`"features" must be a list`)
	}
	for {
		token, err := g.decoder.Token()
		if err != nil || token == json.Delim(']') {
			return err
		}
		if err := g.readObject(token, false); err != nil {
			return err
		}
	}
}

func find(members []jsonline.Member, name string) json.RawMessage {
	if i := slices.IndexFunc(members, func(m jsonline.Member) bool { return m.Name == name }); i >= 0 {
		return members[i].Value
	}
	return nil
}

// A series has a value for each vertex.
type series struct {
	name   string
	values []json.RawMessage
}

func (g *geoReader) feature(members []jsonline.Member) error {
	if string(find(members, "type")) != `"Feature"` && find(members, "properties") == nil {
		g.point.reset()
		for _, m := range members {
			g.point.add(m.Name, m.Value)
		}
		return g.visit(g.line, g.point.finish())
	}
	vertices, err := verticesOf(find(members, "geometry"))
	if err != nil {
		return err
	}
	shared, lists, err := g.sortProperties(jsonline.Members(find(members, "properties")), len(vertices))
	if err != nil {
		return err
	}
	if id := find(members, "id"); id != nil && find(shared, "id") == nil {
		shared = append(shared, jsonline.Member{Name: "id", Value: id})
	}
	for i, vertex := range vertices {
		if err := g.vertex(i, vertex, shared, lists); err != nil {
			return err
		}
	}
	return nil
}

func (g *geoReader) vertex(i int, vertex json.RawMessage, shared []jsonline.Member, lists []series) error {
	var numbers []json.RawMessage
	if vertex != nil && json.Unmarshal(vertex, &numbers) != nil {
		return fmt.Errorf("a position must be a list of numbers, not %.40s", vertex)
	}
	g.point.reset()
	for k, name := range []string{"lon", "lat", "ele"}[:min(3, len(numbers))] {
		g.point.add(name, numbers[k])
	}
	for _, list := range lists {
		g.point.add(list.name, list.values[i])
	}
	if len(numbers) > 3 {
		g.point.add("time", numbers[3])
	}
	if i == 1 && g.point.uses["time"] == 0 && len(lists) == 0 {
		g.warn(fmt.Sprintf("line %d: the feature has no time for each vertex, such as a list \"times\" among its properties", g.line))
	}
	for _, m := range shared {
		g.point.add(m.Name, m.Value)
	}
	return g.visit(g.line, g.point.finish())
}

// sortProperties parts what all vertices share from the lists that have a value for each.
func (g *geoReader) sortProperties(properties []jsonline.Member, vertices int) (shared []jsonline.Member, lists []series, err error) {
	for _, m := range slices.Concat(properties, jsonline.Members(find(properties, "coordinateProperties"))) {
		isKey, usual := strings.EqualFold(m.Name, g.timeKey), slices.Contains(timeLists, m.Name)
		switch ofVertices := len(shared)+len(lists) >= len(properties); {
		case m.Value[0] != '[' || !isKey && !usual && !ofVertices:
			shared = append(shared, m)
		case !isKey && usual:
			m.Name = "time"
			fallthrough
		default:
			list := series{m.Name, flatten(m.Value)}
			if lists = append(lists, list); len(list.values) != vertices {
				return nil, nil, fmt.Errorf("the feature has %d vertices, but %d values of %.40q", vertices, len(list.values), m.Name)
			}
		}
	}
	return slices.DeleteFunc(shared, func(m jsonline.Member) bool { return m.Name == "coordinateProperties" }), lists, nil
}

// flatten returns the items of a list, or of the lists in it.
func flatten(list json.RawMessage) (items []json.RawMessage) {
	var parts [][]json.RawMessage
	if json.Unmarshal(list, &parts) == nil && !slices.ContainsFunc(parts, func(p []json.RawMessage) bool { return p == nil }) {
		return slices.Concat(parts...)
	}
	_ = json.Unmarshal(list, &items) // anything else has none
	return items
}

func verticesOf(geometry json.RawMessage) (vertices []json.RawMessage, err error) {
	members := jsonline.Members(geometry)
	switch coordinates := find(members, "coordinates"); string(find(members, "type")) {
	case `"Point"`:
		vertices = append(vertices, coordinates)
	case `"LineString"`, `"MultiPoint"`:
		if json.Unmarshal(coordinates, &vertices) != nil {
			return nil, errors.New("the coordinates of a line must be a list of positions")
		}
	case `"MultiLineString"`:
		vertices = flatten(coordinates)
	}
	if len(vertices) == 0 {
		vertices = append(vertices, nil)
	}
	return vertices, nil
}
