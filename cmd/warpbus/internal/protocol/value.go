package protocol

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"unicode/utf8"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/ddm"
)

const blanks = " \t\r\n"

// A value is the text of a JSON value that is known to be valid.
//
// Package encoding/json would lose the order of a region's dimensions, take keys in any
// letter case, and spend most of the time that a publication takes.
type value []byte

// cut splits off the first value in v.
func (v value) cut() (first, rest value) {
	depth, i := 0, 0
scan:
	for ; i < len(v); i++ {
		switch v[i] {
		case '"':
			for i++; v[i] != '"'; i++ {
				if v[i] == '\\' {
					i++
				}
			}
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		case ',', ':':
			if depth == 0 {
				break scan
			}
		}
	}
	return v[:i].trim(), v[min(i+1, len(v)):]
}

// trim can take every byte up to the space for a blank, since JSON allows no others.
func (v value) trim() value {
	for len(v) > 0 && v[0] <= ' ' {
		v = v[1:]
	}
	for len(v) > 0 && v[len(v)-1] <= ' ' {
		v = v[:len(v)-1]
	}
	return v
}

func (v value) isNull() bool { return v[0] == 'n' }

func (v value) isNot(what string) error { return fmt.Errorf("%.40s is not %s", v, what) }

func (v value) eachItem(visit func(value) error) error {
	if v[0] != '[' {
		return v.isNot("an array")
	}
	for rest := v[1 : len(v)-1].trim(); len(rest) > 0; {
		var item value
		item, rest = rest.cut()
		if err := visit(item); err != nil {
			return err
		}
	}
	return nil
}

func (v value) eachMember(visit func(key []byte, member value) error) error {
	if v[0] != '{' {
		return v.isNot("an object")
	}
	for rest := v[1 : len(v)-1].trim(); len(rest) > 0; {
		var quoted, member value
		quoted, rest = rest.cut()
		member, rest = rest.cut()
		key, err := quoted.bytes()
		if err == nil {
			err = visit(key, member)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (v value) bytes() ([]byte, error) {
	if v[0] != '"' {
		return nil, v.isNot("a string")
	}
	if bytes.IndexByte(v, '\\') < 0 {
		return v[1 : len(v)-1], nil
	}
	var text string
	if err := json.Unmarshal(v, &text); err != nil {
		return nil, err
	}
	unquoted := []byte(text)
	if bytes.ContainsRune(unquoted, utf8.RuneError) && v.hasLoneSurrogate() {
		return nil, errors.New("it has half of a surrogate pair, which UTF-8 cannot hold")
	}
	return unquoted, nil
}

// hasLoneSurrogate finds what encoding/json replaces without a word.
func (v value) hasLoneSurrogate() bool {
	open := false
	for i := 0; i < len(v); i++ {
		var unit uint64
		if v[i] == '\\' {
			if i++; v[i] == 'u' {
				unit, _ = strconv.ParseUint(string(v[i+1:i+5]), 16, 16) // the JSON is valid
				i += 4
			}
		}
		if closes := unit&0xFC00 == 0xDC00; closes != open {
			return true
		}
		open = unit&0xFC00 == 0xD800
	}
	return false
}

func (v value) text() (string, error) {
	text, err := v.bytes()
	return string(text), err
}

func (v value) texts() (texts []string, err error) {
	err = v.eachItem(func(item value) error {
		text, err := item.text()
		texts = append(texts, text)
		return err
	})
	return texts, err
}

func (v value) base64() ([]byte, error) {
	text, err := v.bytes()
	if err != nil {
		return nil, err
	}
	return base64.StdEncoding.AppendDecode(nil, text)
}

func (v value) flag() (bool, error) {
	if v[0] != 't' && v[0] != 'f' {
		return false, v.isNot("true or false")
	}
	return v[0] == 't', nil
}

// number also takes "inf" and "-inf", which JSON has no numbers for.
func (v value) number() (float64, error) {
	switch string(v) {
	case `"inf"`:
		return math.Inf(1), nil
	case `"-inf"`:
		return math.Inf(-1), nil
	}
	number, err := strconv.ParseFloat(string(v), 64)
	if err != nil {
		return 0, v.isNot("a number")
	}
	return number, nil
}

// whole also takes 1e9 and 5.0, as some languages write whole numbers.
func (v value) whole() (int64, error) {
	if n, err := strconv.ParseInt(string(v), 10, 64); err == nil {
		return n, nil
	}
	// The float bounds the exponent, and so the work of reading it exactly.
	if rough, err := strconv.ParseFloat(string(v), 64); err == nil && len(v) <= 64 && math.Abs(rough) < 1e19 {
		if digits, _, _ := bytes.Cut(bytes.ToLower(v), []byte("e")); len(bytes.Trim(digits, "-0.")) == 0 {
			return 0, nil
		}
		if math.Abs(rough) >= 1 {
			if exact, ok := new(big.Rat).SetString(string(v)); ok && exact.IsInt() && exact.Num().IsInt64() {
				return exact.Num().Int64(), nil
			}
		}
	}
	return 0, v.isNot("a whole number of 64 bits")
}

func (v value) time() (warpbus.Time, error) {
	if string(v) == `"forever"` {
		return warpbus.Forever, nil
	}
	n, err := v.whole()
	if v[0] == '"' {
		n, err = strconv.ParseInt(string(v[1:len(v)-1]), 10, 64)
	}
	if err != nil {
		return 0, v.isNot(`a time, which is a whole number of nanoseconds that fits 64 bits, or "forever"`)
	}
	return warpbus.Time(n), nil
}

// payload reads a value in the form that its key names.
func (v value) payload(form string) ([]byte, error) {
	switch form {
	case "json":
		return v, nil
	case "text":
		return v.bytes()
	case "base64":
		return v.base64()
	}
	return nil, fmt.Errorf("%.40q is none of json, text and base64", form)
}

// wrappedPayload reads an object with one such member.
func (v value) wrappedPayload() (data []byte, err error) {
	members := 0
	err = v.eachMember(func(form []byte, member value) (err error) {
		members++
		data, err = member.payload(string(form))
		return err
	})
	if v[0] != '{' || (err == nil && members != 1) {
		err = v.isNot("an object with one of json, text and base64")
	}
	return data, err
}

func (v value) attributes() (warpbus.Attributes, error) {
	attributes := warpbus.Attributes{}
	return attributes, v.eachMember(func(name []byte, member value) (err error) {
		if _, twice := attributes[string(name)]; twice {
			return fmt.Errorf("%.40q is given twice", name)
		}
		attributes[string(name)], err = member.wrappedPayload()
		return err
	})
}

func (v value) regions() (regions []warpbus.Region, err error) {
	err = v.eachItem(func(item value) error {
		region := make(warpbus.Region, 0, 2)
		err := item.eachMember(func(dim []byte, bounds value) error {
			lo, hi, err := bounds.bounds()
			region = append(region, ddm.Span(string(dim), lo, hi))
			return err
		})
		regions = append(regions, region)
		return err
	})
	return regions, err
}

// bounds reads a point, or a pair in which null is an open end.
func (v value) bounds() (lo, hi float64, err error) {
	if v[0] != '[' {
		lo, err = v.number()
		return lo, lo, err
	}
	pair, count := [2]float64{math.Inf(-1), math.Inf(1)}, 0
	err = v.eachItem(func(item value) (err error) {
		if count < len(pair) && !item.isNull() {
			pair[count], err = item.number()
		}
		count++
		return err
	})
	if err == nil && count != len(pair) {
		err = v.isNot("a pair of bounds")
	}
	return pair[0], pair[1], err
}
