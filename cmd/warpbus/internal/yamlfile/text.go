package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

const noBreakSpace = "\u00A0"

// cleanText gives the text plain line ends, and refuses what the parser would explain badly.
func cleanText(data []byte) ([]byte, error) {
	// Some Windows tools end a file with Ctrl-Z.
	text := strings.TrimRight(strings.TrimLeft(string(data), "\uFEFF"), "\x1A")
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return nil, fmt.Errorf("line %d: this is not UTF-8; save the file in that encoding", i+1)
		}
		if strings.ContainsFunc(line, func(r rune) bool { return unicode.IsControl(r) && r != '\t' }) {
			return nil, fmt.Errorf("line %d: there is a control character in %.80q", i+1, line)
		}
	}
	return []byte(text), nil
}

// syntaxError finds the line itself, as the parser gives none, or the one before
// the enclosing block. It is where the text first comes to fail in the same way.
func syntaxError(err error, text []byte) error {
	lines := bytes.SplitAfter(text, []byte("\n"))
	good, bad := 0, len(lines)
	for bad-good > 1 {
		middle := (good + bad) / 2
		if firstError(bytes.Join(lines[:middle], nil)) == err.Error() {
			bad = middle
		} else {
			good = middle
		}
	}
	reason := strings.TrimPrefix(err.Error(), "yaml: ")
	if strings.HasPrefix(reason, "line ") {
		_, reason, _ = strings.Cut(reason, ": ")
	}
	switch line := bytes.TrimLeft(lines[bad-1], " "); {
	case bytes.HasPrefix(line, []byte("\t")):
		reason = "indent with spaces, not tabs"
	case bytes.HasPrefix(line, []byte("```")):
		reason = "take out the Markdown fences"
	case bytes.Contains(line, []byte(noBreakSpace)), bad > 1 && bytes.Contains(lines[bad-2], []byte(noBreakSpace)):
		reason = "this line or the one above has a no-break space; type an ordinary one"
	}
	return fmt.Errorf("line %d: this is not valid YAML: %s", bad, reason)
}

func firstError(text []byte) string {
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		if err := decoder.Decode(new(yaml.Node)); errors.Is(err, io.EOF) {
			return ""
		} else if err != nil {
			return err.Error()
		}
	}
}
