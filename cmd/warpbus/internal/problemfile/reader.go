package problemfile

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

// A reader takes values from nodes, and keeps its first error. A nil node is a
// key that was left out, and gives the default.
type reader struct {
	err   error
	items int
}

func (r *reader) fail(at *yaml.Node, format string, args ...any) {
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
func (r *reader) usable(n *yaml.Node, kind yaml.Kind, complaint string) bool {
	if n == nil || r.err != nil {
		return false
	}
	if r.items += 1 + len(n.Content); r.items > maxItems {
		r.fail(n, "the file has too many items")
	} else if n.Kind != kind {
		r.fail(n, "%s", complaint)
	}
	return r.err == nil
}

func (r *reader) mapping(n *yaml.Node, what string, required []string, optional ...string) map[string]*yaml.Node {
	fields := r.fields(n, what, slices.Concat(required, optional), 0)
	r.require(n, what, fields, required...)
	return fields
}

func (r *reader) require(n *yaml.Node, what string, fields map[string]*yaml.Node, keys ...string) {
	for _, key := range keys {
		if fields[key] == nil {
			r.fail(n, "the %s has no %s", what, key)
		}
	}
}

func (r *reader) fields(n *yaml.Node, what string, known []string, depth int) map[string]*yaml.Node {
	const maxMerges = 16
	fields, keys := map[string]*yaml.Node{}, strings.Join(known, ", ")
	if depth > maxMerges {
		r.fail(n, "merges are nested too deeply")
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
			merged = append(merged, r.list(value, "<<")...)
		case key.ShortTag() == "!!merge":
			merged = append(merged, value)
		case !slices.Contains(known, name):
			r.fail(key, "unknown key %q in the %s, whose keys are %s%s", key.Value, what, keys, keyHint(key.Value))
		case given[name]:
			r.fail(key, "%s is given twice", key.Value)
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

func (r *reader) list(n *yaml.Node, what string) []*yaml.Node {
	if !r.usable(n, yaml.SequenceNode, what+" must be a list") {
		return nil
	}
	items := make([]*yaml.Node, len(n.Content))
	for i, item := range n.Content {
		items[i] = resolve(item)
	}
	return items
}

// text is a value as it was written, so that 007 and no stay as they are.
func (r *reader) text(n *yaml.Node, what string) string {
	if !r.usable(n, yaml.ScalarNode, what+" must be a single value") {
		return ""
	}
	return n.Value
}

func (r *reader) texts(n *yaml.Node, what string) []string {
	var texts []string
	for _, item := range r.list(n, what) {
		texts = append(texts, r.text(item, "each item of "+what))
	}
	return texts
}

// number is always decimal: YAML would read 010 as eight.
func (r *reader) number(n *yaml.Node, what string, absent float64) float64 {
	if n == nil {
		return absent
	}
	text := r.text(n, what)
	v, err := strconv.ParseFloat(strings.NewReplacer("_", "", "−", "-").Replace(strings.TrimSpace(text)), 64)
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		r.fail(n, "%s must be a finite number like 1234.5, not %q", what, text)
	}
	return v
}

func (r *reader) count(n *yaml.Node, what string) int {
	v := r.number(n, what, 0)
	if n != nil && (v < 1 || v > math.MaxInt32 || v != math.Trunc(v)) {
		r.fail(n, "%s must be a whole number from 1 up, not %q", what, n.Value)
	}
	return int(v)
}

func (r *reader) flag(n *yaml.Node, what string) bool {
	switch text := r.text(n, what); strings.ToLower(text) {
	case "true", "yes", "on":
		return true
	case "false", "no", "off", "":
	default:
		r.fail(n, "%s must be true or false, not %q", what, text)
	}
	return false
}

func (r *reader) duration(n *yaml.Node, what string) time.Duration {
	text := r.text(n, what)
	d, err := table.ParseTime(text)
	if n != nil && (err != nil || d <= 0) {
		r.fail(n, "%s must be a positive number of seconds, or like 500ms or 2m, not %q", what, text)
	}
	return d
}
