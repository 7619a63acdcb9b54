package jsonline

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// A Member is a name in an object, and its value as it is spelled.
type Member struct {
	Name  string
	Value json.RawMessage
}

// Members returns those of an object in their order, repeats included, and nil for any other
// value. The text must be valid JSON, or empty.
func Members(text []byte) []Member {
	if len(text) == 0 || text[0] != '{' {
		return nil
	}
	var members []Member
	cut := func() (value []byte) {
		size := valueSize(text)
		value, text = text[:size], bytes.TrimLeft(text[size:], " \t\r\n,:")
		return value
	}
	for text = bytes.TrimLeft(text[1:], " \t\r\n"); text[0] != '}'; {
		name := Unquote(cut())
		members = append(members, Member{name, cut()})
	}
	return members
}

func valueSize(text []byte) int {
	if text[0] != '"' && text[0] != '{' && text[0] != '[' {
		return bytes.IndexAny(text, " \t\r\n,}")
	}
	size, _ := new(Nesting).Scan(text)
	return size
}

// Unquote returns the text of a valid JSON string.
func Unquote(quoted []byte) (text string) {
	if bytes.IndexByte(quoted, '\\') < 0 {
		return string(quoted[1 : len(quoted)-1])
	}
	_ = json.Unmarshal(quoted, &text) // it is valid
	return text
}

// A Nesting finds the end of a string, list or object, which may come in parts.
type Nesting struct {
	depth           int
	quoted, escaped bool
}

// Scan returns how much of a part belongs to the value, and whether that ends it.
func (n *Nesting) Scan(part []byte) (size int, ended bool) {
	for i, c := range part {
		switch {
		case n.escaped:
			n.escaped = false
		case c == '"':
			n.quoted = !n.quoted
		case n.quoted:
			n.escaped = c == '\\'
		case c == '{' || c == '[':
			n.depth++
		case c == '}' || c == ']':
			n.depth--
		}
		if n.depth == 0 && !n.quoted {
			return i + 1, true
		}
	}
	return len(part), false
}

var stringOrNonFinite = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|(?i)[-+]?\b(?:nan|infinity|inf)\b`)

// QuoteNonFinite makes strings of NaN and Infinity, which many languages write though JSON has none such.
func QuoteNonFinite(text []byte) []byte {
	return stringOrNonFinite.ReplaceAllFunc(text, func(found []byte) []byte {
		if found[0] == '"' {
			return found
		}
		return fmt.Appendf(nil, "%q", found)
	})
}

var unexpected = regexp.MustCompile(`^invalid character ('.+') (.*)$`)

// Explain restates a syntax error in the terms of whoever wrote the text.
func Explain(err *json.SyntaxError) error {
	m := unexpected.FindStringSubmatch(err.Error())
	switch {
	case m == nil && strings.Contains(err.Error(), "unexpected end"):
		return errors.New("it is cut short: a closing quote or bracket is missing")
	case m == nil:
		return errors.New("a comma or a colon is missing")
	case strings.Contains(m[2], "max depth"):
		return errors.New("it is nested too deeply")
	case strings.Contains(m[2], "in string"):
		return errors.New(`a closing quote is missing, or text has a line end, a tab or a lone \`)
	case strings.HasPrefix(m[2], "looking") && (m[1] == "'}'" || m[1] == "']'"):
		return fmt.Errorf("a comma or a colon has nothing after it, before %s", m[1])
	case strings.HasPrefix(m[2], "looking"), strings.HasPrefix(m[2], "in literal"):
		return errors.New(`names and text must be in straight double quotes, as in {"name": "text", "size": 1.5}`)
	case strings.Contains(m[2], "numeric"):
		return errors.New("write numbers like 1234.5")
	}
	return fmt.Errorf("%s is out of place; a comma or a colon may be missing before it", m[1])
}
