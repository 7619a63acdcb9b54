package codec

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
)

func TestSchemaIsStable(t *testing.T) {
	type node struct {
		ID    int
		links map[string][2][]node
	}
	const want = `{"version":1,"types":[{"kind":"struct","fields":[{"name":"ID","type":1},{"name":"links","type":2}]},` +
		`{"kind":"int64"},{"kind":"map","key":3,"elem":4},{"kind":"string"},{"kind":"array","len":2,"elem":5},{"kind":"slice"}]}`
	c := mustFor[node](t)
	if got, err := json.Marshal(c.Schema()); err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
	var read Schema
	if err := json.Unmarshal([]byte(want), &read); err != nil || !read.Equal(c.Schema()) {
		t.Fatalf("read %+v, %v", read, err)
	}
	got, err := read.AppendJSON([]byte("="), c.Append(nil, &node{1, map[string][2][]node{"a": {{{ID: 3}}}}}))
	if string(got) != `={"ID":1,"links":{"a":[[{"ID":3,"links":null}],null]}}` {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestEqualComparesEncodingsAndFieldNames(t *testing.T) {
	type id int64
	pair := mustFor[struct{ A, B int64 }](t).Schema()
	for i, test := range []struct {
		a, b *Schema
		want bool
	}{
		{pair, mustFor[struct {
			A id
			B int
		}](t).Schema(), true},
		{mustFor[nest](t).Schema(), mustFor[[]nest](t).Schema(), true},
		{pair, mustFor[struct{ B, A int64 }](t).Schema(), false},
		{pair, mustFor[struct{ A, B uint64 }](t).Schema(), false},
		{pair, mustFor[struct{ A int64 }](t).Schema(), false},
		{mustFor[[2]int](t).Schema(), mustFor[[3]int](t).Schema(), false},
		{mustFor[[]int](t).Schema(), mustFor[[]bool](t).Schema(), false},
		{mustFor[map[int]int](t).Schema(), mustFor[map[uint]int](t).Schema(), false},
		{pair, nil, false},
	} {
		if test.a.Equal(test.b) != test.want || test.b.Equal(test.a) != test.want {
			t.Errorf("case %d: want %v", i, test.want)
		}
	}
}

func TestBadSchemas(t *testing.T) {
	for want, s := range map[string]Schema{
		"is empty":        {Version: 1},
		"version 2":       {2, []Type{{Kind: Bool}}},
		"unknown kind":    {1, []Type{{Kind: "int"}}},
		"not there":       {1, []Type{{Kind: Slice, Elem: 1}}},
		"negative":        {1, []Type{{Kind: Array, Len: -1, Elem: 1}, {Kind: Bool}}},
		"contains itself": {1, []Type{{Kind: Struct, Fields: []Field{{"a", 0}}}}},
		"repeated":        {1, []Type{{Kind: Struct, Fields: []Field{{"a", 1}, {"a", 1}}}, {Kind: Bool}}},
		"1 GiB":           {1, []Type{{Kind: Array, Len: math.MaxInt, Elem: 1}, {Kind: "int64"}}},
	} {
		_, rendering := s.AppendJSON(nil, []byte{0})
		if err := s.Validate(); err == nil || !strings.Contains(err.Error(), want) || rendering == nil {
			t.Errorf("got %v and %v, want %q", err, rendering, want)
		}
	}
}

func rendered[T any](t *testing.T, v T) string {
	t.Helper()
	c := mustFor[T](t)
	text, err := c.Schema().AppendJSON(nil, c.Append(nil, &v))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestJSON(t *testing.T) {
	for want, got := range map[string]string{
		`["NaN","+Inf","-Inf",0.1,1e+21]`: rendered(t, []float64{math.NaN(), math.Inf(1), math.Inf(-1), 0.1, 1e21}),
		`[0.1,-2]`:                        rendered(t, complex64(0.1-2i)),
		`"é\\xff\"\n\u001b\u009b\u202e"`:  rendered(t, "é\xff\"\n\x1b\u009b\u202e"),
		`{"-1":18446744073709551615}`:     rendered(t, map[int8]uint64{-1: math.MaxUint64}),
		`[{"key":[1,2],"value":{}}]`:      rendered(t, map[[2]int]struct{}{{1, 2}: {}}),
		`[null,[],[true]]`:                rendered(t, [][]bool{nil, {}, {true}}),
		`[]`:                              rendered(t, [1 << 30]struct{}{}),
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestFirstDifference(t *testing.T) {
	c, original := mustFor[shop](t), sampleShop()
	for want, change := range map[[3]string]func(*shop){
		{"", "", ""}:                         func(*shop) {},
		{"padded.since", "-2", "5"}:          func(s *shop) { s.since, s.name = 5, "later" },
		{"queue[0].tags[0]", `"a"`, `"b"`}:   func(s *shop) { s.queue[0].tags[0] = "b" },
		{"queue[1].tags", "[]", "null"}:      func(s *shop) { s.queue[1].tags = nil },
		{"flags[1]", "false", "absent"}:      func(s *shop) { s.flags = s.flags[:1] },
		{"ticks[2]", "absent", "{}"}:         func(s *shop) { s.ticks = make([]struct{}, 3) },
		{`stock["ab"]`, "2", "3"}:            func(s *shop) { s.stock["ab"]++ },
		{`stock["ab"]`, "2", "absent"}:       func(s *shop) { delete(s.stock, "ab") },
		{`stock["nuts"]`, "1", "absent"}:     func(s *shop) { delete(s.stock, "nuts") },
		{`stock["aa"]`, "absent", "2"}:       func(s *shop) { s.stock["aa"] = 2 },
		{`stock["washers"]`, "absent", "9"}:  func(s *shop) { s.stock["washers"] = 9 },
		{"tree.kids[0].value", "2", "-3000"}: func(s *shop) { s.tree.kids[0].value = -3000 },
	} {
		changed := sampleShop()
		change(&changed)
		path, was, is, err := c.Schema().FirstDifference(c.Append(nil, &original), c.Append(nil, &changed))
		if got := [3]string{path, was, is}; got != want || err != nil {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
}

func TestDifferentNaNsShowTheirBytes(t *testing.T) {
	path, was, is, err := mustFor[float32](t).Schema().FirstDifference([]byte{0, 0, 0xc0, 0x7f}, []byte{0, 0, 0xc0, 0xff})
	if path != "." || was != `"NaN" (bytes 0000c07f)` || is != `"NaN" (bytes 0000c0ff)` || err != nil {
		t.Errorf("got %q, %s, %s, %v", path, was, is, err)
	}
}
