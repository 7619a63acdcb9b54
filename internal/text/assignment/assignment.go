// Package assignment reads the file of a model program's --placement.
package assignment

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/warpbus/warpbus/internal/text/jsonline"
	"github.com/warpbus/warpbus/internal/text/textfile"
)

const (
	maxSize = 1 << 30
	form    = `a placement is what warpbus place --json prints, or like {"assignment": {"radar": 0, "jet": 1}}`
)

// Read returns the node of each entity that a file names. Errors name the file, and the
// line where there is one.
func Read(path string) (map[string]int, error) {
	text, err := textfile.ReadFile(path, maxSize)
	var nodes map[string]int
	if err == nil {
		nodes, err = parse(text)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return nodes, nil
}

// objectStart passes over titles, comments, and warnings that were saved with the output.
var objectStart = regexp.MustCompile(`(?m)(?:^|\r)[ \t\x{FEFF}]*\{`)

func parse(text []byte) (map[string]int, error) {
	if !utf8.Valid(text) {
		return nil, errors.New("the text is not UTF-8; save the file in that encoding")
	}
	object, start, err := cutObject(text)
	if err != nil {
		return nil, err
	}
	var entries []byte
	for _, m := range jsonline.Members(object) {
		if strings.EqualFold(strings.TrimSpace(m.Name), "assignment") {
			if entries != nil {
				return nil, errors.New(`it has "assignment" twice`)
			}
			entries = m.Value
		}
	}
	members := jsonline.Members(entries)
	if len(members) == 0 {
		return nil, fmt.Errorf(`it has no "assignment" of entities to nodes; %s`, form)
	}
	nodes := make(map[string]int, len(members))
	for _, m := range members {
		// A value is a part of the object, so its capacity tells where it is.
		at := start + cap(object) - cap(m.Value)
		node, err := strconv.ParseFloat(strings.Trim(string(m.Value), `" `), 64)
		if err != nil || node < 0 || node > math.MaxInt32 || node != math.Trunc(node) {
			return nil, errorAt(text, at, fmt.Errorf("the node of %.60q is %.40s, and must be a whole number from 0 up", m.Name, m.Value))
		}
		if earlier, twice := nodes[m.Name]; twice && earlier != int(node) {
			return nil, errorAt(text, at, fmt.Errorf("%.60q is on node %d, and was on node %d before", m.Name, int(node), earlier))
		}
		nodes[m.Name] = int(node)
	}
	return nodes, nil
}

func cutObject(text []byte) (object []byte, start int, err error) {
	found := objectStart.FindIndex(text)
	if found == nil {
		first, _, _ := bytes.Cut(bytes.TrimSpace(text), []byte("\n"))
		if len(first) == 0 {
			return nil, 0, fmt.Errorf("it is empty; %s", form)
		}
		return nil, 0, fmt.Errorf("it begins with %.40q; %s", first, form)
	}
	start = found[1] - 1
	size, _ := new(jsonline.Nesting).Scan(text[start:])
	object = text[start : start+size]
	if syntax, bad := errors.AsType[*json.SyntaxError](json.Unmarshal(object, new(struct{}))); bad {
		return nil, 0, errorAt(text, start+int(syntax.Offset)-1, fmt.Errorf("this is not valid JSON: %w", jsonline.Explain(syntax)))
	}
	for line := range bytes.Lines(text[start+size:]) {
		if line = bytes.Trim(line, " \t\r\n\x1A`"); len(line) > 0 && line[0] != '#' && !bytes.HasPrefix(line, []byte("//")) {
			return nil, 0, errorAt(text, start+size+bytes.Index(text[start+size:], line), fmt.Errorf("%.40q follows the end of the placement", line))
		}
	}
	return object, start, nil
}

func errorAt(text []byte, offset int, err error) error {
	before := text[:offset]
	return &textfile.LineError{Line: 1 + max(bytes.Count(before, []byte("\n")), bytes.Count(before, []byte("\r"))), Err: err}
}
