package wire

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/timemgr"
)

type record struct {
	at      timemgr.Stamp
	seq     uint64
	topic   string
	regions []ddm.Region
	data    []byte
}

func (c record) write(w *Writer) {
	w.Stamp(c.at)
	w.Seq(c.seq)
	w.Symbol(c.topic)
	w.Regions(c.regions)
	w.Bytes(c.data)
}

func readRecord(r *Reader, reuse []ddm.Region) record {
	return record{r.Stamp(), r.Seq(), r.Symbol(), r.Regions(reuse), r.Bytes()}
}

func (c record) equal(o record) bool {
	return c.at == o.at && c.seq == o.seq && c.topic == o.topic && bytes.Equal(c.data, o.data) &&
		slices.EqualFunc(c.regions, o.regions, slices.Equal)
}

var sample = record{
	timemgr.Stamp{Time: 300, Depth: 1}, 7, "ship",
	[]ddm.Region{{ddm.At("x", 1), ddm.Span("y", 1, 2)}}, []byte("ahoy"),
}

func drawRecord(t *rapid.T) record {
	bound := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{math.Inf(-1), 0, math.Inf(1)}))
	c := record{
		at: rapid.SampledFrom([]timemgr.Stamp{
			timemgr.Never(), timemgr.Dawn(), timemgr.At(timemgr.Forever),
			{Time: timemgr.Time(rapid.Int64().Draw(t, "time")), Depth: rapid.Uint32().Draw(t, "depth")},
		}).Draw(t, "stamp"),
		seq: rapid.Uint64().Draw(t, "seq"), topic: rapid.StringN(0, 2, -1).Draw(t, "topic"),
		data:    rapid.SliceOf(rapid.Byte()).Draw(t, "data"),
		regions: make([]ddm.Region, rapid.IntRange(0, 3).Draw(t, "regions")),
	}
	for i := range c.regions {
		for dim := range rapid.IntRange(0, ddm.MaxDimensions).Draw(t, "dimensions") {
			a, b := bound.Draw(t, "a"), bound.Draw(t, "b")
			c.regions[i] = append(c.regions[i], ddm.Span(strconv.Itoa(dim), min(a, b), max(a, b)))
		}
	}
	return c
}

func TestRecordsSurviveAcrossBatches(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var w Writer
		var r Reader
		var got record
		for _, want := range rapid.SliceOf(rapid.Custom(drawRecord)).Draw(t, "records") {
			w.Buf = nil
			want.write(&w)
			r.Reset(w.Buf)
			if got = readRecord(&r, got.regions); !got.equal(want) || r.Err() != nil || r.Len() != 0 {
				t.Fatalf("got %v and %v, want %v", got, r.Err(), want)
			}
		}
	})
}

func TestRepeatsAreShort(t *testing.T) {
	var w Writer
	record{at: timemgr.At(1 << 60), seq: 1 << 40, topic: "ship"}.write(&w)
	w.Buf = nil
	record{at: timemgr.At(1<<60 + 3), seq: 1<<40 + 1, topic: "ship"}.write(&w)
	if want := []byte{2, 6, 2, 2, 0, 0}; !bytes.Equal(w.Buf, want) {
		t.Errorf("got % x, want % x", w.Buf, want)
	}
}

func TestFullDictionarySpellsNamesOut(t *testing.T) {
	const count = maxSymbols + 10
	var w Writer
	for i := range 2 * count {
		w.Symbol(strconv.Itoa(i % count))
	}
	var r Reader
	r.Reset(w.Buf)
	for i := range 2 * count {
		if got := r.Symbol(); got != strconv.Itoa(i%count) {
			t.Fatalf("symbol %d is %q", i, got)
		}
	}
	r.Reset([]byte{symbolDefined, 1, 'x'})
	if r.Symbol(); r.Err() == nil || len(r.symbols) != maxSymbols {
		t.Errorf("the dictionary has %d names, and the error is %v", len(r.symbols), r.Err())
	}
}

func TestEveryTruncationIsMalformed(t *testing.T) {
	var w Writer
	sample.write(&w)
	for length := range w.Buf {
		var r Reader
		r.Reset(w.Buf[:length])
		if readRecord(&r, nil); !errors.Is(r.Err(), ErrMalformed) || r.Len() != 0 {
			t.Errorf("at %d bytes the error is %v, and %d are left", length, r.Err(), r.Len())
		}
	}
}

func TestBadFieldsAreMalformed(t *testing.T) {
	region := func(r ddm.Region) func(*Writer) { return func(w *Writer) { w.Region(r) } }
	readRegion := func(r *Reader) { r.Region(nil) }
	huge := func(w *Writer) { w.Uint(1 << 33); w.Uint(0) }
	for name, c := range map[string]struct {
		write func(*Writer)
		read  func(*Reader)
	}{
		"count":          {huge, func(r *Reader) { r.Count() }},
		"uint32":         {huge, func(r *Reader) { r.Uint32() }},
		"depth":          {huge, func(r *Reader) { r.Stamp() }},
		"unknown symbol": {huge, func(r *Reader) { r.Symbol() }},
		"long symbol":    {func(w *Writer) { w.Symbol(strings.Repeat("x", 256)) }, func(r *Reader) { r.Symbol() }},
		"long varint":    {func(w *Writer) { w.Buf = bytes.Repeat([]byte{0x80}, 11) }, func(r *Reader) { r.Uint() }},
		"NaN":            {region(ddm.Region{ddm.At("x", math.NaN())}), readRegion},
		"backwards":      {region(ddm.Region{ddm.Span("x", 2, 1)}), readRegion},
		"repeated name":  {region(ddm.Region{ddm.At("x", 1), ddm.At("X", 1)}), readRegion},
		"17 dimensions":  {region(make(ddm.Region, 17)), readRegion},
	} {
		var w Writer
		var r Reader
		c.write(&w)
		r.Reset(w.Buf)
		if c.read(&r); !errors.Is(r.Err(), ErrMalformed) {
			t.Errorf("%s: got error %v", name, r.Err())
		}
	}
}

func TestAppendingToBytesSparesTheBatch(t *testing.T) {
	var r Reader
	r.Reset([]byte{1, 'a', 'b'})
	_ = append(r.Bytes(), 'X')
	if got := r.Byte(); got != 'b' {
		t.Errorf("the next byte is %q", got)
	}
}

func FuzzReader(f *testing.F) {
	var w Writer
	sample.write(&w)
	f.Add(w.Buf)
	f.Fuzz(func(t *testing.T, batch []byte) {
		var r, again Reader
		var w Writer
		r.Reset(batch)
		for c := readRecord(&r, nil); r.Err() == nil; c = readRecord(&r, nil) {
			w.Buf = nil
			c.write(&w)
			again.Reset(w.Buf)
			if got := readRecord(&again, nil); !got.equal(c) {
				t.Fatalf("%v came back as %v", c, got)
			}
		}
	})
}
