package main

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/table"
)

// appendEvent appends an event as one line of JSON. It does without
// json.Marshal, which would hold several copies of a large payload.
func appendEvent(out []byte, e warpbus.Event) []byte {
	out = strconv.AppendInt(append(out, `{"time":`...), int64(e.Time), 10)
	out = appendText(out, "from", e.From)
	if e.Kind != warpbus.Gap {
		out = appendText(out, "topic", e.Topic)
	}
	if e.Kind != warpbus.Message {
		out = appendText(out, "kind", e.Kind.String())
	}
	switch {
	case e.Kind == warpbus.Gap:
		out = strconv.AppendUint(appendKey(out, "missed"), e.Missed, 10)
	case e.Object != nil:
		out = appendObject(out, e.Object)
	default:
		out = appendPayload(out, e.Data)
	}
	return append(out, "}\n"...)
}

// appendKey begins a member of an open object.
func appendKey(out []byte, key string) []byte {
	if out[len(out)-1] != '{' {
		out = append(out, ',')
	}
	return append(table.AppendJSONString(out, key), ':')
}

func appendText(out []byte, key, value string) []byte {
	return table.AppendJSONString(appendKey(out, key), value)
}

func appendBase64(out []byte, key string, value []byte) []byte {
	return append(base64.StdEncoding.AppendEncode(append(appendKey(out, key), '"'), value), '"')
}

func appendPayload(out, payload []byte) []byte {
	if !utf8.Valid(payload) {
		return appendBase64(out, "data_base64", payload)
	}
	out = slices.Grow(appendKey(out, "data"), len(payload)+len("}\n"))
	if bytes.HasPrefix(bytes.TrimSpace(payload), []byte("{")) {
		if line := bytes.NewBuffer(out); json.Compact(line, payload) == nil {
			return escapeControls(line.Bytes(), len(out))
		}
	}
	return table.AppendJSONString(out, string(payload))
}

// escapeControls rewrites, in line[from:], the characters that JSON allows in
// strings but that terminals act on or that some readers take for line ends.
func escapeControls(line []byte, from int) []byte {
	isControl := func(r rune) bool { return 0x7F <= r && r <= 0x9F || r == '\u2028' || r == '\u2029' }
	first := bytes.IndexFunc(line[from:], isControl)
	if first < 0 {
		return line
	}
	line, rest := line[:from+first], string(line[from+first:])
	for _, r := range rest {
		if isControl(r) {
			line = fmt.Appendf(line, `\u%04x`, r)
		} else {
			line = utf8.AppendRune(line, r)
		}
	}
	return line
}

func appendObject(out []byte, object *warpbus.ObjectInfo) []byte {
	out = appendText(appendText(out, "object", object.ID.Name), "origin", object.ID.Origin)
	if len(object.Regions) > 0 {
		out = append(appendKey(out, "regions"), '[')
		for _, region := range object.Regions {
			out = append(table.AppendJSONString(out, region.String()), ',')
		}
		out[len(out)-1] = ']'
	}
	var binary []string
	out = append(appendKey(out, "data"), '{')
	for _, name := range slices.Sorted(maps.Keys(object.Attributes)) {
		if value := object.Attributes[name]; utf8.Valid(value) {
			out = appendText(out, name, string(value))
		} else {
			binary = append(binary, name)
		}
	}
	if len(binary) > 0 {
		out = append(out, `},"data_base64":{`...)
		for _, name := range binary {
			out = appendBase64(out, name, object.Attributes[name])
		}
	}
	return append(out, '}')
}
