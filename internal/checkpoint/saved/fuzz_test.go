package saved

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/timemgr"
)

type record[T any] interface {
	*T
	Append(*wire.Writer)
	Read(*wire.Reader)
}

// fuzzRecord checks that whatever can be read is the same once written and read again.
func fuzzRecord[T any, R record[T]](f *testing.F, seed R) {
	f.Helper()
	write := func(value R) []byte {
		var w wire.Writer
		value.Append(&w)
		return w.Buf
	}
	read := func(data []byte) (R, error) {
		var r wire.Reader
		r.Reset(data)
		value := R(new(T))
		value.Read(&r)
		return value, r.Err()
	}
	f.Add(write(seed))
	f.Fuzz(func(t *testing.T, data []byte) {
		if value, err := read(data); err == nil {
			if again, err := read(write(value)); err != nil || !reflect.DeepEqual(again, value) {
				t.Errorf("%+v comes back as %+v, %v", value, again, err)
			}
		}
	})
}

func FuzzEvent(f *testing.F) {
	fuzzRecord(f, &Event{At: timemgr.At(5), Sender: Outside, Receiver: 2, Seq: 3, Kind: Timer, Timer: 7, Before: 1, After: 4, Data: []byte("x")})
}

func FuzzEntity(f *testing.F) {
	fuzzRecord(f, &Entity{ID: 1, Random: []byte("pcg"), Seq: 2, History: 3, Timers: []PendingTimer{{4, 5}}, State: []byte("x")})
}

func FuzzPublished(f *testing.F) {
	f.Add((&Published{timemgr.At(5), "a.b", []ddm.Region{{ddm.At("x", 1), ddm.Span("y", 2, 3)}}, []byte("x")}).Bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		if p, err := ReadPublished(data); err == nil {
			if again, err := ReadPublished(p.Bytes()); err != nil || !bytes.Equal(again.Bytes(), p.Bytes()) {
				t.Errorf("%+v comes back as %+v, %v", p, again, err)
			}
		}
	})
}
