package codec

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"
)

type (
	dense struct {
		id    uint64
		x, y  float64
		count int32
		kind  uint32
	}
	padded struct {
		busy  bool
		since int64
		kind  uint8
		load  float32
	}
	job struct {
		id   int
		tags []string
	}
	tree struct {
		value int16
		kids  []tree
		Pairs [][2]tree
		named map[string]tree
	}
	shop struct {
		padded
		name  string
		queue []job
		stock map[string]int32
		flags []bool
		seen  map[float32]struct{}
		ticks []struct{}
		tree  tree
	}
	nest []nest
)

func sampleShop() shop {
	return shop{
		padded: padded{true, -2, 3, 1.5},
		name:   "é",
		queue:  []job{{-1, []string{"a"}}, {2, []string{}}},
		stock:  map[string]int32{"nuts": 1, "ab": 2, "z": -3},
		flags:  []bool{true, false},
		seen:   map[float32]struct{}{2: {}},
		ticks:  make([]struct{}, 2),
		tree:   tree{value: 1, kids: []tree{{value: 2}}},
	}
}

func mustFor[T any](tb testing.TB) *Codec[T] {
	tb.Helper()
	c, err := For[T]()
	if err != nil {
		tb.Fatal(err)
	}
	return c
}

func refused[T any]() error {
	_, err := For[T]()
	return err
}

