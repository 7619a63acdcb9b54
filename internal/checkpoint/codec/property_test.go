package codec

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

var leaves = []any{
	false, int8(0), int16(0), int32(0), int64(0), 0, uint8(0), uint16(0), uint32(0), uint64(0), uint(0),
	float32(0), 0.0, complex64(0), 0i, "", struct{}{},
}

func randomType(t *rapid.T, depth int, key bool) reflect.Type {
	shapes := 5
	if key {
		shapes = 3
	}
	switch shape := rapid.IntRange(0, shapes-1).Draw(t, "shape"); {
	case depth == 0 || shape == 1:
		return reflect.TypeOf(rapid.SampledFrom(leaves).Draw(t, "leaf"))
	case shape == 0:
		fields := make([]reflect.StructField, rapid.IntRange(1, 5).Draw(t, "fields"))
		for i := range fields {
			fields[i] = reflect.StructField{Name: fmt.Sprint("F", i), Type: randomType(t, depth-1, key)}
		}
		return reflect.StructOf(fields)
	case shape == 2:
		return reflect.ArrayOf(rapid.IntRange(0, 3).Draw(t, "len"), randomType(t, depth-1, key))
	case shape == 3:
		return reflect.SliceOf(randomType(t, depth-1, false))
	default:
		return reflect.MapOf(randomType(t, depth-1, true), randomType(t, depth-1, false))
	}
}

func randomValue(t *rapid.T, typ reflect.Type) reflect.Value {
	v := reflect.New(typ).Elem()
	switch kind := typ.Kind(); {
	case kind == reflect.Bool:
		v.SetBool(rapid.Bool().Draw(t, "bool"))
	case v.CanInt():
		v.SetInt(rapid.Int64().Draw(t, "int"))
	case v.CanUint():
		v.SetUint(rapid.Uint64().Draw(t, "uint"))
	case v.CanFloat():
		v.SetFloat(rapid.Float64().Draw(t, "float"))
	case v.CanComplex():
		v.SetComplex(complex(rapid.Float64().Draw(t, "re"), rapid.Float64().Draw(t, "im")))
	case kind == reflect.String:
		v.SetString(string(rapid.SliceOf(rapid.Byte()).Draw(t, "text")))
	case kind == reflect.Struct:
		for f, field := range v.Fields() {
			field.Set(randomValue(t, f.Type))
		}
	case kind == reflect.Array:
		for i := range v.Len() {
			v.Index(i).Set(randomValue(t, typ.Elem()))
		}
	case rapid.IntRange(0, 4).Draw(t, "nil") == 4:
	case kind == reflect.Slice:
		v.Set(reflect.MakeSlice(typ, 0, 0))
		for range rapid.IntRange(0, 4).Draw(t, "len") {
			v.Set(reflect.Append(v, randomValue(t, typ.Elem())))
		}
	default:
		v.Set(reflect.MakeMap(typ))
		for range rapid.IntRange(0, 4).Draw(t, "len") {
			v.SetMapIndex(randomValue(t, typ.Key()), randomValue(t, typ.Elem()))
		}
	}
	return v
}

// reference follows the package comment slowly and plainly.
func reference(v reflect.Value) []byte {
	var parts [][]byte
	switch v.Kind() {
	case reflect.Int:
		return reference(reflect.ValueOf(v.Int()))
	case reflect.Uint:
		return reference(reflect.ValueOf(v.Uint()))
	case reflect.String:
		return append(binary.AppendUvarint(nil, uint64(v.Len())), v.String()...)
	case reflect.Struct:
		for _, field := range v.Fields() {
			parts = append(parts, reference(field))
		}
	case reflect.Array, reflect.Slice:
		for i := range v.Len() {
			parts = append(parts, reference(v.Index(i)))
		}
	case reflect.Map:
		for key, value := range v.Seq2() {
			parts = append(parts, append(reference(key), reference(value)...))
		}
		slices.SortFunc(parts, bytes.Compare)
	default:
		b, _ := binary.Append(nil, binary.LittleEndian, v.Interface())
		return b
	}
	body := bytes.Join(parts, nil)
	switch {
	case v.Kind() == reflect.Struct || v.Kind() == reflect.Array:
		return body
	case v.IsNil():
		return []byte{0}
	case len(body) == 0:
		body = make([]byte, len(parts))
	}
	return append(binary.AppendUvarint(nil, uint64(len(parts))+1), body...)
}

