package checkpoint_test

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/checkpoint/store"
	"github.com/warpbus/warpbus/internal/testing/testmodel"
	"github.com/warpbus/warpbus/sim"
)

type handled struct {
	at       time.Duration
	from, to sim.ID
	timer    bool
	note     testmodel.Note
}

// witness returns the events of a sequential run, as its handlers saw them.
func witness(t *testing.T, end time.Duration) (seen []handled) {
	t.Helper()
	m := market
	m.Meddle = func(c *sim.Context[testmodel.Note], _ *testmodel.Trader, n testmodel.Note) {
		_, timer := c.Timer()
		seen = append(seen, handled{c.Now(), c.Sender(), c.Self(), timer, n})
	}
	run(t, m, sim.Options{End: end})
	return seen
}

func asHandled(t *testing.T, r *checkpoint.Recording, f checkpoint.Filter) (all []handled) {
	t.Helper()
	for _, e := range collect(t, r.Events(f)) {
		if e.From != fmt.Sprint("trader/", e.Sender) || e.To != fmt.Sprint("trader/", e.Receiver) {
			t.Fatalf("%+v is misnamed", e)
		}
		all = append(all, handled{e.Time, sim.ID(e.Sender), sim.ID(e.Receiver), e.Kind == checkpoint.Timer, noteOf(t, r, &e)})
	}
	return all
}

func TestEveryModeRecordsWhatTheHandlersSaw(t *testing.T) {
	t.Cleanup(store.UseDisk(vfs.NewMem()))
	const end = 60 * time.Second
	want := witness(t, end)
	for mode := sim.Sequential; mode <= sim.Hybrid; mode++ {
		dir := mode.String()
		result := run(t, market, sim.Options{End: end, Mode: mode, Nodes: 3, Record: sim.Record{Dir: dir, Every: time.Millisecond}})
		r := open(t, dir)
		if got := asHandled(t, r, checkpoint.Filter{}); !slices.Equal(got, want) {
			t.Errorf("%v: the log has %d events, and they are not the %d handled", mode, len(got), len(want))
		}
		if s := r.Summary(); s.Events != result.Events || s.Digest != result.Digest || s.End != end || !s.Finished || s.Entities != 12 || s.Last != want[len(want)-1].at {
			t.Errorf("%v: %+v, after %+v", mode, s, result)
		}
		// Each checkpoint is where a run with that end stops.
		all := r.Checkpoints()
		for _, c := range []*checkpoint.Checkpoint{all[0], all[len(all)/3], all[len(all)/2]} {
			model, traders := market.Build()
			short, err := sim.Run(t.Context(), model, sim.Options{End: c.Time})
			check(t, err)
			text, err := r.State(c, 5)
			check(t, err)
			state := testmodel.Trader{Place: 5}
			check(t, json.Unmarshal(text, &state))
			if c.Digest != short.Digest || c.Events != short.Events || !reflect.DeepEqual(&state, traders.State(5)) {
				t.Errorf("%v: the checkpoint %+v has %s, and a run to then %+v and %+v", mode, c, text, short, traders.State(5))
			}
		}
		if d, err := checkpoint.Diff(open(t, "sequential"), r); d != nil || err != nil {
			t.Errorf("%v differs from sequential: %+v, %v", mode, d, err)
		}
	}
}

func TestFilters(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds under the race detector")
	}
	const end = 1000 * time.Second // several blocks
	all, r := witness(t, end), open(t, inLegs(t, market, sim.Options{}, 400*time.Second, end))
	for _, c := range []struct {
		filter checkpoint.Filter
		picks  func(handled) bool
	}{
		{checkpoint.Between(399*time.Second, 402*time.Second), func(h handled) bool { return h.at >= 399*time.Second && h.at < 402*time.Second }},
		{checkpoint.Between(all[9000].at, all[9000].at), func(h handled) bool { return h.at == all[9000].at }},
		{checkpoint.Filter{Entity: "trader/3"}, func(h handled) bool { return h.from == 3 || h.to == 3 }},
		{checkpoint.Filter{Topic: "price"}, func(h handled) bool { return h.note.Echo && h.from != h.to }},
		{checkpoint.Filter{Topic: "price.open"}, func(h handled) bool { return h.note.Echo && h.note.Cause == 0 }},
	} {
		want := slices.DeleteFunc(slices.Clone(all), func(h handled) bool { return !c.picks(h) })
		if got := asHandled(t, r, c.filter); len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("%+v picks %d events, not %d", c.filter, len(got), len(want))
		}
	}
	opened := collect(t, r.Events(checkpoint.Filter{Topic: "price.open", Sent: true}))
	if sent := slices.DeleteFunc(opened, func(e checkpoint.Event) bool { return !e.Sent }); len(sent) != 12 {
		t.Errorf("%d traders published at the start", len(sent))
	}
	for _, err := range r.Events(checkpoint.Filter{Entity: "trader/12"}) {
		if !errors.Is(err, checkpoint.ErrNotRecorded) {
			t.Errorf("an unknown entity gives %v", err)
		}
	}
}