func TestEncodingIsFixed(t *testing.T) {
	want := strings.Join([]string{
		"01", "feffffffffffffff", "03", "0000c03f",
		"02c3a9",
		"03", "ffffffffffffffff", "020161", "0200000000000000", "01",
		"04", "017a", "fdffffff", "026162", "02000000", "046e757473", "01000000",
		"030100",
		"0200000040",
		"030000",
		"0100", "02", "0200000000", "00", "00",
	}, "")
	v := sampleShop()
	if got := hex.EncodeToString(mustFor[shop](t).Append(nil, &v)); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestRefusalsNameTheField(t *testing.T) {
	type ticket struct{ Owner *int }
	type Shop struct{ Queue []ticket }
	type lock sync.Mutex
	type setting struct {
		Rate int `sim:"-"`
	}
	type twice struct {
		One  setting
		Many map[int][1]setting
	}
	for want, err := range map[string]error{
		"Shop.Queue[].Owner is a pointer; hold": refused[Shop](),
		"value is a pointer":                    refused[*int](),
		"value.X is an interface":               refused[struct{ X any }](),
		"value[] is a function":                 refused[[2]func()](),
		"value[key] is a channel":               refused[map[chan int]int](),
		"value[] is a uintptr":                  refused[map[int]uintptr](),
		"value.P is an unsafe.Pointer":          refused[struct{ P unsafe.Pointer }](),
		"value.Mutex is a sync.Mutex":           refused[struct{ sync.Mutex }](),
		"is a sync.Mutex":                       refused[lock](),
		"value.N is a atomic.Int64":             refused[struct{ N atomic.Int64 }](),
		"value.At is a time.Time":               refused[struct{ At time.Time }](),
		"twice.Many[][].Rate is tagged":         refused[twice](),
	} {
		if !errors.Is(err, ErrUnsavable) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSkippedFieldsAreLeftAlone(t *testing.T) {
	type part struct {
		a     uint8
		limit uint8 `sim:"-"`
		b     uint8
	}
	type state struct {
		config *int `sim:"-"`
		_      [0]func()
		parts  [2]part
	}
	c, config := mustFor[state](t), 7
	encoded := c.Append(nil, &state{parts: [2]part{{1, 2, 3}, {4, 5, 6}}})
	got := state{config: &config, parts: [2]part{{limit: 8}, {limit: 9}}}
	if err := c.Decode(encoded, &got); err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(encoded, []byte{1, 3, 4, 6}) || got.config != &config || got.parts != [2]part{{1, 8, 3}, {4, 9, 6}} {
		t.Errorf("%v decoded to %+v", encoded, got)
	}
}

func TestDecodeUsesFreshStorage(t *testing.T) {
	c, want := mustFor[shop](t), sampleShop()
	encoded := c.Append(nil, &want)
	old := sampleShop()
	got := old
	if err := c.Decode(encoded, &got); err != nil {
		t.Fatal(err)
	}
	clear(encoded)
	clear(old.queue[0].tags)
	clear(old.queue)
	clear(old.stock)
	clear(old.flags)
	runtime.GC()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func rawSize[T any](t *testing.T) int {
	t.Helper()
	if mustFor[T](t).Raw() {
		return len(Image(new(T)))
	}
	return -1
}

func TestRaw(t *testing.T) {
	if !littleEndian() {
		t.Skip("numbers are never raw on a big-endian machine")
	}
	type flagged struct {
		N  uint8
		On bool
	}
	type skipping struct {
		A uint8
		B uint8 `sim:"-"`
	}
	type trailing struct {
		A uint32
		B uint8
	}
	got := []int{
		rawSize[dense](t), rawSize[struct{}](t), rawSize[[3]flagged](t),
		rawSize[padded](t), rawSize[trailing](t), rawSize[skipping](t), rawSize[string](t), rawSize[[]byte](t),
	}
	if want := []int{32, 0, 6, -1, -1, -1, -1, -1}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestValuesDoNotEscape(t *testing.T) {
	d, p, s := mustFor[dense](t), mustFor[[2]padded](t), mustFor[shop](t)
	buffer := make([]byte, 64)
	allocations := testing.AllocsPerRun(100, func() {
		var a dense
		var b [2]padded
		var c shop
		if d.Decode(d.Append(buffer[:0], &a), &a) != nil || p.Decode(p.Append(buffer[:0], &b), &b) != nil ||
			s.Decode(s.Append(buffer[:0], &c), &c) != nil {
			t.Error("round trip failed")
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestNaNKeysHaveOneEncoding(t *testing.T) {
	c, v := mustFor[map[float64]int8](t), map[float64]int8{}
	for i := range int8(20) {
		v[math.NaN()] = i / 2
	}
	encoded := c.Append(nil, &v)
	if err := c.Decode(encoded, &v); err != nil || len(v) != 20 || !bytes.Equal(c.Append(nil, &v), encoded) {
		t.Errorf("decoded %v, %v", v, err)
	}
}

func panicOf[T any](c *Codec[T], v T) (err error) {
	defer func() { err, _ = recover().(error) }()
	c.Append(nil, &v)
	return nil
}

func TestCyclesPanicWithAnError(t *testing.T) {
	loop := make(nest, 2)
	loop[0], loop[1] = loop, loop
	ring := tree{named: map[string]tree{}}
	ring.named["self"] = ring
	for _, err := range []error{panicOf(mustFor[nest](t), loop), panicOf(mustFor[tree](t), ring)} {
		if !errors.Is(err, ErrUnsavable) {
			t.Errorf("got %v", err)
		}
	}
}

func TestWhateverIsSavedAtTheDepthLimitIsRestored(t *testing.T) {
	c := mustFor[nest](t)
	var v, back nest
	for range maxDepth {
		v = nest{v}
	}
	encoded := c.Append(nil, &v)
	_, err := c.Schema().AppendJSON(nil, encoded)
	if err := errors.Join(err, c.Decode(encoded, &back)); err != nil {
		t.Fatal(err)
	}
	if panicOf(c, nest{v}) == nil || !errors.Is(c.Decode(append([]byte{2}, encoded...), &back), errDepth) {
		t.Error("one level more was accepted")
	}
}

func decodeError[T any](t *testing.T, src ...byte) error {
	t.Helper()
	return mustFor[T](t).Decode(src, new(T))
}

func TestBadBytes(t *testing.T) {
	for i, test := range []struct{ got, want error }{
		{decodeError[uint16](t, 1), errShort},
		{decodeError[uint16](t, 1, 2, 3), errTrailing},
		{decodeError[[2]bool](t, 1, 2), errBool},
		{decodeError[[]bool](t, 3, 1, 2), errBool},
		{decodeError[string](t, 0x80, 0), errLength},
		{decodeError[[]int](t, 0xff, 0xff, 0xff, 0xff, 0x7f), errLength},
		{decodeError[[]struct{}](t, 2, 1), errFiller},
		{decodeError[map[uint8]uint8](t, 3, 2, 0, 1, 0), errKeys},
		{decodeError[map[uint8]uint8](t, 3, 1, 0, 1, 1), errKeys},
		{decodeError[map[float32]struct{}](t, 3, 0, 0, 0, 0, 0, 0, 0, 0x80), errKeys},
	} {
		if !errors.Is(test.got, test.want) || !errors.Is(test.got, ErrMalformed) {
			t.Errorf("case %d: got %v, want %v", i, test.got, test.want)
		}
	}
}

func TestNestedCountsCannotClaimTheSameBytes(t *testing.T) {
	src := bytes.Repeat([]byte{0xff, 0x7f}, 16<<10)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	err := decodeError[nest](t, src...)
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; err == nil || used > 32*uint64(len(src)) {
		t.Errorf("allocated %d bytes for %d, with error %v", used, len(src), err)
	}
}

func benchmark[T any](b *testing.B, name string, v T) {
	b.Helper()
	c := mustFor[T](b)
	encoded := c.Append(nil, &v)
	b.Run(name+"/append", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			encoded = c.Append(encoded[:0], &v)
		}
	})
	b.Run(name+"/decode", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			if err := c.Decode(encoded, &v); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func BenchmarkCodec(b *testing.B) {
	benchmark(b, "dense", dense{1, 2, 3, 4, 5})
	benchmark(b, "padded", padded{})
	benchmark(b, "slice", make([]float64, 16))
	benchmark(b, "map", map[int]int{1: 1, 2: 2, 3: 3, 4: 4, 5: 5, 6: 6, 7: 7, 8: 8})
	benchmark(b, "shop", sampleShop())
}
