package recordtest

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/testing/testmodel"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/sim"
)

// recorded returns a recording with checkpoints at 0, 10, 20 and 30 s.
func recorded(t *testing.T, args ...string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "run")
	for _, end := range []string{"10", "20", "30"} {
		program(t, "", append(args, "--record", dir, "--resume", "--end", end)...).exits(0)
	}
	return dir
}

type moment struct {
	outcome
	Time, Checkpoint time.Duration
	Reexecuted       uint64
	State            testmodel.Trader
}

func TestReplayGivesTheExactStateFromOneInterval(t *testing.T) {
	t.Parallel()
	dir := recorded(t, "--traders=9", "--seed=5", "--mode=optimistic", "--nodes=2", "--secret=hunter2")
	upTo := func(end time.Duration) (*sim.Result, testmodel.Trader) {
		model, traders := testmodel.Market{Traders: 9}.Build()
		result, err := sim.Run(t.Context(), model, sim.Options{Seed: 5, End: end})
		check(t, err)
		traders.State(3).Place = 0
		return result, *traders.State(3)
	}
	for _, at := range []time.Duration{0, 7 * time.Second, 20 * time.Second, 23450 * time.Millisecond, 30 * time.Second} {
		_, got := split[moment](t, program(t, "", "--replay", dir, "--at", at.String(), "--entity=trader/3", "--json", "--check").exits(0))
		want, state := upTo(at)
		before, _ := upTo(at.Truncate(10 * time.Second))
		if got.Time != at || got.Digest != want.Digest || !reflect.DeepEqual(got.State, state) || got.Reexecuted != want.Events-before.Events {
			t.Errorf("at %v: %+v, not %+v and %+v", at, got, want, state)
		}
	}
	if text, err := os.ReadFile(filepath.Join(dir, "attempt-1-node-0", "run.json")); err != nil || strings.Contains(string(text), "hunter2") {
		t.Errorf("an incidental flag was recorded, or %v", err)
	}
	program(t, "", "--replay", dir, "--at=31").exits(2, "spans 0s to 30s")
	program(t, "", "--replay", dir, "--entity=trader/9").exits(2, `no entity "trader/9"`)
	program(t, "", "--replay", dir, "--seed=6").exits(2, "seed was 5")
	program(t, "", "--record", dir, "--resume", "--seed=5").exits(2, `--traders was "9", and is "12"`)
	program(t, "", "--record", dir, "--seed=5", "--traders=9").exits(2, "there already")
	program(t, "flag").exits(2, "defines --step")
	program(t, "", "--step").exits(2, "need --replay")
	program(t, "", "--resume").exits(2, "--record DIR")
}

// thirtieth is the event in which the bugs strike.
func thirtieth(t *testing.T, dir string) checkpoint.Event {
	t.Helper()
	r, err := checkpoint.Open(dir)
	check(t, err)
	defer r.Close()
	count := 0
	for e, err := range r.Events(checkpoint.Filter{}) {
		if check(t, err); e.Receiver == 4 {
			if count++; count == 30 {
				return e
			}
		}
	}
	panic("the run is too short")
}

func TestChangedCodeIsCaught(t *testing.T) {
	t.Parallel()
	dir := recorded(t)
	e := thirtieth(t, dir)
	next := e.Time.Truncate(10*time.Second) + 10*time.Second
	program(t, "send", "--replay", dir).exits(1, "departs from the recording", "trader/4: sends is", e.ID())
	program(t, "state", "--replay", dir, "--at", (e.Time+1).String()).exits(1, fmt.Sprintf("at %v, trader/4: state.Sum is", next))
	program(t, "global", "--replay", dir, "--check").exits(1, fmt.Sprintf(`"trader/4" at time %v`, e.Time), "left Sum as")
	program(t, "global", "--check").exits(1, fmt.Sprintf(`"trader/4" at time %v`, e.Time), "left Sum as")
	plainText, plain := split[outcome](t, program(t, "", "--json").exits(0))
	if text, checked := split[outcome](t, program(t, "", "--json", "--check").exits(0)); checked != plain || text != plainText {
		t.Errorf("checked: %+v; plain: %+v; or their output differs", checked, plain)
	}
}

func TestAFailedRunIsReplayedMendedAndResumed(t *testing.T) {
	t.Parallel()
	reference, dir := recorded(t), filepath.Join(t.TempDir(), "run")
	program(t, "", "--record", dir, "--end=2").exits(0)
	program(t, "panic", "--record", dir, "--resume", "--mode=optimistic", "--nodes=3").exits(1, "planted")
	program(t, "panic", "--replay", dir).exits(1, "planted") // and does not depart from the log before
	e := thirtieth(t, reference)
	p := program(t, "panic", "--replay", dir, "--step", "--at", e.Time.String())
	p.Stdin = strings.NewReader("until trader/4\nback\nforward\n")
	if output := p.exits(0, "planted"); strings.Count(output, e.ID()) != 2 {
		t.Errorf("the event that failed is not shown twice:\n%s", output)
	}
	program(t, "", "--record", dir, "--resume").exits(0)
	checkSame(t, reference, dir)
}

