// Package names checks users' names and topics, and makes them safe in NATS
// subjects and keys.
package names

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"unicode/utf8"
)

// MaxLength is the longest name or topic, in bytes. Three escaped names stay
// within the 4,096 bytes of a NATS control line.
const MaxLength = 255

// ErrBadName means that a name or topic is empty, too long or malformed.
var ErrBadName = errors.New("bad name")

// Check returns ErrBadName unless name is 1 to MaxLength bytes of UTF-8. what
// says in the error whose name it is.
func Check(what, name string) error {
	switch {
	case name == "":
		return fmt.Errorf("%w: the %s is empty", ErrBadName, what)
	case len(name) > MaxLength:
		return fmt.Errorf("%w: the %s has %d bytes, and the limit is %d", ErrBadName, what, len(name), MaxLength)
	case !utf8.ValidString(name):
		return fmt.Errorf("%w: the %s %q is not UTF-8", ErrBadName, what, name)
	}
	return nil
}

// CheckTopic is Check for a dotted topic, none of whose parts may be empty.
func CheckTopic(topic string) error {
	if err := Check("topic", topic); err != nil {
		return err
	}
	if topic[0] == '.' || topic[len(topic)-1] == '.' || strings.Contains(topic, "..") {
		return fmt.Errorf("%w: the topic %q has an empty part; write it like \"vehicle.ship\"", ErrBadName, topic)
	}
	return nil
}

// Under reports whether a subscription to parent gets topic.
func Under(topic, parent string) bool {
	return strings.HasPrefix(topic, parent) && (len(topic) == len(parent) || topic[len(parent)] == '.')
}

// Token turns a name into one token of a subject or key. Different names give
// different tokens: every byte but letters, digits, - and _ becomes =XX.
func Token(name string) string {
	var b strings.Builder
	for _, c := range []byte(name) {
		if 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '-' || c == '_' {
			b.WriteByte(c)
		} else {
			fmt.Fprintf(&b, "=%02X", c)
		}
	}
	return b.String()
}

// FromToken undoes Token, and reports whether token is that of a name.
func FromToken(token string) (name string, ok bool) {
	name, err := url.PathUnescape(strings.ReplaceAll(token, "=", "%"))
	return name, err == nil && Check("name", name) == nil && Token(name) == token
}
