package yamlfile

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/warpbus/warpbus/internal/text/table"
)

// maxItems bounds what aliases can blow a small file up to.
const maxItems = 1 << 20

// A Reader takes values from nodes, and keeps its first error. A nil node is a
// key that was left out, and gives the default.
type Reader struct {
	err   error
	items int
}

// Fail notes a mistake at a node.
func (r *Reader) Fail(at *yaml.Node, format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf("line %d: %s", at.Line, fmt.Sprintf(format, args...))
	}
}

func resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// usable reports whether to read on in a node, which must be of a kind.
func (r *Reader) usable(n *yaml.Node, kind yaml.Kind, complaint string) bool {
	if n == nil || r.err != nil {
		return false
	}
	if r.items += 1 + len(n.Content); r.items > maxItems {
		r.Fail(n, "the file has too many items")
	} else if n.Kind != kind {
		r.Fail(n, "%s", complaint)
	}
	return r.err == nil
}

// Mapping returns the values of a mapping by key, and refuses keys that are not named.
func (r *Reader) Mapping(n *yaml.Node, what string, required []string, optional ...string) map[string]*yaml.Node {
	fields := r.fields(n, what, slices.Concat(required, optional), 0)
	r.Require(n, what, fields, required...)
	return fields
}

// Require refuses a mapping that lacks one of the keys.
func (r *Reader) Require(n *yaml.Node, what string, fields map[string]*yaml.Node, keys ...string) {
	for _, key := range keys {
		if fields[key] == nil {
			r.Fail(n, "the %s has no %s", what, key)
		}
	}
}

func (r *Reader) fields(n *yaml.Node, what string, known []string, depth int) map[string]*yaml.Node {
	const maxMerges = 16
	fields, keys := map[string]*yaml.Node{}, strings.Join(known, ", ")
	if depth > maxMerges {
		r.Fail(n, "merges are nested too deeply")
	}
	if !r.usable(n, yaml.MappingNode, fmt.Sprintf("the %s must be a mapping, with the keys %s", what, keys)) {
		return fields
	}
	var merged []*yaml.Node
	given := map[string]bool{}
	for pair := range slices.Chunk(n.Content, 2) {
		key, value := pair[0], resolve(pair[1])
		name := strings.NewReplacer(" ", "_", "-", "_").Replace(strings.ToLower(key.Value))
		switch {
		case key.ShortTag() == "!!merge" && value.Kind == yaml.SequenceNode:
			merged = append(merged, r.List(value, "<<")...)
		case key.ShortTag() == "!!merge":
			merged = append(merged, value)
		case !slices.Contains(known, name):
			r.Fail(key, "unknown key %q in the %s, whose keys are %s%s", key.Value, what, keys, keyHint(key.Value))
		case given[name]:
			r.Fail(key, "%s is given twice", key.Value)
		case value.ShortTag() != "!!null":
			fields[name] = value
		}
		given[name] = true
	}
	for _, base := range merged {
		for key, value := range r.fields(base, what, known, depth+1) {
			if fields[key] == nil {
				fields[key] = value
			}
		}
	}
	return fields
}

func keyHint(key string) string {
	switch {
	case strings.Contains(key, noBreakSpace):
		return "; it has a no-break space"
	case strings.Contains(key, ":"):
		return "; put a space after the colon"
	case key != "" && '0' <= key[0] && key[0] <= '9':
		return "; write numbers like 1234.5, with no comma"
	}
	return ""
}

// List returns the items of a list.
func (r *Reader) List(n *yaml.Node, what string) []*yaml.Node {
	if !r.usable(n, yaml.SequenceNode, what+" must be a list") {
		return nil
	}
	items := make([]*yaml.Node, len(n.Content))
	for i, item := range n.Content {
		items[i] = resolve(item)
	}
	return items
}

// Text is a value as it was written, so that 007 and no stay as they are.
func (r *Reader) Text(n *yaml.Node, what string) string {
	if !r.usable(n, yaml.ScalarNode, what+" must be a single value") {
		return ""
	}
	return n.Value
}

// Texts is Text for each item of a list.
func (r *Reader) Texts(n *yaml.Node, what string) []string {
	var texts []string
	for _, item := range r.List(n, what) {
		texts = append(texts, r.Text(item, "each item of "+what))
	}
	return texts
}

// Number is always decimal: YAML would read 010 as eight.
func (r *Reader) Number(n *yaml.Node, what string, absent float64) float64 {
	if n == nil {
		return absent
	}
	text := r.Text(n, what)
	v, err := strconv.ParseFloat(strings.NewReplacer("_", "", "−", "-").Replace(strings.TrimSpace(text)), 64)
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		r.Fail(n, "%s must be a finite number like 1234.5, not %q", what, text)
	}
	return v
}

// Count is a whole number, from least up.
func (r *Reader) Count(n *yaml.Node, what string, least, absent int) int {
	v := r.Number(n, what, float64(absent))
	if n != nil && (v < float64(least) || v > math.MaxInt32 || v != math.Trunc(v)) {
		r.Fail(n, "%s must be a whole number from %d up, not %q", what, least, n.Value)
	}
	return int(v)
}

// Flag is false if it was left out.
func (r *Reader) Flag(n *yaml.Node, what string) bool {
	switch text := r.Text(n, what); strings.ToLower(text) {
	case "true", "yes", "on":
		return true
	case "false", "no", "off", "":
	default:
		r.Fail(n, "%s must be true or false, not %q", what, text)
	}
	return false
}

// Duration is positive, or zero if it was left out.
func (r *Reader) Duration(n *yaml.Node, what string) time.Duration {
	text := r.Text(n, what)
	d, err := table.ParseTime(text)
	if n != nil && (err != nil || d <= 0) {
		r.Fail(n, "%s must be a positive number of seconds, or like 500ms or 2m, not %q", what, text)
	}
	return d
}

// Pairs returns the keys and values of a mapping whose keys are the user's own.
func (r *Reader) Pairs(n *yaml.Node, what string) (pairs [][2]*yaml.Node) {
	if r.usable(n, yaml.MappingNode, what+" must be a mapping") {
		for pair := range slices.Chunk(n.Content, 2) {
			pairs = append(pairs, [2]*yaml.Node{resolve(pair[0]), resolve(pair[1])})
		}
	}
	return pairs
}

// Failed reports whether there has been a mistake.
func (r *Reader) Failed() bool { return r.err != nil }
