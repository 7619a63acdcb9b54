package ui_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp/kb"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/observe/mapview"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/internal/ui/playback"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/agent"
	"github.com/warpbus/warpbus/ui"
)

type placed struct {
	X, Y  float64
	Phase string
}

func output[T any](t *testing.T, name string, args ...string) (result T) {
	t.Helper()
	text, err := example(t, name, append(args, "--json")...).Output()
	must(t, err)
	must(t, json.Unmarshal(text, &result))
	return result
}

func TestPageScrubsAPollinationRun(t *testing.T) {
	needBrowser(t)
	t.Parallel()
	type result struct{ Digest string }
	dir, small := filepath.Join(t.TempDir(), "run"), []string{"--png=", "--clones", "8", "--honeybees", "30", "--end", "3000"}
	// With --json, a run that has a page waits for nobody.
	recorded := output[result](t, "pollination", append(small, "--record", dir, "--ui")...)
	if plain := output[result](t, "pollination", small...); plain != recorded {
		t.Errorf("the digest is %v with --ui, and %v without", recorded, plain)
	}
	p := open(t, string(serve(t, ui.Config{Recording: dir})))
	p.await("body", "pollination", "cycle 0 of 3,000", "stem 8", "honeybee 30", recorded.Digest)

	// The model's own code, run again, is the reference.
	bee, visit := firstAnswerToABee(t, dir)
	shows := func(cycle int) placed {
		t.Helper()
		states := output[struct{ States map[string]placed }](t, "pollination", "--replay", dir, "--at", strconv.Itoa(cycle)).States
		stems := 0
		for name, s := range states {
			if strings.HasPrefix(name, "stem/") && s.Phase != "created" {
				stems++
			}
		}
		p.await("main", "cycle "+grouped(cycle)+" of", "stem "+grouped(stems),
			fmt.Sprintf("STATE AT %v x %v y %v phase %s", time.Duration(cycle)*10*time.Second, states[bee].X, states[bee].Y, states[bee].Phase))
		return states[bee]
	}
	p.typeInto("#entity-name", bee+kb.Enter)
	p.typeInto("#now", "3000"+kb.Enter)
	early := shows(300)
	p.typeInto("#slider", kb.End+kb.ArrowLeft+kb.ArrowLeft)
	p.press("#forward", "")
	shows(2999)
	eval[bool](p, `(slider.value = %s, slider.dispatchEvent(new Event('input')))`, visit)
	late := shows(visit)
	if early == late {
		t.Errorf("the bee has not moved from %v", early)
	}

	p.await("#events", "of "+bee, "message")
	p.press("#events tr.coming:has(td:nth-child(3) [title^=stem]) td:last-child button", "Why?")
	p.await("#causes", "→ "+bee, "step stem/", "message "+bee+" → stem/")
	p.press("#entity button", "Show all events")
	p.press("#legend button", "stem")
	eval[bool](p, `(scrollTo(0, 0), true)`)
	p.clickMap(late.X, late.Y)
	p.await("#entity", fmt.Sprintf("x %v y %v", late.X, late.Y))

	p.typeInto("#now", "8h18m"+kb.Enter)
	p.await("#transport", "cycle 2,988")
	p.press("#play", "Play")
	p.await("#transport", "Play", "cycle 3,000 of 3,000")
}

func firstAnswerToABee(t *testing.T, dir string) (bee string, cycle int) {
	t.Helper()
	r, err := checkpoint.Open(dir)
	must(t, err)
	defer r.Close()
	for e, err := range r.Events(checkpoint.Filter{}) {
		if must(t, err); e.From == "stem" && e.To != "stem" {
			var payload struct{ Message map[string]json.RawMessage }
			must(t, json.Unmarshal(r.Payload(&e), &payload))
			for id := range payload.Message {
				return e.To + "/" + id, int(e.Time / r.Lookahead)
			}
		}
	}
	t.Fatal("no bee has visited a stem")
	return "", 0
}

func recordStreet(t *testing.T, record sim.Record) string {
	t.Helper()
	record.Dir = filepath.Join(t.TempDir(), "run")
	_, err := sim.Run(t.Context(), street(6, func() {}), sim.Options{End: 10 * time.Second, Record: record})
	must(t, err)
	return record.Dir
}

func TestPageStepsThroughAModel(t *testing.T) {
	needBrowser(t)
	t.Parallel()
	p := open(t, string(serve(t, ui.Config{Recording: recordStreet(t, sim.Record{})})))
	p.await("main", "call 6 subscriptions", "Now, 0s")
	p.typeInto("#slider", "...")
	p.await("#events", "Now, 4s")
	p.typeInto("#slider", ",")
	p.await("main", "Now, 3s", "call 6 recent updates")
	p.clickMap(20, 0)
	p.await("#inspector", "Update house/2", "Sent at 1s", "Sent to house/1, house/3", "From 2")
	p.press("#events tr.coming:has(td:nth-child(4) [title='house/3']) td:last-child button", "Why?")
	p.await("#causes", `3s message house/2 → house/3 on call {"From":2} 2s timer house/2 → house/2`, "1s timer", "sent as house/2 started")
	p.typeInto("#entity-name", "nobody"+kb.Enter)
	p.await("#entity", `there is no entity "nobody"`)
	p.typeInto("#entity-name", "house/3"+kb.Enter)
	p.typeInto("#slider", kb.End)
	p.await("#entity", "STATE AT 10s value 16") // two calls in each second from 2 to 9
}

