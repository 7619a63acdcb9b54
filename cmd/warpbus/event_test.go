package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/ddm"
)

func TestEventLines(t *testing.T) {
	tug := warpbus.ObjectID{Origin: "yard", Name: "tug"}
	for want, event := range map[string]warpbus.Event{
		`"topic":"t","data":{"a":[1.50,"b c"]}}`:   {Data: []byte(" {\n\"a\": [1.50, \"b c\"]\r\n}\n")},
		`"topic":"t","data":{"a":"\u009b2J é"}}`:   {Data: []byte("{\"a\":\"\u009b2J é\"}")},
		`"topic":"t","data":"{} {}"}`:              {Data: []byte("{} {}")},
		`"topic":"t","data":"[1]\n"}`:              {Data: []byte("[1]\n")},
		`"topic":"t","data":""}`:                   {},
		`"topic":"t","data_base64":"/wA="}`:        {Data: []byte{0xFF, 0}},
		`"topic":"t","kind":"untimed","data":"x"}`: {Kind: warpbus.Untimed, Data: []byte("x")},
		`"kind":"gap","missed":7}`:                 {Kind: warpbus.Gap, Missed: 7},
		`"topic":"t","kind":"left","object":"tug","origin":"yard","data":{}}`: {
			Kind: warpbus.Left, Object: &warpbus.ObjectInfo{ID: tug},
		},
		`"topic":"t","kind":"entered","object":"tug","origin":"yard","regions":["x=1","y=2:3"],"data":{"a":"1","b":"2"},"data_base64":{"c":"/w=="}}`: {
			Kind: warpbus.Entered, Object: &warpbus.ObjectInfo{
				ID: tug, Regions: []ddm.Region{{ddm.At("x", 1)}, {ddm.Span("y", 2, 3)}},
				Attributes: warpbus.Attributes{"b": []byte("2"), "a": []byte("1"), "c": {0xFF}},
			},
		},
	} {
		event.Time, event.From, event.Topic = -5, "f", "t"
		if got := appendEvent(nil, event); string(got) != `{"time":-5,"from":"f",`+want+"\n" || !json.Valid(got) {
			t.Errorf("got %swant %s", got, want)
		}
	}
}

func TestObserverReportsWhatItMissed(t *testing.T) {
	f := pair(t)
	const rows = 600
	sub := f.member("sub", "sub", "--observe")
	out, _ := sub.startPiped()
	f.stream("feed").withInput(numbered(0, rows, 64<<10)).exits(exitSuccess) // while nobody reads sub's output
	delivered, missed := 0, 0
	for line, err := out.ReadString('\n'); err == nil; line, err = out.ReadString('\n') {
		var gap struct{ Missed int }
		if strings.Contains(line, `"kind":"gap"`) {
			check(t, json.Unmarshal([]byte(line), &gap))
			missed += gap.Missed
		} else {
			delivered++
		}
	}
	sub.exits(exitSuccess)
	if missed == 0 || delivered+missed != rows {
		t.Errorf("of %d rows, %d were delivered and %d reported missed", rows, delivered, missed)
	}
}
