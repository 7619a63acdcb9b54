package mapview

import (
	"encoding/json"
	"fmt"
	"unicode/utf8"
)

// mostShownBytes bounds a payload on the page.
const mostShownBytes = 2 << 10

// Text is a federate's bytes, for people.
func Text(data []byte) string {
	switch {
	case len(data) > mostShownBytes:
		return fmt.Sprintf("(%d bytes)", len(data))
	case utf8.Valid(data):
		return string(data)
	}
	return fmt.Sprintf("%#x", data)
}

// Attributes is the State of an object.
func Attributes(values map[string][]byte) string {
	texts := make(map[string]string, len(values))
	for name, value := range values {
		texts[name] = Text(value)
	}
	state, _ := json.Marshal(texts) // they are strings
	return string(state)
}
