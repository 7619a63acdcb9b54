package record

import (
	"slices"
	"testing"

	"github.com/warpbus/warpbus/internal/bus/link"
)

func TestPositionsCountEveryByteThatIsSent(t *testing.T) {
	var s Stream
	for range 3 {
		s.Event(Message).Bytes(make([]byte, link.BatchSize))
	}
	s.Begin(Cover, link.Control)
	position, sent, kinds := s.Position(), 0, []link.Kind(nil)
	s.Flush(1, func(_ uint32, kind link.Kind, batch []byte) []byte {
		sent, kinds = sent+len(batch), append(kinds, kind)
		return nil
	})
	if want := []link.Kind{link.Data, link.Data, link.Data, link.Control}; uint64(sent) != position || !slices.Equal(kinds, want) || !s.Empty() {
		t.Errorf("%d of %d bytes were sent, as %v", sent, position, kinds)
	}
}

func TestAPeerWithNoRoomIsToldWhatItMissed(t *testing.T) {
	var s Stream
	if first := s.TryLossy(); first || s.TryLossy() || s.GapDue() {
		t.Fatal("there is room without credit")
	}
	if s.AddCredit(100); !s.GapDue() || !s.TryLossy() || !slices.Equal(s.out.Buf, []byte{byte(Gap), 2}) {
		t.Errorf("the stream holds % x", s.out.Buf)
	}
}