func TestRandomTypesAgreeWithTheReference(t *testing.T) {
	for _, copyNumbers := range []bool{littleEndian(), false} {
		rapid.Check(t, func(t *rapid.T) {
			typ := randomType(t, 4, false)
			p, schema := compile(typ, copyNumbers), describe(typ)
			v, other := randomValue(t, typ), randomValue(t, typ)
			encoded := p.encode([]byte("kept"), v.Addr().UnsafePointer(), 0)
			if want := append([]byte("kept"), reference(v)...); !bytes.Equal(encoded, want) {
				t.Fatalf("%#v: got %x, want %x", v, encoded, want)
			}
			encoded = encoded[4:]
			path, was, is, err := schema.FirstDifference(encoded, reference(other))
			if same := bytes.Equal(encoded, reference(other)); err != nil || same != (path == "") || same != (was == is) {
				t.Fatalf("%#v and %#v: %q, %s, %s, %v", v, other, path, was, is, err)
			}
			if err := p.decodeAll(encoded, other.Addr().UnsafePointer()); err != nil || !reflect.DeepEqual(v.Interface(), other.Interface()) {
				t.Fatalf("%#v came back as %#v, %v", v, other, err)
			}
			if text, err := schema.AppendJSON(nil, encoded); err != nil || !json.Valid(text) {
				t.Fatalf("%#v: %s, %v", v, text, err)
			}
			for n := range min(len(encoded), 200) {
				if p.decodeAll(encoded[:n], other.Addr().UnsafePointer()) == nil {
					t.Fatalf("%#v: accepted the first %d bytes", v, n)
				}
			}
		})
	}
}

func FuzzDecode(f *testing.F) {
	c, sample := mustFor[shop](f), sampleShop()
	schema, good := c.Schema(), c.Append(nil, &sample)
	for i := range good {
		changed := bytes.Clone(good)
		changed[i]++
		f.Add(changed)
	}
	f.Fuzz(func(t *testing.T, src []byte) {
		text, jsonErr := schema.AppendJSON(nil, src)
		path, _, _, diffErr := schema.FirstDifference(good, src)
		if (jsonErr == nil) != (diffErr == nil) || diffErr == nil && (path == "") != bytes.Equal(src, good) {
			t.Fatalf("path %q, errors %v and %v", path, jsonErr, diffErr)
		}
		var v shop
		if c.Decode(src, &v) != nil {
			return
		}
		if again := c.Append(nil, &v); !bytes.Equal(again, src) {
			t.Fatalf("accepted %x, which is not the canonical %x", src, again)
		}
		if !json.Valid(text) && len(src) < maxDepth { // encoding/json has a depth limit of its own
			t.Fatalf("%s, %v", text, jsonErr)
		}
	})
}

func FuzzSchema(f *testing.F) {
	c, sample := mustFor[shop](f), sampleShop()
	stored, err := json.Marshal(c.Schema())
	if err != nil {
		f.Fatal(err)
	}
	f.Add(stored, c.Append(nil, &sample))
	f.Add([]byte(`{"version":1,"types":[{"kind":"map","key":1},{"kind":"int8"}]}`), []byte{2, 7, 1})
	f.Fuzz(func(t *testing.T, stored, encoded []byte) {
		var s Schema
		if json.Unmarshal(stored, &s) != nil {
			return
		}
		text, err := s.AppendJSON(nil, encoded)
		if err == nil && (!s.Equal(&s) || !json.Valid(text) && len(encoded) < 100) {
			t.Fatalf("rendered %s", text)
		}
	})
}
