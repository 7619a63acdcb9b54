package codec

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// AppendJSON appends an encoded value to dst as JSON. On an error it returns dst unchanged.
//
// Nil slices and maps are null, complex numbers are pairs, and NaN and the infinities are the strings "NaN",
// "+Inf" and "-Inf". A byte that is not UTF-8 becomes the text \xNN, and unprintable characters are escaped.
// A map with string or integer keys is an object, and any other a list of {"key", "value"} objects.
// A struct or array that holds no data is {} or [].
func (s *Schema) AppendJSON(dst, encoded []byte) ([]byte, error) {
	l, err := s.measure()
	if err != nil {
		return dst, err
	}
	if err := l.check(encoded); err != nil {
		return dst, err
	}
	return l.over(encoded).render(dst, 0), nil
}

func (c *cursor) render(dst []byte, index int) []byte {
	switch t := &c.types[index]; {
	case t.Kind == Struct && c.least[index] == 0:
		return append(dst, "{}"...)
	case t.Kind == Array && c.least[index] == 0:
		return append(dst, "[]"...)
	case t.Kind == Struct:
		dst = append(dst, '{')
		for i, f := range t.Fields {
			dst = append(appendQuoted(comma(dst, i), []byte(f.Name)), ':')
			dst = c.render(dst, f.Type)
		}
		return append(dst, '}')
	case t.hasElements():
		return c.renderElements(dst, t)
	case t.Kind == String:
		text, _ := c.text()
		return appendQuoted(dst, text)
	default:
		return appendScalar(dst, t.Kind, c.next(index))
	}
}

func (c *cursor) renderElements(dst []byte, t *Type) []byte {
	n := c.elements(t)
	if n == nilCount {
		return append(dst, "null"...)
	}
	if key := c.types[t.Key].Kind; t.Kind == Map && (key == String || key.signed() || key.unsigned()) {
		return c.renderObject(dst, t, n)
	}
	dst = append(dst, '[')
	for i := range n {
		dst = comma(dst, i)
		if t.Kind == Map {
			dst = c.render(append(dst, `{"key":`...), t.Key)
			dst = append(c.render(append(dst, `,"value":`...), t.Elem), '}')
		} else {
			dst = c.render(dst, t.Elem)
		}
	}
	return append(dst, ']')
}

func (c *cursor) renderObject(dst []byte, t *Type, n int) []byte {
	quote := `"`
	if c.types[t.Key].Kind == String {
		quote = ""
	}
	dst = append(dst, '{')
	for i := range n {
		dst = append(comma(dst, i), quote...)
		dst = append(c.render(dst, t.Key), quote...)
		dst = c.render(append(dst, ':'), t.Elem)
	}
	return append(dst, '}')
}

func comma(dst []byte, i int) []byte {
	if i > 0 {
		return append(dst, ',')
	}
	return dst
}

func (k Kind) signed() bool   { return strings.HasPrefix(string(k), "int") }
func (k Kind) unsigned() bool { return strings.HasPrefix(string(k), "uint") }

func appendScalar(dst []byte, kind Kind, b []byte) []byte {
	switch {
	case kind == Bool:
		return strconv.AppendBool(dst, b[0] == 1)
	case kind.signed():
		unused := 64 - 8*len(b)
		return strconv.AppendInt(dst, int64(littleUint(b))<<unused>>unused, 10)
	case kind.unsigned():
		return strconv.AppendUint(dst, littleUint(b), 10)
	case strings.HasPrefix(string(kind), "complex"):
		dst = appendFloat(append(dst, '['), b[:len(b)/2])
		return append(appendFloat(append(dst, ','), b[len(b)/2:]), ']')
	default:
		return appendFloat(dst, b)
	}
}

func appendFloat(dst, b []byte) []byte {
	f := math.Float64frombits(littleUint(b))
	if len(b) == 4 {
		f = float64(math.Float32frombits(uint32(littleUint(b))))
	}
	if math.IsNaN(f) || math.IsInf(f, 0) {
		return fmt.Appendf(dst, `"%v"`, f)
	}
	format := byte('f')
	if size := math.Abs(f); size != 0 && (size < 1e-6 || size >= 1e21) {
		format = 'e'
	}
	return strconv.AppendFloat(dst, f, format, -1, 8*len(b))
}

func appendQuoted(dst, text []byte) []byte {
	dst = append(dst, '"')
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		switch {
		case r == utf8.RuneError && size == 1:
			dst = fmt.Appendf(dst, `\\x%02x`, text[0])
		case r == '"' || r == '\\':
			dst = append(dst, '\\', byte(r))
		case r == '\n':
			dst = append(dst, `\n`...)
		case unicode.IsPrint(r):
			dst = append(dst, text[:size]...)
		default:
			for _, unit := range utf16.AppendRune(nil, r) {
				dst = fmt.Appendf(dst, `\u%04x`, unit)
			}
		}
		text = text[size:]
	}
	return append(dst, '"')
}
