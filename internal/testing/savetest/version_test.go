package savetest

import (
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

func TestASaveWithoutObjectsCannotBringThemBack(t *testing.T) {
	dir := t.TempDir()
	exchange(t, dir, func(*warpbus.Config) bool { return false })
	_, err := warpbus.Join(t.Context(), warpbus.Config{
		Federation: "fixture", Name: "ann", Expect: 2, Lookahead: time.Second, Tape: checkpoint.Restore(filepath.Join(dir, "ann"), ""), RestoreObjects: true,
		Server: testnet.Node(t),
	})
	if !errors.Is(err, warpbus.ErrConfig) {
		t.Errorf("got %v", err)
	}
}
