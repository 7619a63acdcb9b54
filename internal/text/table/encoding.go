package table

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const (
	byteOrderMark = "\uFEFF"
	sniffSize     = 512
)

// detectEncoding names the encoding of the input that begins with head; nil is
// UTF-8. A byte-order mark outranks the stated encoding.
func detectEncoding(head []byte, stated encoding.Encoding) (encoding.Encoding, error) {
	starts := func(prefix string) bool { return bytes.HasPrefix(head, []byte(prefix)) }
	switch {
	case starts("PK\x03\x04"), starts("\xD0\xCF\x11\xE0"):
		return nil, errors.New("this is a workbook or an archive, not text; save the table as CSV")
	case starts("\x1F\x8B"), starts("\x28\xB5\x2F\xFD"):
		return nil, errors.New("this is compressed; unpack it first")
	case starts(byteOrderMark):
		return nil, nil
	case starts("\xFF\xFE\x00\x00"), starts("\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), nil
	case starts("\xFF\xFE"), starts("\xFE\xFF"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), nil
	case stated == unicode.UTF8:
		return nil, nil
	case stated != nil:
		return stated, nil
	}
	// Without a mark, UTF-16 shows in the zero half of each ASCII character.
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch many := len(head) / 4; {
	case zeros[1] > many && zeros[0] < zeros[1]/4+1:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), nil
	case zeros[0] > many && zeros[1] < zeros[0]/4+1:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), nil
	}
	return nil, nil
}

// repairText reads a cell that is not valid UTF-8 as Windows-1252. Where most
// of it is UTF-8 after all, only the stray bytes are read that way.
func repairText(s string) string {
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

// Decode returns a stream as UTF-8, by its byte-order mark or else by o.Encoding.
func (o Options) Decode(r io.Reader) io.Reader {
	var unmarked transform.Transformer = transform.Nop
	if o.Encoding != nil {
		unmarked = o.Encoding.NewDecoder()
	}
	return transform.NewReader(r, unicode.BOMOverride(unmarked))
}
