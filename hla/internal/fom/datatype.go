package fom

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A Kind of data type is named as its XML element.
type Kind string

// The kinds of data type.
const (
	Basic         Kind = "basicData"
	Simple        Kind = "simpleData"
	Reference     Kind = "referenceDataType"
	Enumerated    Kind = "enumeratedData"
	Array         Kind = "arrayData"
	FixedRecord   Kind = "fixedRecordData"
	VariantRecord Kind = "variantRecordData"
)

// typeKinds says where each kind is listed, and what its base and its parts are called.
var typeKinds = []typeKind{
	{Basic, "basicDataRepresentations", "", ""},
	{Simple, "simpleDataTypes", "representation", ""},
	{Reference, "referenceDataTypes", "representation", ""},
	{Enumerated, "enumeratedDataTypes", "representation", "enumerator"},
	{Array, "arrayDataTypes", "dataType", ""},
	{FixedRecord, "fixedRecordDataTypes", "", "field"},
	{VariantRecord, "variantRecordDataTypes", "dataType", "alternative"},
}

type typeKind struct {
	Kind
	table, base, part string
}

func (k Kind) layout() typeKind {
	return typeKinds[slices.IndexFunc(typeKinds, func(t typeKind) bool { return t.Kind == k })]
}

// A DataType says how a value is encoded.
type DataType struct {
	Place
	Name         string
	Kind         Kind
	Base         string // the representation, an array's element, or a variant record's discriminant
	Bits         int
	LittleEndian bool
	Encoding     string // of an array or a record
	Cardinality  string
	Discriminant string
	Parts        []Part
}

// A Part is an enumerator, a field or an alternative.
type Part struct {
	Name, Type string
	Values     string // an enumerator's numbers, or an alternative's enumerators, with commas between
}

var cardinality = regexp.MustCompile(`(?i)^(\s*(dynamic|\d+|[\[(]\s*\d+\s*\.\.\s*\d+\s*[\])])\s*(,|$))+$`)

func (r *reader) dataType(e *element, kind Kind) DataType {
	t, layout := DataType{Place: e.Place, Name: r.required(e, "name"), Kind: kind}, kind.layout()
	if layout.base != "" {
		t.Base = r.required(e, layout.base)
	}
	switch kind {
	case Basic:
		bits, err := strconv.ParseUint(e.get("size"), 10, 24)
		if err != nil {
			r.fail(e.at("size"), "the size %q of %s is not a number of bits", e.get("size"), t.Name)
		}
		t.Bits, t.LittleEndian = int(bits), strings.EqualFold(e.get("endian"), "Little")
	case Array:
		if t.Cardinality = e.get("cardinality"); !cardinality.MatchString(t.Cardinality) {
			r.fail(e.at("cardinality"), "the cardinality %q of %s is not Dynamic, a number or a range like [1..4]", t.Cardinality, t.Name)
		}
		fallthrough
	case FixedRecord, VariantRecord:
		t.Encoding, t.Discriminant = e.get("encoding"), e.get("discriminant")
	default:
	}
	for _, child := range e.all(layout.part) {
		t.Parts = append(t.Parts, r.part(child, kind))
	}
	return t
}

func (r *reader) part(e *element, kind Kind) Part {
	switch kind {
	case FixedRecord:
		return Part{Name: r.required(e, "name"), Type: r.required(e, "dataType")}
	case VariantRecord:
		return Part{Name: optional(e, "name"), Type: optional(e, "dataType"), Values: r.required(e, "enumerator")}
	default:
		values := strings.Fields(strings.ReplaceAll(e.get("values"), ",", " "))
		for _, value := range e.all("value") {
			values = append(values, value.content())
		}
		p := Part{Name: r.required(e, "name"), Values: strings.Join(values, ",")}
		if p.Values == "" {
			r.fail(e.Place, "the enumerator %s has no value", p.Name)
		}
		return p
	}
}

// absorb adds what another definition of the type adds, and reports whether the two agree.
// Enumerations and variant records may grow from module to module.
func (t *DataType) absorb(other *DataType) bool {
	if t.Kind != other.Kind || t.Base != other.Base || t.Bits != other.Bits || t.LittleEndian != other.LittleEndian ||
		!strings.EqualFold(t.Cardinality, other.Cardinality) || t.Encoding != other.Encoding && t.Encoding != "" && other.Encoding != "" {
		return false
	}
	if same := slices.Equal(t.Parts, other.Parts); same || t.Kind == FixedRecord {
		return same
	}
	known := map[string]Part{}
	for _, p := range t.Parts {
		known[p.Name] = p
	}
	t.Parts = slices.Clip(t.Parts) // the module's own list stays as it is
	for _, p := range other.Parts {
		if old, ok := known[p.Name]; !ok {
			t.Parts = append(t.Parts, p)
		} else if old != p && p.Name != "" {
			return false
		}
	}
	return true
}