func TestCausesLeadBackToTheStart(t *testing.T) {
	r := open(t, inLegs(t, market, sim.Options{Mode: sim.Optimistic, Nodes: 2}, 20*time.Second, 40*time.Second))
	events := collect(t, r.Events(checkpoint.Between(37*time.Second, sim.Forever)))
	kinds := map[string]bool{}
	for _, e := range events {
		found, err := r.Find(e.ID())
		if err != nil || !reflect.DeepEqual(found, e) {
			t.Fatalf("%s finds %+v, %v", e.ID(), found, err)
		}
		kinds[fmt.Sprint(e.Kind, e.Topic, e.Depth)] = true
		note := noteOf(t, r, &e)
		for _, cause := range collect(t, r.Causes(e)) {
			next := noteOf(t, r, &cause)
			if next.Name != note.Cause {
				t.Fatalf("%+v is not the cause of %+v", next, note)
			}
			note = next
		}
		if note.Cause != 0 {
			t.Fatalf("the chain of %s ends at %+v", e.ID(), note)
		}
	}
	if len(kinds) != 4 {
		t.Errorf("traced only %v", kinds)
	}
	want := events[len(events)-1]
	if last, err := r.LastEvent(want.Receiver, sim.Forever); err != nil || !reflect.DeepEqual(last, want) {
		t.Errorf("the last event is %+v, %v; not %+v", last, err, want)
	}
}

func TestDiffNamesTheFirstDifference(t *testing.T) {
	t.Cleanup(store.UseDisk(vfs.NewMem()))
	o := sim.Options{End: 30 * time.Second}
	base := open(t, record(t, market, o))
	meddling := func(meddle func(*sim.Context[testmodel.Note], *testmodel.Trader)) testmodel.Market {
		return testmodel.Market{Traders: 12, Meddle: func(c *sim.Context[testmodel.Note], s *testmodel.Trader, _ testmodel.Note) {
			if c.Self() == 4 && s.Count == 30 {
				meddle(c, s)
			}
		}}
	}
	thirtieth := slices.DeleteFunc(witness(t, o.End), func(h handled) bool { return h.to != 4 })[29].at
	for _, c := range []struct {
		model testmodel.Market
		o     sim.Options
		want  string
	}{
		{meddling(func(_ *sim.Context[testmodel.Note], s *testmodel.Trader) { s.Heard[9] = 1 }), o, "30s trader/4 state.Heard[9]"},
		{meddling(func(c *sim.Context[testmodel.Note], _ *testmodel.Trader) { c.Unsubscribe("x") }), o, fmt.Sprint(thirtieth, " trader/4 sends")},
		{market, sim.Options{End: o.End, Seed: 1}, "100ms trader/0 "},
		{market, sim.Options{End: 29 * time.Second}, "29"},
		{testmodel.Market{Traders: 11}, o, "0s  model"},
	} {
		d, err := checkpoint.Diff(base, open(t, record(t, c.model, c.o)))
		check(t, err)
		if d == nil || !strings.HasPrefix(fmt.Sprint(d.Time, " ", d.Entity, " ", d.Field), c.want) {
			t.Errorf("got %+v, want %s", d, c.want)
		}
	}
}

func TestDiffExplainsAnotherModel(t *testing.T) {
	model := open(t, fixture)
	d, err := checkpoint.Diff(model, open(t, fixture+"-federate"))
	check(t, err)
	if got := model.Explain(d, "a", "b"); got != `at 0s: model is the model "market" in a, and the federate "ann" in b` {
		t.Error(got)
	}
}

