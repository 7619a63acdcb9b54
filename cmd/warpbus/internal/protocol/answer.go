package protocol

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/text/jsonline"
)

// An answer is a JSON object that is being written.
type answer struct {
	*Options
	line []byte
}

func (a *answer) key(key string) { a.line = jsonline.AppendKey(a.line, key) }

func (a *answer) raw(key string, value []byte) {
	a.key(key)
	a.line = append(a.line, value...)
}

func (a *answer) text(key, text string) { a.line = jsonline.AppendText(a.line, key, text) }

func (a *answer) whole(key string, n int64) {
	a.key(key)
	a.line = strconv.AppendInt(a.line, n, 10)
}

func (a *answer) flag(key string, yes bool) {
	a.key(key)
	a.line = strconv.AppendBool(a.line, yes)
}

func (a *answer) time(key string, t warpbus.Time) {
	if a.QuoteTimes {
		a.text(key, strconv.FormatInt(int64(t), 10))
	} else {
		a.whole(key, int64(t))
	}
}

func (a *answer) marshal(key string, v any) error {
	text, err := json.Marshal(v)
	if err == nil {
		a.raw(key, text)
	}
	return err
}

// object writes a member that is an object.
func (a *answer) object(key string, fill func()) {
	a.raw(key, []byte("{"))
	fill()
	a.line = append(a.line, '}')
}

// objects writes a member that is an array of objects.
func objects[T any](a *answer, key string, items []T, fill func(*T)) {
	a.raw(key, []byte("["))
	for i := range items {
		if i > 0 {
			a.line = append(a.line, ',')
		}
		a.line = append(a.line, '{')
		fill(&items[i])
		a.line = append(a.line, '}')
	}
	a.line = append(a.line, ']')
}

func (a *answer) payload(data []byte) {
	switch text := utf8.Valid(data); {
	case text && !a.Exact && json.Valid(data):
		a.key("json")
		a.embed(data)
	case text && isPlain(data):
		a.text("text", string(data))
	default:
		a.raw("base64", []byte(`"`))
		a.line = append(base64.StdEncoding.AppendEncode(a.line, data), '"')
	}
}

// isPlain tells text from bytes that only happen to be UTF-8, such as zeros.
func isPlain(data []byte) bool {
	return !slices.ContainsFunc(data, func(c byte) bool { return c < ' ' && c != '\t' && c != '\n' && c != '\r' })
}

// embed writes valid JSON on one line, with escapes for what terminals act on or some
// readers take for the end of a line.
func (a *answer) embed(data []byte) {
	var compact bytes.Buffer
	_ = json.Compact(&compact, data) // it is valid
	for _, r := range compact.String() {
		if 0x7F <= r && r <= 0x9F || r == '\u2028' || r == '\u2029' {
			quoted := jsonline.AppendString(nil, string(r))
			a.line = append(a.line, quoted[1:len(quoted)-1]...)
		} else {
			a.line = utf8.AppendRune(a.line, r)
		}
	}
}

func (a *answer) bound(v float64) {
	switch {
	case math.IsInf(v, 1):
		a.line = append(a.line, `"inf"`...)
	case math.IsInf(v, -1):
		a.line = append(a.line, `"-inf"`...)
	default:
		a.line = strconv.AppendFloat(a.line, v, 'g', -1, 64)
	}
}

func (a *answer) regions(regions []warpbus.Region) {
	objects(a, "regions", regions, func(region *warpbus.Region) {
		for _, r := range *region {
			if a.key(r.Dim); r.Lo == r.Hi {
				a.bound(r.Lo)
				continue
			}
			a.line = append(a.line, '[')
			a.bound(r.Lo)
			a.line = append(a.line, ',')
			a.bound(r.Hi)
			a.line = append(a.line, ']')
		}
	})
}

func (a *answer) id(id warpbus.ObjectID) {
	a.text("origin", id.Origin)
	a.text("object", id.Name)
}

func (a *answer) event(e *warpbus.Event) {
	a.text("kind", e.Kind.String())
	a.time("time", e.Time)
	if e.Depth > 0 {
		a.whole("depth", int64(e.Depth))
	}
	a.text("from", e.From)
	if e.Kind == warpbus.Gap {
		a.whole("missed", int64(e.Missed))
		return
	}
	a.text("topic", e.Topic)
	if e.Object == nil {
		a.payload(e.Data)
		return
	}
	a.id(e.Object.ID)
	a.regions(e.Object.Regions)
	a.object("attributes", func() {
		for _, name := range slices.Sorted(maps.Keys(e.Object.Attributes)) {
			a.object(name, func() { a.payload(e.Object.Attributes[name]) })
		}
	})
}

func (a *answer) failure(err error) {
	name, _ := classify(err)
	a.text("error", name)
	a.text("message", err.Error())
}
