package link

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"testing"
)

func TestHeaderFormat(t *testing.T) {
	h := header{flags: flagMore, limit: 16, round: 9, echo: 8, run: 0x0807060504030201, from: 1, to: 2, seq: 300, ack: 4, missing: 5}
	want := []byte{2, 1, 16, 9, 8, 1, 2, 3, 4, 5, 6, 7, 8, 1, 2, 0xAC, 0x02, 4, 5}
	if got := h.append(nil); !bytes.Equal(got, want) {
		t.Errorf("got % x, want % x", got, want)
	}
	const most = math.MaxUint64
	longest := header{from: math.MaxUint32, to: math.MaxUint32, seq: most, ack: most, missing: most}
	if got := len(longest.append(nil)); got != maxHeader {
		t.Errorf("the longest header has %d bytes, want %d", got, maxHeader)
	}
}

func TestBadFramesAreDroppedAndHarmNothing(t *testing.T) {
	frame := func(run uint64, from, to uint32) []byte {
		return (&header{run: run, from: from, to: to, seq: 1}).append(nil)
	}
	good := frame(testRun, 1, 2)
	bad := [][]byte{
		frame(testRun+1, 1, 2), frame(testRun, 1, 3),
		append([]byte{Version + 1}, good[1:]...),
		append(binary.AppendUvarint(slices.Clone(good[:fixedHeader]), 1<<32+1), good[fixedHeader+1:]...),
		append(slices.Clone(good[:fixedHeader]), bytes.Repeat([]byte{0xFF}, 30)...),
	}
	for length := range good {
		bad = append(bad, good[:length])
	}
	n := newNetwork(1, 4096, 4096)
	for _, f := range bad {
		if _, ok := n.mesh[2].Receive(f); ok {
			t.Errorf("% x was taken", f)
		}
	}
	if dropped := n.mesh[2].Stats().FramesDropped; dropped != uint64(len(bad)) || len(n.mesh[2].byID) > 0 {
		t.Errorf("%d of %d frames count as dropped, and %d links were made", dropped, len(bad), len(n.mesh[2].byID))
	}
	n.send(2, nil, 10)
	n.settle(t)
}

func TestNumbersOutsideTheWindowAreIgnored(t *testing.T) {
	n := newNetwork(1, 4096, 4096)
	n.send(2, nil, 10)
	n.air = nil
	n.mesh[1].Receive(append((&header{run: testRun, from: 2, to: 1, seq: maxPosition, ack: 11}).append(nil), 1))
	if queued, early := n.mesh[1].Queued(2), len(n.mesh[1].byID[2].in.early); queued != 10 || early > 0 {
		t.Errorf("%d bytes are queued, and %d frames kept", queued, early)
	}
	n.settle(t)
}

func FuzzParse(f *testing.F) {
	f.Add(append((&header{run: testRun, from: 1, to: 2, seq: 1 << 40}).append(nil), "payload"...))
	f.Fuzz(func(t *testing.T, frame []byte) {
		h, payload, err := parse(frame)
		if err != nil {
			return
		}
		again, rest, err := parse(append(h.append(nil), payload...))
		if err != nil || again != h || !bytes.Equal(rest, payload) {
			t.Errorf("%+v came back as %+v, %v", h, again, err)
		}
	})
}

// FuzzReceive takes five bytes as a frame: flags, seq, ack, missing and size.
func FuzzReceive(f *testing.F) {
	f.Add([]byte{flagMore, 2, 0, 3, 200, flagMore, 1, 2, 255, 200, flagProbe, 3, 9, 0, 200, 0, 1, 1, 1, 0})
	f.Fuzz(func(t *testing.T, script []byte) {
		const maxBatch = 500
		n := newNetwork(1, 200, maxBatch)
		n.send(2, nil, maxBatch)
		for ; len(script) >= 5; script = script[5:] {
			h := header{script[0], script[1], script[2], script[3], testRun, 2, 1, uint64(script[1]), uint64(script[2]), uint64(script[3])}
			n.mesh[1].Receive(append(h.append(nil), make([]byte, script[4])...))
			n.tick()
		}
		if queued := n.mesh[1].Queued(2); queued < 0 || queued > maxBatch {
			t.Errorf("%d bytes are queued", queued)
		}
		if slices.ContainsFunc(n.got[1], func(batch []byte) bool { return len(batch) > maxBatch }) {
			t.Error("a batch over the limit was delivered")
		}
	})
}
