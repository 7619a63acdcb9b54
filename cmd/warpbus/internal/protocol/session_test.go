package protocol

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

func TestPayloadsAndTimesArriveExactly(t *testing.T) {
	const late = "9007199254740993" // no float64 holds it
	for _, c := range []struct {
		options  Options
		time     string
		payloads []string
	}{
		{Options{}, late, []string{`"json":{"n":12345678901234567890.10}`, `"json":[1,"\u2028"]`, `"text":"a\n😀"`, `"base64":"/wA="`, `"base64":"AAA="`, `"json":null`, `"text":""`}},
		{Options{Exact: true, QuoteTimes: true}, `"` + late + `"`, []string{`"text":"{\"n\": 12345678901234567890.10}"`, `"text":"[1,\n\"\u2028\"]"`, `"text":"a\n😀"`, `"base64":"/wA="`, `"base64":"AAA="`, `"text":"null"`, `"text":""`}},
	} {
		a, b := startPair(t, testnet.Node(t), c.options)
		var want []string
		for i, sent := range []string{`,"json":{"n": 12345678901234567890.10}`, `,"text":"[1,\n\"\u2028\"]"`, `,"text":"a\n\ud83d\ude00"`, `,"base64":"/wA="`, `,"text":"\u0000\u0000"`, `,"json":null`, ``} {
			a.sends(`{"op":"publish","quiet":true,"topic":"t","time":` + c.time + sent + `}`)
			want = append(want, `{"kind":"message","time":`+c.time+`,"from":"a","topic":"t",`+c.payloads[i]+`}`)
		}
		a.sends(`{"op":"resign","id":"last"}`).gets(`{"id":"last",`)
		b.sends(`{"op":"next"}`).gets(`{"events":[` + strings.Join(want, ",") + `],"now":` + c.time + `,`)
		b.sends(`{"op":"events"}`).gets(`"error":"ErrFinished"`).does(`{"op":"resign"}`)
		if err := errors.Join(<-a.end, <-b.end); err != nil {
			t.Fatal(err)
		}
	}
}

func TestABadRequestLeavesTheFederateUsable(t *testing.T) {
	a, b := startPair(t, testnet.Node(t), Options{})
	const publish = `{"id":7,"op":"publish","topic":"t",`
	for i, c := range [][2]string{
		{`{"op":`, `"ErrBadRequest","message":"bad request: the line is not JSON`},
		{`[1]`, `"ErrBadRequest","message":"bad request: [1] is not an object`},
		{"{\"op\":\"\xff\"}", `"ErrBadRequest","message":"bad request: the line is not UTF-8`},
		{`{}`, `"ErrBadRequest"`},
		{`{"op":"resing","id":7}`, `{"id":7,"error":"ErrBadRequest"`},
		{`{"op":"resign","Time":1}`, `"ErrBadRequest"`},
		{`{"op":"abort","topic":"t"}`, `"ErrBadRequest","message":"bad request: abort takes no topic`},
		{`{"op":"advance"}`, `"ErrBadRequest","message":"bad request: advance needs time`},
		{`{"op":"advance","time":20,"quiet":true}`, `"ErrBadRequest"`},
		{`{"op":"advance","time":20,"timeout":0}`, `"ErrBadRequest"`},
		{`{"op":"stats","id":{}}`, `{"error":"ErrBadRequest"`},
		{publish + `"time":10.5}`, `{"id":7,"error":"ErrBadRequest"`},
		{publish + `"time":1e999999999}`, `"ErrBadRequest"`},
		{publish + `"time":1e-999999999}`, `"ErrBadRequest"`},
		{publish + `"time":9223372036854775808}`, `"ErrBadRequest"`},
		{publish + `"time":10,"time":11}`, `"ErrBadRequest"`},
		{publish + `"time":10,"text":"a","json":1}`, `"ErrBadRequest"`},
		{publish + `"time":10,"text":"\ud83d"}`, `"ErrBadRequest"`},
		{publish + `"time":10,"base64":"!"}`, `"ErrBadRequest"`},
		{publish + `"time":10,"regions":[{"x":[1,2,3]}]}`, `"ErrBadRequest"`},
		{publish + `"time":10,"regions":[{"x":[2,1]}]}`, `"ErrBadRegion"`},
		{publish + `"time":10,"regions":[{"x":1,"X":1}]}`, `"ErrBadRegion"`},
		{publish + `"time":9,"quiet":true}`, `"ErrTooEarly"`},
		{publish + `"time":9,"quiet":true}`, `"ErrTooEarly"`},
		{publish + `"time":"forever"}`, `"ErrOverflow"`},
		{publish + `"time":10,"text":"` + strings.Repeat("x", 1<<18) + `"}`, `"ErrTooLarge"`},
		{`{"op":"send","topic":"a..b"}`, `"ErrBadName"`},
		{`{"op":"retract","ticket":1}`, `"ErrBadRequest","message":"bad request: there is no ticket 1`},
		{`{"op":"delete","time":10,"object":"o"}`, `"ErrNotOwner"`},
		{`{"op":"register","time":10,"topic":"t","object":"o","attributes":{"a":1}}`, `"ErrBadRequest"`},
		{`{"op":"set_aggregation","segments":-4294967296}`, `"ErrConfig"`},
		{`{"op":"save","label":"l"}`, `"ErrConfig"`},
	} {
		a.sends(c[0]).gets(c[1], `"error":"Err`, fmt.Sprintf(`"line":%d,"now":0,"floor":10}`, i+2))
	}
	a.sends("\uFEFF \r", "\uFEFF"+publish+`"time":1.0e1,"regions":null}`+"\r").gets(`{"id":7,"now"`).does(`{"op":"resign"}`)
	b.sends(`{"op":"advance","time":99}`).gets(`{"events":[{"kind":"message","time":10,"from":"a","topic":"t","text":""}],`)
}

