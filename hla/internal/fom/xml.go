package fom

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
)

// The limits of one module.
const (
	MaxBytes    = 16 << 20
	maxDepth    = 64
	maxElements = 1 << 19
)

// A Place is where something is written.
type Place struct {
	File string
	Line int // 0 for the whole file
}

func (p Place) String() string {
	if p.Line == 0 {
		return p.File
	}
	return fmt.Sprintf("%s:%d", p.File, p.Line)
}

// An Error is a mistake in a module.
type Error struct {
	Place
	Reason string
}

func (e *Error) Error() string { return e.String() + ": " + e.Reason }

func (p Place) errorf(format string, args ...any) *Error {
	return &Error{p, fmt.Sprintf(format, args...)}
}

type element struct {
	Place
	name, space string
	text        []byte
	attrs       []xml.Attr
	children    []*element
}

// all returns the elements at the end of a path of names.
func (e *element) all(path ...string) (found []*element) {
	if len(path) == 0 {
		return []*element{e}
	}
	for _, child := range e.children {
		if child.name == path[0] {
			found = append(found, child.all(path[1:]...)...)
		}
	}
	return found
}

// get reads a property, which the 2000 layout has as an XML attribute and the later ones as a child.
func (e *element) get(name string) string {
	for _, attr := range e.attrs {
		if attr.Name.Local == name {
			return strings.TrimSpace(attr.Value)
		}
	}
	for _, child := range e.children {
		if child.name == name {
			return child.content()
		}
	}
	return ""
}

func (e *element) content() string { return string(bytes.TrimSpace(e.text)) }

// at is the place of a property.
func (e *element) at(name string) Place {
	if found := e.all(name); found != nil {
		return found[0].Place
	}
	return e.Place
}

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*encoding\s*=\s*["']([^"']+)`)

// toUTF8 trusts the bytes over the declaration, as editors change the one and leave the other.
func toUTF8(content []byte) ([]byte, error) {
	var from encoding.Encoding
	switch start := string(content[:min(2, len(content))]); {
	case start == "\xff\xfe" || len(start) == 2 && start[1] == 0:
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case start == "\xfe\xff" || len(start) == 2 && start[0] == 0:
		from = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case utf8.Valid(content):
		return bytes.TrimPrefix(content, []byte("\ufeff")), nil
	default:
		from = charmap.Windows1252
		if match := declaredEncoding.FindSubmatch(content); match != nil && !bytes.HasPrefix(bytes.ToLower(match[1]), []byte("utf")) {
			var err error
			if from, err = htmlindex.Get(string(match[1])); err != nil {
				return nil, fmt.Errorf("unknown encoding %q; save the file as UTF-8", match[1])
			}
		}
	}
	return from.NewDecoder().Bytes(content)
}

// parseXML returns the root element. It opens no DTD, and expands only XML's own entities.
func parseXML(file string, text []byte) (*element, error) {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	open := []*element{{}}
	for count := 0; ; {
		line, _ := decoder.InputPos()
		place, parent := Place{file, line}, open[len(open)-1]
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			if len(parent.children) == 0 {
				return nil, Place{File: file}.errorf("not XML; an HLA 1.3 .fed file must be converted to an IEEE 1516 FOM")
			}
			return parent.children[0], nil
		}
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			return nil, Place{file, syntax.Line}.errorf("bad XML: %s", syntax.Msg)
		} else if err != nil {
			return nil, place.errorf("bad XML: %v", err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			count++
			switch {
			case len(open) > maxDepth:
				return nil, place.errorf("elements are nested more than %d deep", maxDepth)
			case count > maxElements:
				return nil, place.errorf("more than %d elements", maxElements)
			case len(open) == 1 && count > 1:
				return nil, place.errorf("a second root element; give each module a file of its own")
			}
			child := &element{Place: place, name: token.Name.Local, space: token.Name.Space, attrs: token.Attr}
			parent.children = append(parent.children, child)
			open = append(open, child)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			if len(parent.children) == 0 {
				parent.text = append(parent.text, token...)
			}
		}
	}
}
