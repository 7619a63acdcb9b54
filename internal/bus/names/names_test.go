package names

import (
	"errors"
	"net/url"
	"regexp"
	"strings"
	"testing"
)

func TestCheckTopic(t *testing.T) {
	for _, good := range []string{"a", "a.b.c", "a b", "*", ">", "船.フェリー", strings.Repeat("x", MaxLength)} {
		if err := CheckTopic(good); err != nil {
			t.Errorf("%q: %v", good, err)
		}
	}
	for _, bad := range []string{"", ".", ".a", "a.", "a..b", "\xff", strings.Repeat("é", 128)} {
		if err := CheckTopic(bad); !errors.Is(err, ErrBadName) || !strings.Contains(err.Error(), "topic") {
			t.Errorf("%q: got error %v", bad, err)
		}
	}
	if err := Check("name", ".."); err != nil {
		t.Errorf("dots mean nothing in a name, but: %v", err)
	}
}

func TestUnder(t *testing.T) {
	for topic, want := range map[string]bool{
		"a.b": true, "a.b.c": true, "a.b.c.d": true, "a": false, "a.bc": false, "a.B": false, "x.a.b": false,
	} {
		if Under(topic, "a.b") != want {
			t.Errorf("Under(%q, a.b) is not %v", topic, want)
		}
	}
}

// A token that can be decoded is no other name's token.
func FuzzToken(f *testing.F) {
	for _, name := range []string{"plain-1_A", "a.b", "a=2Eb", "* >", "~all", "a\r\nb", "%41", "船", "\x00\xff"} {
		f.Add(name)
	}
	safe := regexp.MustCompile(`^[-_=a-zA-Z0-9]*$`)
	f.Fuzz(func(t *testing.T, name string) {
		token := Token(name)
		decoded, err := url.PathUnescape(strings.ReplaceAll(token, "=", "%"))
		if !safe.MatchString(token) || len(token) > 3*len(name) || err != nil || decoded != name {
			t.Errorf("%q became %q, which decodes to %q, %v", name, token, decoded, err)
		}
	})
}
