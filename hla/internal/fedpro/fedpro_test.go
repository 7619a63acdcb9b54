package fedpro

import (
	"archive/zip"
	"bytes"
	"errors"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

func TestAnUpdateHasTheseBytes(t *testing.T) {
	want := "\xfa\x03\x2e" + "\x0a\x0a\x0a\x08\x00\x00\x00\x04\x00\x00\x00\x07" +
		"\x12\x11\x0a\x0f\x0a\x0a\x0a\x08\x00\x00\x00\x04\x00\x00\x00\x02\x12\x01v" + "\x1a\x01t" + "\x22\x0a\x0a\x08\x00\x00\x00\x00\x00\x00\x00\x09"
	a := args{With: service.WithTime, Object: 7, Values: []service.Value{{Member: 2, Data: []byte("v")}}, Tag: []byte("t"), Time: 9}
	var r Request
	if got := AppendCall(nil, "updateAttributeValuesWithTime", &a); string(got) != want {
		t.Errorf("got %q", got)
	}
	if err := r.Parse([]byte(want)); err != nil || r.Service != "updateAttributeValues" || !reflect.DeepEqual(r.Args, a) {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestNumbersWrap(t *testing.T) {
	s := Session{ID: 1, received: None - 1, sent: None - 2}
	s.Send(Callback, []byte("a"))
	second := bytes.Clone(s.Send(Callback, []byte("b")))
	answer := Frame{Number: 0, Session: 1, LastReceived: None - 1, Type: CallbackResponse, Body: []byte{0x7f, 0xff, 0xff, 0xff}}
	for _, want := range []bool{true, false} {
		if isNew, err := s.Received(answer); isNew != want || err != nil || s.Backlog() != len(second) {
			t.Fatal(isNew, err, s.Backlog())
		}
	}
	if again, ok := s.Resume(Frame{Body: []byte{0x7f, 0xff, 0xff, 0xff, 0, 0, 0, 1}}); !ok || !bytes.Equal(again[headerSize+8:], second) {
		t.Errorf("resumed with %q", again)
	}
	if _, ok := s.Resume(Frame{Body: []byte{0x7f, 0xff, 0xff, 0xfe, 0, 0, 0, 1}}); ok {
		t.Error("resumed without a frame that the federate lacks")
	}
}

func TestZippedModulesHaveALimit(t *testing.T) {
	for size, want := range map[int]string{10: "", fom.MaxBytes: "ErrorReadingFOM: big.xml: larger than 16 MiB"} {
		var archive bytes.Buffer
		w := zip.NewWriter(&archive)
		entry, _ := w.Create("big.xml")
		_, _ = entry.Write([]byte("<objectModel/>" + strings.Repeat(" ", size)))
		_ = w.Close()
		if _, err := ReadModules(&args{Modules: []fomModule{{Form: service.ZIP, Content: archive.Bytes()}}}); (err == nil) != (want == "") || err != nil && err.Error() != want {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzFrames(f *testing.F) {
	f.Add(Frame{Number: 2, Type: Resume}.Append(Frame{Number: 1, Type: CallbackResponse}.Append(nil, 1), 1, 1))
	f.Fuzz(func(t *testing.T, stream []byte) {
		var s Session
		var again []byte
		for r := NewReader(iotest.HalfReader(bytes.NewReader(stream))); ; {
			frame, err := r.Next(1 << 10)
			if err != nil {
				break
			}
			again = frame.Append(again)
			s.Send(Callback, frame.Body)
			_, _ = s.Received(frame)
			s.Resume(frame)
		}
		if !bytes.HasPrefix(stream, again) || s.Backlog() < 0 || s.Kept() < 0 {
			t.Errorf("read as %q, with %d and %d bytes kept", again, s.Backlog(), s.Kept())
		}
	})
}

func FuzzCalls(f *testing.F) {
	for _, name := range Calls() {
		f.Add(AppendCall(nil, name, &args{
			Name: "n", Names: []string{"a"}, Set: []handle{1}, Values: []service.Value{{Member: 1, Data: make([]byte, 200)}},
			Pairs: []service.Pair{{Regions: []handle{2}}}, Modules: []fomModule{{Form: service.ZIP, Content: []byte("PK")}},
		}))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		var first, second Request
		if err := first.Parse(body); err != nil || first.Service == "" {
			if err != nil && !errors.Is(err, ErrMalformed) {
				t.Fatal(err)
			}
			return
		}
		_, _ = ReadModules(&first.Args)
		name := calls[first.Number].name
		encoded := AppendCall(nil, name, &first.Args)
		if err := second.Parse(encoded); err != nil || !bytes.Equal(AppendCall(nil, name, &second.Args), encoded) {
			t.Errorf("%+v came back as %+v: %v", first, second, err)
		}
	})
}
