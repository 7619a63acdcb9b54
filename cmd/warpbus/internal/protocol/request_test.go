package protocol

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/testing/apitest"
)

// endless yields letters, and notes the most memory in use meanwhile.
type endless struct {
	reads int
	most  uint64
}

func (e *endless) Read(b []byte) (int, error) {
	if e.reads++; e.reads%256 == 0 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		e.most = max(e.most, stats.HeapAlloc)
	}
	return copy(b, bytes.Repeat([]byte("x"), len(b))), nil
}

func TestALongLineIsNotHeld(t *testing.T) {
	var letters endless
	var before runtime.MemStats
	runtime.ReadMemStats(&before)
	lines := newLineReader(io.MultiReader(io.LimitReader(&letters, 256<<20), strings.NewReader("\nnext")), 1<<20)
	if _, err := lines.next(); !errors.Is(err, warpbus.ErrTooLarge) {
		t.Fatal(err)
	}
	if line, _ := lines.next(); string(line) != "next" || lines.number != 2 || letters.most > before.HeapAlloc+8<<20 {
		t.Errorf("line %d is %q, and memory went from %d to %d", lines.number, line, before.HeapAlloc, letters.most)
	}
}

func FuzzLines(f *testing.F) {
	f.Add([]byte("a\r\n\n  \nlonger than the limit\nb"), uint16(8), uint8(0))
	f.Add([]byte("a\nb"), uint16(1), uint8(200))
	f.Fuzz(func(t *testing.T, input []byte, short uint16, repeats uint8) {
		// A long first line crosses the reader's buffer.
		input, limit := append(bytes.Repeat([]byte("x"), 1024*int(repeats)), input...), 4*int(short)
		lines := newLineReader(iotest.DataErrReader(bytes.NewReader(input)), limit)
		for i, line := range bytes.Split(input, []byte("\n")) {
			want := bytes.Trim(bytes.TrimPrefix(line, []byte("\uFEFF")), blanks)
			if len(line) <= limit && len(want) == 0 {
				continue
			}
			got, err := lines.next()
			if refused := errors.Is(err, warpbus.ErrTooLarge); lines.number != i+1 || refused != (len(line) > limit) || (!refused && !bytes.Equal(got, want)) {
				t.Fatalf("line %d of %d bytes: got line %d, %.40q, %v", i+1, len(line), lines.number, got, err)
			}
		}
		if line, err := lines.next(); !errors.Is(err, io.EOF) {
			t.Fatalf("after the end: %q, %v", line, err)
		}
	})
}

// rebuild takes a value apart with the parser's own means.
func rebuild(v value) (whole any, err error) {
	members, items := map[string]any{}, []any{}
	switch v[0] {
	case '{':
		return members, v.eachMember(func(key []byte, member value) (err error) {
			members[string(key)], err = rebuild(member)
			return err
		})
	case '[':
		err = v.eachItem(func(item value) error {
			each, err := rebuild(item)
			items = append(items, each)
			return err
		})
		return items, err
	case '"':
		return v.text()
	}
	err = json.Unmarshal(v, &whole)
	return whole, err
}

func FuzzRequests(f *testing.F) {
	f.Add(`{"id":"a\"","op":"publish","time":1e3,"topic":"t","json":{"a":[1,{"b":"]"}]},"regions":[{"x":[null,"inf"],"y":2},{}]}`)
	f.Add(` { "op" : "register" , "time":"-5","topic":"\u0074","object":"o","attributes":{"a":{"base64":"AA=="},"\ud83d\ude00":{"text":"\\"}}}`)
	f.Add(`{"op":"sync","label":"l","with":["a","b"],"timeout":0.5,"async":true}`)
	f.Add(`{"op":"cancel","request":-1,"quiet":false,"id":null}`)
	f.Fuzz(func(t *testing.T, line string) {
		r := parse([]byte(line))
		if r.id != nil && !json.Valid(r.id) {
			t.Fatalf("the id is %s", r.id)
		}
		if r.err != nil {
			if !errors.Is(r.err, errBadRequest) || r.op != nil {
				t.Fatal(r.err)
			}
			return
		}
		var want map[string]any
		if json.Unmarshal([]byte(line), &want) != nil {
			return // a number is too large for it
		}
		if got, err := rebuild(value(line).trim()); err == nil && !reflect.DeepEqual(got, any(want)) {
			t.Fatalf("got %v, want %v", got, want)
		}
		topic, _ := want["topic"].(string)
		text, isText := want["text"].(string)
		rough, isNumber := want["time"].(float64)
		if r.op.name != want["op"] || r.topic != topic || (isText && string(r.data) != text) || (isNumber && float64(r.time) != rough) {
			t.Fatalf("got %+v, want %v", r, want)
		}
	})
}

func TestTheProtocolIsAsListed(t *testing.T) {
	features := []string{"error " + otherError}
	for name, op := range operations {
		// A field that becomes needed changes the first line.
		features = append(features, strings.TrimSpace(name+" needs "+strings.Join(op.needed.keys(), " ")))
		for _, key := range (op.allowed &^ op.needed).keys() {
			features = append(features, name+" takes "+key)
		}
		for key := range strings.FieldsSeq(op.needs + " " + op.takes) {
			if _, known := fieldIndex[key]; !known {
				t.Errorf("%s has the unknown field %s", name, key)
			}
		}
	}
	for _, named := range namedErrors {
		features = append(features, "error "+named.name)
	}
	apitest.Check(t, "../../../../api/join.txt", features)
}

func BenchmarkParsePublish(b *testing.B) {
	line := []byte(`{"quiet":true,"op":"publish","time":1000000000,"topic":"bench","base64":"` + strings.Repeat("A", 88) + `","regions":[{"x":123.5,"y":0.25}]}`)
	for b.Loop() {
		if r := parse(line); r.err != nil {
			b.Fatal(r.err)
		}
	}
}
