package fom

import (
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func merge(texts ...string) (*Model, error) {
	var modules []*Module
	for i, text := range texts {
		m, err := Read(string(rune('a'+i))+".xml", []byte(text))
		if err != nil {
			return nil, err
		}
		modules = append(modules, m)
	}
	return Merge(modules...)
}

func mustMerge(t *testing.T, texts ...string) *Model {
	t.Helper()
	m, err := merge(texts...)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func model(body string) string { return "<objectModel>\n" + body + "</objectModel>" }

func ship(attributes string) string {
	return model(`<objects><objectClass name="HLAobjectRoot"><objectClass name="Ship">` + attributes + `</objectClass></objectClass></objects>`)
}

const (
	layout2000 = `<!DOCTYPE objectModel SYSTEM "hla.dtd"><objectModel DTDversion="1516.2">
<objects><objectClass name="HLAobjectRoot"><objectClass name="Fähre">
<attribute name="Größe" dataType="Size" order="TimeStamp" transportation="HLAbestEffort" dimensions="Y, X"/></objectClass></objectClass></objects>
<dimensions><dimension name="X" upperBound="5" value="[1)"/><dimension name="Y" upperBound="9" value="Excluded"/></dimensions>
<switches autoProvide="Enabled"/><dataTypes><enumeratedDataTypes><enumeratedData name="Size" representation="HLAoctet">
<enumerator name="Big" values="1, 2"/></enumeratedData></enumeratedDataTypes></dataTypes></objectModel>`
	layout2010 = `<?xml version="1.0" encoding="UTF-8"?><objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
<objects><objectClass><name>HLAobjectRoot</name><objectClass><name> Fähre </name><attribute><name>Größe</name><dataType>Size</dataType>
<dimensions><dimension>X</dimension><dimension>Y</dimension></dimensions><transportation>HLAbestEffort</transportation><order>TimeStamp</order>
</attribute></objectClass></objectClass></objects><dimensions><dimension><name>X</name><upperBound>5</upperBound><value>[1..2)</value></dimension>
<dimension><name>Y</name><upperBound>9</upperBound></dimension></dimensions><switches><autoProvide isEnabled="true"/></switches>
<dataTypes><enumeratedDataTypes><enumeratedData><name>Size</name><representation>HLAoctet</representation>
<enumerator><name>Big</name><value>1</value><value>2</value></enumerator></enumeratedData></enumeratedDataTypes></dataTypes></objectModel>`
)

func TestLayoutsAndEncodingsGiveOneModel(t *testing.T) {
	want := mustMerge(t, layout2000, layout2010)
	size := want.Objects.Find("ObjectRoot.Fähre").Member("Größe")
	if size.Sending != (Sending{true, BestEffort}) || len(size.Dimensions) != 2 || want.Dimensions.Named("X").DefaultUpper != 2 ||
		!want.Switches["autoProvide"] || want.Types.Named("Size").Parts[0].Values != "1,2" || want.Warnings != nil {
		t.Fatalf("%+v %v", size, want.Warnings)
	}
	for _, text := range []string{layout2000, layout2010, want.XML()} {
		for _, e := range []encoding.Encoding{
			unicode.UTF8, unicode.UTF8BOM, charmap.ISO8859_1,
			unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		} {
			if encoded, err := e.NewEncoder().String(text); err != nil || mustMerge(t, encoded).XML() != want.XML() {
				t.Errorf("%.30q in %v gives another model: %v", text, e, err)
			}
		}
	}
}

func TestMistakesAreNamedByFileAndLine(t *testing.T) {
	for want, texts := range map[string][]string{
		"a.xml: not XML":                                {"(FED (Federation x))"},
		"a.xml:1: not a FOM":                            {"<html/>"},
		"a.xml:3: this <attribute> has no name":         {ship("\n<attribute/>")},
		`a.xml:4: the order "Soon"`:                     {ship("\n<attribute name='A'>\n<order>Soon</order></attribute>")},
		"a.xml:3: Ship has the attribute A already":     {ship("<attribute name='A'/>\n<attribute name='A'/>")},
		"a.xml:2: elements are nested more than":        {model(strings.Repeat("<a>", 100))},
		"a.xml:2: bad XML: invalid character entity &x": {`<!DOCTYPE m [<!ENTITY x SYSTEM "other.xml">]>` + model("&x;")},
		"a.xml: larger than 16 MiB":                     {model(strings.Repeat(" ", MaxBytes))},
		`a.xml:2: the upper bound "-1"`:                 {model(`<dimensions><dimension name="X" upperBound="-1"/></dimensions>`)},
		"b.xml:3: the order of HLAobjectRoot.Ship.A differs from its definition at a.xml:2": {
			ship(`<attribute name="A" order="Receive"/>`), ship("\n<attribute name='A' order='TimeStamp'/>"),
		},
	} {
		if _, err := merge(texts...); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if got := mustMerge(t, ship(`<attribute name="A" dataType="T"/>`)).Warnings; len(got) != 1 || got[0].Error() != "a.xml:2: no module defines the data type T" {
		t.Error(got)
	}
}

func TestExtendingKeepsHandlesAndPositions(t *testing.T) {
	first := ship(`<attribute name="A"/>`)
	old := mustMerge(t, first).Objects.Find("Ship")
	now := mustMerge(t, first, model(`<objects><objectClass name="HLAobjectRoot"><attribute name="ID"/></objectClass></objects>`)).Objects.Find("Ship")
	if a := old.Member("A").Handle; now.Handle != old.Handle || now.Member("A").Handle != a || now.Index(a) != old.Index(a) || now.Members[2].Name != "ID" {
		t.Errorf("%+v became %+v", old, now)
	}
}

func FuzzRead(f *testing.F) {
	content, _ := os.ReadFile("../../testdata/test.xml")
	for _, seed := range []string{layout2000, layout2010, string(content)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if m, err := merge(layout2010, text); err == nil && !strings.HasSuffix(m.XML(), "</objectModel>\n") {
			t.Error("the model cannot be written")
		}
	})
}