func TestThePromptGoesBothWays(t *testing.T) {
	t.Parallel()
	dir := recorded(t)
	p := program(t, "", "--replay", dir, "--step", "--at=9.9", "--json")
	p.Stdin = strings.NewReader("f 40\nback 40\nforward 40\nnonsense\ngo 25\nwatch trader/2\nuntil\nprint\ngo 30\n\nquit\nprint\n")
	lines := strings.Split(strings.TrimSpace(p.exits(0, `no command "nonsense"`, "the recording ends here")), "\n")
	if len(lines) != 85 || !reflect.DeepEqual(lines[:40], lines[41:81]) {
		t.Fatalf("%d lines, or the steps differ the second time:\n%s", len(lines), strings.Join(lines, "\n"))
	}
	var first, last, until struct {
		Event struct {
			Time time.Duration
			To   string
		}
		State testmodel.Trader
	}
	var printed moment
	check(t, errors.Join(json.Unmarshal([]byte(lines[0]), &first), json.Unmarshal([]byte(lines[39]), &last),
		json.Unmarshal([]byte(lines[82]), &until), json.Unmarshal([]byte(lines[83]), &printed)))
	if first.Event.Time >= 10*time.Second || last.Event.Time < 10*time.Second {
		t.Errorf("the steps, from %v to %v, were to pass a checkpoint", first.Event.Time, last.Event.Time)
	}
	if until.Event.To != "trader/2" || until.Event.Time < 25*time.Second || !reflect.DeepEqual(until.State, printed.State) {
		t.Errorf("until gave %+v, and print %+v", until, printed)
	}
}

func TestCheckCatchesWhatIsNotState(t *testing.T) {
	t.Parallel()
	big := map[int]bool{}
	for i := range 1000 {
		big[i] = true
	}
	for want, handle := range map[string]func(*sim.Context[int], *[]int){
		"it left [": func(_ *sim.Context[int], s *[]int) {
			for key := range big {
				*s = append(*s, key)
			}
		},
		"it sent ": func(c *sim.Context[int], _ *[]int) {
			time.Sleep(time.Millisecond)
			c.Send(0, 1, int(time.Now().UnixMicro()))
		},
		"the publication": func(c *sim.Context[int], _ *[]int) { big[-len(big)] = true; c.Publish("t", 1, len(big)) },
		"the text":        func(c *sim.Context[int], _ *[]int) { big[-len(big)] = true; c.Printf("%d", len(big)) },
	} {
		for _, atStart := range []bool{false, true} {
			model, start := sim.NewModel[int]("m", 0), handle
			if !atStart {
				start = func(c *sim.Context[int], _ *[]int) { c.Send(0, 1, 0) }
			}
			sim.Add(model, "e", 1, start, func(c *sim.Context[int], s *[]int, _ int) { handle(c, s) })
			_, err := sim.Run(t.Context(), model, sim.Options{End: 20, Check: true})
			if f, ok := errors.AsType[*sim.HandlerError](err); !ok || !errors.Is(err, sim.ErrNotRepeatable) || !strings.Contains(err.Error(), want) || (f.At.Time == 0) != atStart {
				t.Errorf("want %q, got %v", want, err)
			}
		}
	}
}

func TestImportsAreReplayedAndResumed(t *testing.T) {
	t.Parallel()
	url := testnet.Node(t)
	build := func() *sim.Model[testmodel.Note] {
		model := testmodel.Market{Traders: 4}.Model()
		for _, to := range []sim.ID{3, 0} {
			model.Import("in", to, func(_ string, data []byte) (testmodel.Note, error) {
				return testmodel.Note{Name: uint64(data[0]), Echo: true}, nil
			})
		}
		return model
	}
	fed := func(o sim.Options) (result *sim.Result) {
		o.Server, o.Expect = url, max(1, o.Nodes)+1
		var group errgroup.Group
		group.Go(func() (err error) {
			result, err = sim.Run(t.Context(), build(), o)
			return err
		})
		f, err := warpbus.Join(t.Context(), warpbus.Config{Server: url, Federation: "market", Name: "feed", Expect: o.Expect, PublishOnly: true})
		check(t, err)
		check(t, f.Start(t.Context()))
		for i := range 40 {
			check(t, f.Publish(t.Context(), time.Duration(1+i/2)*time.Second/2, "in", []byte{byte(i)}))
		}
		check(t, errors.Join(f.Resign(t.Context()), group.Wait()))
		return result
	}
	reference, dir := t.TempDir(), t.TempDir()
	want := fed(sim.Options{End: 9 * time.Second, Record: sim.Record{Dir: reference}})
	fed(sim.Options{End: 4 * time.Second, Mode: sim.Optimistic, Nodes: 2, Record: sim.Record{Dir: dir}})
	if got := fed(sim.Options{End: 9 * time.Second, Mode: sim.Conservative, Nodes: 3, Record: sim.Record{Dir: dir, Resume: true}}); got.Digest != want.Digest {
		t.Errorf("resumed as %+v, not %+v", got, want)
	}
	checkSame(t, reference, dir)
	r, err := checkpoint.Open(dir)
	check(t, err)
	defer r.Close()
	replay, err := sim.NewReplay(build(), r)
	check(t, err)
	defer replay.Close()
	check(t, replay.RunTo(t.Context(), sim.Forever))
	if digest, err := replay.Digest(); err != nil || digest != want.Digest {
		t.Errorf("run again as %s, %v; not %s", digest, err, want.Digest)
	}
}
