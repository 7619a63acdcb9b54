// Package jsonline appends users' text and events to a line of JSON, and takes one apart.
//
// Unlike json.Marshal it keeps the order of members and holds no copies of a large
// payload, and its lines are safe to print.
package jsonline

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"unicode/utf8"
)

// AppendString appends s as a JSON string. Unlike encoding/json it makes
// no copy on the way, and escapes every character that a terminal acts on.
func AppendString(out []byte, s string) []byte {
	out = append(slices.Grow(out, len(s)+64), '"')
	copied := 0
	for i := 0; i < len(s); {
		if c := s[i]; ' ' <= c && c < 0x7F && c != '"' && c != '\\' {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(s[i:])
		if size == 1 || r <= 0x9F || r == '\u2028' || r == '\u2029' {
			out = appendEscape(append(out, s[copied:i]...), r)
			copied = i + size
		}
		i += size
	}
	return append(append(out, s[copied:]...), '"')
}

func appendEscape(out []byte, r rune) []byte {
	switch r {
	case '"':
		return append(out, `\"`...)
	case '\\':
		return append(out, `\\`...)
	case '\n':
		return append(out, `\n`...)
	case '\t':
		return append(out, `\t`...)
	}
	return fmt.Appendf(out, `\u%04x`, r)
}

// AppendKey begins a member of an open object.
func AppendKey(out []byte, key string) []byte {
	if out[len(out)-1] != '{' {
		out = append(out, ',')
	}
	return append(AppendString(out, key), ':')
}

// AppendText appends a member that is a string.
func AppendText(out []byte, key, value string) []byte {
	return AppendString(AppendKey(out, key), value)
}

func appendBase64(out []byte, key string, value []byte) []byte {
	return append(base64.StdEncoding.AppendEncode(append(AppendKey(out, key), '"'), value), '"')
}

// AppendPayload appends the member "data": a JSON object as it is, and other text
// as a string. What is not text goes in "data_base64".
func AppendPayload(out, payload []byte) []byte {
	if !utf8.Valid(payload) {
		return appendBase64(out, "data_base64", payload)
	}
	out = slices.Grow(AppendKey(out, "data"), len(payload)+len("}\n"))
	if bytes.HasPrefix(bytes.TrimSpace(payload), []byte("{")) {
		if line := bytes.NewBuffer(out); json.Compact(line, payload) == nil {
			return escapeControls(line.Bytes(), len(out))
		}
	}
	return AppendString(out, string(payload))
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

// AppendRegions appends the member "regions", if there are any.
func AppendRegions[Region fmt.Stringer](out []byte, regions []Region) []byte {
	if len(regions) == 0 {
		return out
	}
	out = append(AppendKey(out, "regions"), '[')
	for _, region := range regions {
		out = append(AppendString(out, region.String()), ',')
	}
	out[len(out)-1] = ']'
	return out
}

// AppendAttributes appends the member "data" with the attributes that are text, and
// "data_base64" with any others.
func AppendAttributes(out []byte, attributes map[string][]byte) []byte {
	var binary []string
	out = append(AppendKey(out, "data"), '{')
	for _, name := range slices.Sorted(maps.Keys(attributes)) {
		if value := attributes[name]; utf8.Valid(value) {
			out = AppendText(out, name, string(value))
		} else {
			binary = append(binary, name)
		}
	}
	if len(binary) > 0 {
		out = append(out, `},"data_base64":{`...)
		for _, name := range binary {
			out = appendBase64(out, name, attributes[name])
		}
	}
	return append(out, '}')
}
