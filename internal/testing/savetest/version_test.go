package savetest

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

var write = flag.String("write", "", "make the fixture of this version of saves")

// exchange has two federates send each other messages and, with objects, hand one over, all
// for after a save at 2 s. It returns what each gets after that.
func exchange(t *testing.T, dir string, configure func(*warpbus.Config) (objects bool)) (got [2][]string) {
	t.Helper()
	url, ctx, names := testnet.Node(t), t.Context(), []string{"ann", "bob"}
	var group errgroup.Group
	for i, name := range names {
		group.Go(func() error {
			cfg := warpbus.Config{Server: url, Federation: "fixture", Name: name, Expect: 2, Lookahead: time.Second, Tape: checkpoint.Restore(filepath.Join(dir, name), "")}
			objects := configure(&cfg)
			fed, err := warpbus.Join(ctx, cfg)
			if err != nil {
				return err
			}
			defer fed.Close()
			_, _, restored := fed.Restored()
			if !restored || !objects {
				_, err = fed.Subscribe("t")
			}
			if err = errors.Join(err, fed.Start(ctx)); err == nil && !restored {
				if objects {
					o, _ := fed.Register(ctx, time.Second, "t", "ship", nil)
					err = o.Transfer(ctx, 4*time.Second, names[1-i])
				}
				err = errors.Join(err, fed.Publish(ctx, 3*time.Second, "t", nil), second(fed.Advance(ctx, 2*time.Second)), second(fed.Save(ctx, "two", nil)))
			}
			events, failure := fed.Advance(ctx, 4*time.Second)
			for _, e := range events {
				got[i] = append(got[i], fmt.Sprint(e.Time, " ", e.Kind, " ", e.From))
			}
			return errors.Join(err, failure)
		})
	}
	if err := group.Wait(); err != nil {
		t.Fatal(err)
	}
	return got
}

func second[T any](_ T, err error) error { return err }

func TestSavesOfEveryVersionAreRestored(t *testing.T) {
	for version, want := range map[string][]string{"1": {"3s message bob"}, "2": {"3s message bob", "4s acquired bob", "4s entered bob"}} {
		fixture, dir := filepath.Join("testdata", "version-"+version), t.TempDir()
		configure := func(cfg *warpbus.Config) bool {
			cfg.RestoreObjects = version != "1"
			return cfg.RestoreObjects
		}
		if *write != "" && *write != version {
			continue
		}
		if *write == version {
			exchange(t, fixture, configure)
		}
		if err := os.CopyFS(dir, os.DirFS(fixture)); err != nil {
			t.Fatal(err)
		}
		if got := exchange(t, dir, configure); !slices.Equal(got[0], want) || len(got[1]) != len(want) {
			t.Errorf("version %s: got %q, want %q", version, got, want)
		}
	}
}

func TestASaveIsRestoredWithTheSettingThatItWasMadeWith(t *testing.T) {
	for _, objects := range []bool{false, true} {
		dir := t.TempDir()
		exchange(t, dir, func(cfg *warpbus.Config) bool { cfg.RestoreObjects = objects; return objects })
		_, err := warpbus.Join(t.Context(), warpbus.Config{
			Server: testnet.Node(t), Federation: "fixture", Name: "ann", Expect: 2, Lookahead: time.Second,
			Tape: checkpoint.Restore(filepath.Join(dir, "ann"), ""), RestoreObjects: !objects,
		})
		if !errors.Is(err, warpbus.ErrConfig) {
			t.Errorf("got %v", err)
		}
	}
}

func TestASaveThatIsNotWholeIsRefused(t *testing.T) {
	for name, other := range map[string]func(context.Context, *warpbus.Federate) error{
		"with objects": func(ctx context.Context, f *warpbus.Federate) error { return second(f.Save(ctx, "s", nil)) },
		"gives up": func(ctx context.Context, f *warpbus.Federate) error {
			ctx, cancel := context.WithCancel(ctx)
			defer cancel()
			go func() {
				for f.Status().WaitsFor == "" && ctx.Err() == nil {
					time.Sleep(time.Millisecond)
				}
				cancel()
			}()
			return errors.Join(second(f.Save(ctx, "s", nil)), f.Close())
		},
	} {
		var feds [2]*warpbus.Federate
		var group errgroup.Group
		url, ctx := testnet.Node(t), t.Context()
		for i := range feds {
			fed, err := warpbus.Join(ctx, warpbus.Config{
				Server: url, Federation: "f", Name: fmt.Sprint(i), Expect: 2, Tape: checkpoint.Record(t.TempDir()), RestoreObjects: i == 1 && name == "with objects",
			})
			if feds[i] = fed; err != nil {
				t.Fatal(err)
			}
			defer fed.Close()
			group.Go(func() error { return fed.Start(ctx) })
		}
		if err := group.Wait(); err != nil {
			t.Fatal(err)
		}
		if group.Go(func() error { return other(ctx, feds[1]) }); name == "gives up" {
			_ = group.Wait()
		}
		if _, err := feds[0].Save(ctx, "s", nil); !errors.Is(err, warpbus.ErrSyncMismatch) || group.Wait() == nil {
			t.Errorf("if the other saves and %s: %v", name, err)
		}
	}
}