func TestEveryCycleIsAsTheModelLeftIt(t *testing.T) {
	const end = 150
	model, dir := herd(400, func(agent.ID) {}), filepath.Join(t.TempDir(), "run")
	for _, until := range []int{end / 3, end} { // so that there is a checkpoint on the way
		_, err := agent.Run(t.Context(), model, agent.Options{End: until, Record: agent.Record{Dir: dir, Resume: true}})
		must(t, err)
	}
	recording, err := checkpoint.Open(dir)
	must(t, err)
	defer recording.Close()
	replay, err := agent.NewReplay(model, recording)
	must(t, err)
	s := serve(t, ui.Config{Recording: dir})
	for _, cycle := range append([]int{end - 1, 0, end/3 + 1}, rand.New(rand.NewPCG(1, 1)).Perm(end)[:8]...) {
		must(t, replay.Seek(t.Context(), cycle))
		states, err := replay.States("sheep")
		must(t, err)
		marks, _ := ask[picture](t, s, "scene", "at", cycle*int(time.Second)).marks(mapview.Agent)
		shown := map[string]placed{}
		for _, m := range marks {
			shown[fmt.Sprint("sheep/", m.key)] = placed{X: m.at[0], Y: m.at[1]}
		}
		for _, state := range states {
			var want placed
			must(t, json.Unmarshal(state.JSON, &want))
			// A child is in the log from its first step.
			if got, there := shown[state.Name]; (there || want.Phase != "created") && (got.X != want.X || got.Y != want.Y) {
				t.Fatalf("in cycle %d, %s is shown at %v, and was at %v", cycle, state.Name, got, want)
			}
			delete(shown, state.Name)
		}
		if len(shown) > 0 {
			t.Fatalf("in cycle %d, these are shown and were not alive: %v", cycle, shown)
		}
		first := states[0]
		if got := ask[playback.Moment](t, s, "moment", "at", cycle*int(time.Second), "entity", first.Name).Entity.State; got != string(first.JSON) {
			t.Errorf("in cycle %d, %s is shown as %s, and was %s", cycle, first.Name, got, first.JSON)
		}
	}
}

func TestAFederatesTape(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "tug")
	var lookout *warpbus.Subscription
	tug := found(t, testnet.Node(t), "port", func(_ int, fed *warpbus.Federate) (err error) {
		lookout, err = fed.Subscribe("ship", square(0, 0, 5))
		return err
	}, warpbus.Config{Name: "tug", Lookahead: time.Second, Tape: checkpoint.Record(dir)})[0]
	ctx := t.Context()
	barge, err := tug.Register(ctx, time.Second, "ship", "barge", warpbus.Attributes{"load": []byte("coal")}, point(1, 1))
	must(t, err)
	_, err = tug.Advance(ctx, 2*time.Second)
	must(t, errors.Join(err, lookout.Move(square(10, 0, 5)), barge.Update(ctx, 4*time.Second, warpbus.Attributes{"crew": {0xff}}, point(2, 3)),
		tug.Publish(ctx, 5*time.Second, "horn", []byte("toot"), point(7, 7)), barge.Delete(ctx, 6*time.Second), tug.Resign(ctx)))

	s := serve(t, ui.Config{Recording: dir})
	for at, want := range map[time.Duration]string{
		0: "[0 5 0 5]", 2 * time.Second: "[0 5 0 5][1 1]", 5 * time.Second: "[10 15 0 5][2 3]", time.Hour: "[10 15 0 5][7 7]",
	} {
		got, p := "", ask[picture](t, s, "scene", "at", int64(at))
		for _, kind := range []mapview.Kind{mapview.Subscription, mapview.Object, mapview.Update} {
			marks, _ := p.marks(kind)
			for _, m := range marks {
				got += fmt.Sprint(m.at)
			}
		}
		if got != want {
			t.Errorf("at %v the map has %s, want %s", at, got, want)
		}
	}
	m := ask[playback.Moment](t, s, "moment", "at", int64(5*time.Second), "entity", "tug/barge")
	if m.Entity.State != `{"crew":"0xff","load":"coal"}` || len(m.Before) != 2 || len(m.After) != 1 || m.After[0].Kind != "delete" {
		t.Errorf("the barge is %+v, with %+v", m.Entity, m)
	}
}

func TestRecordingsThatLackSomething(t *testing.T) {
	s := serve(t, ui.Config{Recording: recordStreet(t, sim.Record{NoEvents: true})})
	m := ask[playback.Moment](t, s, "moment", "at", int64(5*time.Second), "entity", "house/1")
	if !strings.Contains(m.Note, "only checkpoints") || m.Next != 10*time.Second || m.Entity.StateAt != 0 || !strings.Contains(m.Entity.Note, "--at 5s") {
		t.Errorf("without events, the moment is %+v, with %+v", m, m.Entity)
	}
	if p := ask[picture](t, s, "scene", "at", int64(5*time.Second)); !strings.Contains(p.Note, "checkpoint at 0s") {
		t.Errorf("the map's note is %q", p.Note)
	}

	if _, err := ui.Serve(t.Context(), ui.Config{Recording: t.TempDir()}); !errors.Is(err, checkpoint.ErrNoRecording) {
		t.Errorf("an empty folder gives %v", err)
	}
	dir := recordStreet(t, sim.Record{})
	must(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if slices.Contains([]string{".sst", ".log"}, filepath.Ext(path)) {
			return os.Truncate(path, 10)
		}
		return err
	}))
	if _, err := ui.Serve(t.Context(), ui.Config{Recording: dir}); !errors.Is(err, checkpoint.ErrDamaged) {
		t.Errorf("a damaged recording gives %v", err)
	}
}
