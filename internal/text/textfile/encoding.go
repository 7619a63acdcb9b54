package textfile

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ByteOrderMark may begin decoded text, and each part of files that were joined.
const ByteOrderMark = "\uFEFF"

func (s *Stream) decode(stated encoding.Encoding) error {
	head, err := s.head()
	if err != nil {
		return err
	}
	if found := detectEncoding(head, stated); found != nil {
		s.Reader, s.verbatim = buffered(found.NewDecoder().Reader(s.Reader)), false
	}
	return refuseBinary(head)
}

// detectEncoding names the encoding of the input that begins with head; nil is
// UTF-8. A byte-order mark outranks the stated encoding.
func detectEncoding(head string, stated encoding.Encoding) encoding.Encoding {
	starts := func(prefix string) bool { return strings.HasPrefix(head, prefix) }
	switch {
	case starts(ByteOrderMark):
		return nil
	case starts("\xFF\xFE\x00\x00"), starts("\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xFF\xFE"), starts("\xFE\xFF"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case stated == unicode.UTF8:
		return nil
	case stated != nil:
		return stated
	case len(head) >= 4 && head[1:4] == "\x00\x00\x00" && head[0] != 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case len(head) >= 4 && starts("\x00\x00\x00") && head[3] != 0:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	}
	// Without a mark, UTF-16 shows in the zero half of each ASCII character.
	var zeros [2]int
	for i, b := range []byte(head) {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch many := len(head) / 4; {
	case zeros[1] > many && zeros[0] < zeros[1]/4+1:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros[0] > many && zeros[1] < zeros[0]/4+1:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// Repair reads text that is not valid UTF-8 as Windows-1252. Where most
// of it is UTF-8 after all, only the stray bytes are read that way.
func Repair(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	var sound, stray int
	for i := 0; i < len(s); {
		r, size := utf8.DecodeRuneInString(s[i:])
		if size > 1 {
			sound++
		} else if r == utf8.RuneError {
			stray++
		}
		i += size
	}
	var out strings.Builder
	out.Grow(len(s) + stray)
	for i := 0; i < len(s); {
		r, size := utf8.DecodeRuneInString(s[i:])
		if size == 1 || sound < stray {
			r, size = charmap.Windows1252.DecodeByte(s[i]), 1
		}
		out.WriteRune(r)
		i += size
	}
	return out.String()
}