func TestReadingChangesNothing(t *testing.T) {
	dir := record(t, market, sim.Options{End: 20 * time.Second, Mode: sim.Conservative, Nodes: 2})
	before := inventory(t, dir)
	other := open(t, dir) // readers do not shut each other out
	_, err := transcript(dir)
	check(t, errors.Join(err, other.Verify(t.Context())))
	if !maps.Equal(before, inventory(t, dir)) {
		t.Error("the folder has changed")
	}
}

func TestOnlyWhatIsAskedForIsKept(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds under the race detector")
	}
	big := testmodel.Market{Traders: 150}
	o := sim.Options{End: 20 * time.Second, Record: sim.Record{Every: 1, Keep: 2, NoEvents: true}}
	dir := record(t, big, o)
	r := open(t, dir)
	check(t, r.Verify(t.Context()))
	kept := r.Checkpoints()
	if _, err := r.CheckpointAt(kept[0].Time - 1); len(kept) != 2 || !errors.Is(err, checkpoint.ErrNotRecorded) {
		t.Errorf("%d checkpoints are kept, and an earlier one gives %v", len(kept), err)
	}
	for _, err := range r.Events(checkpoint.Filter{}) {
		if !errors.Is(err, checkpoint.ErrNotRecorded) {
			t.Errorf("events that were not kept give %v", err)
		}
	}
	o.Record.Keep = 0
	if pruned, whole := sizeOf(t, dir), sizeOf(t, record(t, big, o)); pruned > whole/2 {
		t.Errorf("two checkpoints take %d bytes, and all %d", pruned, whole)
	}
	o.End, o.Record = 25*time.Second, sim.Record{Dir: dir, Resume: true}
	if got, want := run(t, big, o), run(t, big, sim.Options{End: o.End}); got.Digest != want.Digest || got.ResumedAt != 20*time.Second {
		t.Errorf("resumed as %+v, not %+v", got, want)
	}
}

func sizeOf(tb testing.TB, dir string) (size int64) {
	tb.Helper()
	for path := range inventory(tb, dir) {
		info, err := os.Stat(path)
		check(tb, err)
		if !info.IsDir() {
			size += info.Size()
		}
	}
	return size
}

var makeFixtures = flag.Bool("make-fixtures", false, "add the fixtures of a new format to testdata")

const fixture = "testdata/format-1"

// The fixtures are never made again: every later version must read these bytes.
func TestFormat1StillOpensAndResumes(t *testing.T) {
	if *makeFixtures {
		dir := fmt.Sprint("testdata/format-", checkpoint.Format)
		o := sim.Options{End: 2 * time.Second, Mode: sim.Optimistic, Nodes: 2, Seed: 7, Record: sim.Record{Dir: dir, Parameters: map[string]string{"traders": "4"}}}
		run(t, testmodel.Market{Traders: 4}, o)
		o.End, o.Mode, o.Record.Resume = 4*time.Second, sim.Sequential, true
		run(t, testmodel.Market{Traders: 4}, o)
		text, err := transcript(dir)
		check(t, errors.Join(err, os.WriteFile(dir+".txt", []byte(text), 0o600)))
	}
	checkTranscript(t, fixture)
	small := testmodel.Market{Traders: 4}
	replay, err := sim.NewReplay(small.Model(), open(t, fixture))
	check(t, err)
	defer replay.Close()
	check(t, replay.RunTo(t.Context(), sim.Forever))
	o := sim.Options{End: time.Minute, Seed: 7}
	want := run(t, small, o)
	o.Record = sim.Record{Dir: clone(t, fixture), Resume: true, ResumeAt: 3 * time.Second}
	if got := run(t, small, o); got.Digest != want.Digest || got.Events != want.Events || got.ResumedAt != 2*time.Second {
		t.Errorf("resumed as %+v, not %+v", got, want)
	}
}

func checkTranscript(t *testing.T, dir string) {
	t.Helper()
	want, err := os.ReadFile(dir + ".txt")
	check(t, err)
	if got, err := transcript(dir); err != nil || got != string(want) {
		t.Errorf("%s reads as %s, %v", dir, got, err)
	}
}
