package recordtest

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

// A script is a federate's program. It tells what it sees.
type script func(ctx context.Context, f *warpbus.Federate, name string, tell func(...any)) error

func perform(ctx context.Context, cfg warpbus.Config, s script) (story []string, err error) {
	cfg.Federation, cfg.Expect, cfg.Lookahead = "taped", 2, time.Second
	f, err := warpbus.Join(ctx, cfg)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	err = s(ctx, f, cfg.Name, func(words ...any) { story = append(story, fmt.Sprintln(words...)) })
	if err == nil {
		err = f.Resign(ctx)
	}
	return story, err
}

var cast = []string{"ann", "bob"}

// together runs a script as both federates.
func together(t *testing.T, url string, s script, tape func(name string) warpbus.Tape) (stories [2][]string, err error) {
	t.Helper()
	var group errgroup.Group
	for i, name := range cast {
		group.Go(func() (err error) {
			stories[i], err = perform(t.Context(), warpbus.Config{Server: url, Name: name, Tape: tape(name)}, s)
			return err
		})
	}
	return stories, group.Wait()
}

// everything makes every kind of call.
func everything(greeting string) script {
	return func(ctx context.Context, f *warpbus.Federate, name string, tell func(...any)) error {
		here := warpbus.Region{ddm.Span("x", 0, 5)}
		sub, err := f.Subscribe("t", here)
		if err = errors.Join(err, f.Start(ctx)); err != nil {
			return err
		}
		area, _ := f.NewArea("t.area", here)
		ticket, _ := f.Schedule(ctx, 9*time.Second, "t", []byte("never"))
		ship, err := f.Register(ctx, time.Second, "t.ship", "ship", warpbus.Attributes{"flag": []byte(name)}, here)
		if err != nil {
			return err
		}
		listening, _ := f.Listening("t", here)
		tell(f.Members(), listening, errors.Is(f.Publish(ctx, 0, "t", nil), warpbus.ErrTooEarly), f.Floor(), ship.ID())
		err = errors.Join(f.Send(ctx, "t", []byte("untimed")), area.Publish(ctx, time.Second, []byte(greeting)), ticket.Retract(),
			ship.Update(ctx, 2*time.Second, warpbus.Attributes{"speed": {0xFF}}), sub.Move(), f.SetLookahead(2*time.Second),
			ship.Transfer(ctx, 3*time.Second, cast[1-slices.Index(cast, name)]))
		if err != nil {
			return err
		}
		for e, err := range f.Events(ctx) {
			tell(e.Time, e.Kind, e.From, e.Topic, string(e.Data), f.Now())
			if o := e.Object; o != nil {
				if tell(o.ID, o.Attributes, o.Regions); o.Owned != nil {
					tell(o.Owned.ID(), o.Owned.Delete(ctx, f.Floor()))
				}
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
}

func TestAFederateIsRunAloneAgainstItsRecording(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	record := func(name string) warpbus.Tape { return checkpoint.Record(filepath.Join(dir, name)) }
	stories, err := together(t, testnet.Node(t), everything("hello"), record)
	check(t, err)
	alone := warpbus.Config{Name: "ann", Tape: checkpoint.Replay(filepath.Join(dir, "ann"))}
	again, err := perform(t.Context(), alone, everything("hello"))
	if story := strings.Join(again, ""); err != nil || !slices.Equal(again, stories[0]) || !strings.Contains(story, "acquired") || !strings.Contains(story, "[bob] true true") {
		t.Errorf("%v; live:\n%s\nalone:\n%s", err, stories[0], again)
	}
	if _, err := perform(t.Context(), alone, everything("hullo")); !errors.Is(err, warpbus.ErrDiverged) || !strings.Contains(err.Error(), `for 1s in [x=0:5] with "hullo"`) {
		t.Errorf("changed code gives %v", err)
	}
	if alone.Name = "bob"; !errors.Is(second(perform(t.Context(), alone, nil)), checkpoint.ErrOtherRun) {
		t.Error("bob has replayed ann's recording")
	}
	if alone.Tape = record("bob"); !errors.Is(second(perform(t.Context(), alone, nil)), checkpoint.ErrExists) {
		t.Error("a recording was to be overwritten")
	}

	r, err := checkpoint.Open(filepath.Join(dir, "ann"))
	check(t, err)
	defer r.Close()
	var got []string
	for e, err := range r.Events(checkpoint.Filter{Sent: true, Topic: "t.area"}) {
		check(t, err)
		got = append(got, r.Describe(&e))
	}
	if want := []string{"1s  publish  ann  on t.area  hello", "1s  message  bob -> ann  on t.area  hello"}; !slices.Equal(got, want) || !r.Summary().Finished {
		t.Errorf("the recording has %q", got)
	}
}

func second[T any](_ T, err error) error { return err }

// counting sends its sum for up to 4 s ahead each second, and saves every fourth.
func counting(end time.Duration) script {
	return func(ctx context.Context, f *warpbus.Federate, name string, tell func(...any)) error {
		sum := int(name[0])
		if _, state, ok := f.Restored(); ok {
			sum, _ = strconv.Atoi(string(state))
		}
		err := errors.Join(second(f.Subscribe("t", warpbus.Region{ddm.Span("x", 0, 2)})), f.Start(ctx))
		for err == nil && f.Now() < end {
			data := []byte(strconv.Itoa(sum))
			ticket, _ := f.Schedule(ctx, f.Now()+6*time.Second, "t", data)
			err = errors.Join(ticket.Retract(), f.Publish(ctx, f.Floor()+time.Duration(sum%7)*time.Second/2, "t", data, warpbus.Region{ddm.At("x", 1)}))
			events, failed := f.Advance(ctx, f.Now()+time.Second)
			for _, e := range events {
				n, _ := strconv.Atoi(string(e.Data))
				sum = (sum*31 + n + int(e.Time/time.Millisecond)) % 1_000_003
			}
			tell(f.Now(), f.Floor(), len(events), sum)
			if err = errors.Join(err, failed); err == nil && f.Now()%(4*time.Second) == 0 {
				_, err = f.Save(ctx, f.Now().String(), []byte(strconv.Itoa(sum)))
			}
		}
		return err
	}
}

func TestAFederationIsSavedAndRestored(t *testing.T) {
	t.Parallel()
	url, dir := testnet.Node(t), t.TempDir()
	restore := func(ann, bob string) func(string) warpbus.Tape {
		return func(name string) warpbus.Tape {
			return checkpoint.Restore(filepath.Join(dir, name), map[string]string{"ann": ann, "bob": bob}[name])
		}
	}
	whole, err := together(t, url, counting(15*time.Second), func(name string) warpbus.Tape { return checkpoint.Record(filepath.Join(dir, "whole", name)) })
	check(t, err)
	for _, leg := range []struct {
		label    string
		from, to int
	}{{"", 0, 10}, {"", 8, 13}, {"", 12, 15}, {"4s", 4, 15}} {
		stories, err := together(t, url, counting(time.Duration(leg.to)*time.Second), restore(leg.label, leg.label))
		check(t, err)
		for i := range cast {
			if want := whole[i][leg.from:leg.to]; !slices.Equal(stories[i], want) {
				t.Fatalf("%+v: %s saw\n%s, not\n%s", leg, cast[i], stories[i], want)
			}
		}
	}
	checkSame(t, filepath.Join(dir, "whole", "bob"), filepath.Join(dir, "bob"))
	alone, err := perform(t.Context(), warpbus.Config{Name: "bob", Tape: checkpoint.Replay(filepath.Join(dir, "bob"))}, counting(15*time.Second))
	if err != nil || !slices.Equal(alone, whole[1][4:]) {
		t.Errorf("the restored federate, alone, saw %s and %v", alone, err)
	}
	if _, err := together(t, url, counting(time.Minute), restore("noon", "noon")); !errors.Is(err, checkpoint.ErrNotRecorded) {
		t.Errorf("an unknown label gives %v", err)
	}
	if _, err := together(t, url, counting(time.Minute), restore("4s", "8s")); !errors.Is(err, warpbus.ErrSyncMismatch) {
		t.Errorf("different saves give %v", err)
	}
	// That attempt has cost no save.
	stories, err := together(t, url, counting(15*time.Second), restore("", ""))
	if err != nil || !slices.Equal(stories[0], whole[0][12:]) {
		t.Errorf("afterwards: %s, %v", stories[0], err)
	}
}

func TestAFederatesFormat1StillReplays(t *testing.T) {
	t.Parallel()
	const fixture = "../../../checkpoint/testdata/format-1-federate"
	story, err := perform(t.Context(), warpbus.Config{Name: "ann", Tape: checkpoint.Replay(fixture)}, counting(5*time.Second))
	check(t, err)
	r, err := checkpoint.Open(fixture)
	check(t, err)
	defer r.Close()
	state, err := r.State(r.Checkpoints()[0], 0)
	if err != nil || len(story) != 5 || !strings.HasSuffix(story[3], " "+string(state)+"\n") {
		t.Errorf("the save has %q, %v; and the story is %s", state, err, story)
	}
}