func TestHandlesAndObjects(t *testing.T) {
	a, b := startPair(t, testnet.Node(t), Options{})
	a.sends(`{"op":"schedule","time":30,"topic":"t","text":"never"}`).gets(`"ticket":1`).does(`{"op":"retract","ticket":1}`)
	a.sends(`{"op":"new_area","topic":"t","regions":[{"x":1}]}`).gets(`"area":1`)
	a.does(`{"op":"move_area","area":1}`, `{"op":"publish_area","area":1,"time":10,"json":1}`, `{"op":"drop_area","area":1}`)
	a.does(`{"op":"drop_area","area":1}`).sends(`{"op":"move_area","area":1}`).gets(`"ErrState"`)
	a.sends(`{"op":"register","time":10,"topic":"t","object":"o","attributes":{"n":{"json":1},"b":{"base64":"/w=="}},"regions":[{"y":[null,2],"x":0.1}]}`).
		gets(`"origin":"a","object":"o"`)
	a.sends(`{"op":"object_listening","object":"o"}`).gets(`"listening":true`)
	a.sends(`{"op":"listening","topic":"u"}`).gets(`"listening":false`)
	a.sends(`{"op":"members"}`).gets(`"members":["b"]`)
	a.does(`{"op":"transfer","time":15,"object":"o","to":"b"}`).sends(`{"op":"update","time":15,"object":"o"}`).gets(`"ErrNotOwner"`)
	a.sends(`{"op":"advance","time":40}`)
	const state = `"from":"a","topic":"t","origin":"a","object":"o","regions":[{"y":["-inf",2],"x":0.1}],"attributes":{"b":{"base64":"/w=="},"n":{"json":1}}}`
	b.sends(`{"op":"advance","time":40}`).gets(`{"events":[{"kind":"message","time":10,"from":"a","topic":"t","json":1},` +
		`{"kind":"entered","time":10,` + state + `,{"kind":"acquired","time":15,` + state + `],`)
	b.does(`{"op":"update","time":50,"origin":"a","object":"o"}`, `{"op":"delete","time":50,"origin":"a","object":"o"}`, `{"op":"drop_subscription","subscription":1}`)
	b.sends(`{"op":"stats"}`).gets(`"delivered":3`).sends(`{"op":"status"}`).gets(`"status":{"name":"b"`)
}

func TestOldTicketsAreForgotten(t *testing.T) {
	kept := tickets{handles: newHandles[ticket]("ticket", errors.New("gone"))}
	for now := range warpbus.Time(100_000) {
		kept.prune(now)
		kept.add(ticket{time: now + 10}, &answer{line: []byte("{")})
	}
	if _, live := kept.live[kept.last-9]; !live || len(kept.live) > 2000 {
		t.Errorf("%d are kept, and one in flight: %v", len(kept.live), live)
	}
}

func TestWaitsCanBeGivenUpOrRunBesideOthers(t *testing.T) {
	a, b := startPair(t, testnet.Node(t), Options{})
	a.does(`{"op":"publish","time":10,"topic":"t"}`)
	b.sends(`{"op":"advance","time":50,"timeout":0.01}`).gets(`"ErrTimeout"`, `"now":0,`)
	b.sends(`{"op":"advance","time":50,"id":1}`, `{"op":"advance","time":50,"id":2}`, `{"op":"cancel","request":2,"quiet":true}`, `{"op":"cancel","request":1}`)
	b.gets(`{"id":1,"error":"ErrCancelled"`).gets(`{"id":2,"error":"ErrCancelled"`).gets(`{"now":0,`)
	b.sends(`{"op":"advance","time":50,"id":3,"async":true}`, `{"op":"members","id":4}`).gets(`{"id":4,`)
	a.does(`{"op":"resign"}`)
	b.gets(`{"id":3,"events":[{"kind":"message","time":10,`, `"now":50,`)
}

func TestAProgramThatEndsHasFailed(t *testing.T) {
	for reason, end := range map[string]func(*program){
		"without resigning": func(p *program) { _ = p.in.Close() },
		"ended without":     func(p *program) { _ = p.sends(`{"op":"receive"}`).in.Close(); p.gets("ErrCancelled") },
		"out of fuel":       func(p *program) { p.does(`{"op":"abort","reason":"out of fuel"}`) },
	} {
		a, b := startPair(t, testnet.Node(t), Options{})
		end(a)
		b.sends(`{"op":"advance","time":50}`).gets(`"ErrPeerLost"`, reason)
		if err := <-a.end; err == nil {
			t.Errorf("%s: the session ended well", reason)
		}
		// What has stopped the federate is told once, however many quiet requests meet it.
		const quiet = `{"op":"send","topic":"t","quiet":true}`
		b.does(`{"op":"stats"}`).sends(quiet, quiet, quiet, `{"op":"resign","id":1}`).gets(`{"error":"ErrPeerLost"`).gets(`{"id":1,"error":"ErrPeerLost"`)
	}
}
