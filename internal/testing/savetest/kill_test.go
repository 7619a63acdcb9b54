package savetest

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"os/exec"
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

const asSector = "WARPBUS_TEST_SECTOR"

var sectors = []string{"s0", "s1", "s2", "s3", "s4", "late"}

func TestMain(m *testing.M) {
	if os.Getenv(asSector) == "" {
		os.Exit(m.Run())
	}
	if err := sector(os.Args[1], os.Args[2], os.Args[3], os.Args[4] == "hang"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// sector flies aircraft, hands them on, moves its radar and radios ahead. All that it does depends
// on all that it has seen, and it saves only a number.
func sector(url, dir, name string, hangs bool) error {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	cfg := warpbus.Config{
		Server: url, Federation: "air", Name: name, Expect: 5, Lookahead: time.Second, PeerTimeout: time.Minute,
		Tape: checkpoint.Restore(filepath.Join(dir, name), ""), RestoreObjects: true,
	}
	if name == "late" {
		cfg.Expect, cfg.Start = 0, 2*time.Second
	}
	fed, err := warpbus.Join(ctx, cfg)
	if err != nil {
		return err
	}
	defer fed.Close()
	_, state, restored := fed.Restored()
	sum, _ := strconv.Atoi(string(state))
	if !restored {
		sum = len(name) + slices.Index(sectors, name)
		_, err = fed.Subscribe("air", warpbus.Region{ddm.Span("x", 0, 5)})
	}
	if err = errors.Join(err, fed.Start(ctx), fed.Await(ctx, "late")); err != nil {
		return err
	}
	handle := func(events []warpbus.Event, err error) error {
		for _, e := range events {
			line := fmt.Sprintln(int(fed.Now().Seconds()), e.Time, e.Kind, e.From, string(e.Data))
			if o := e.Object; o != nil {
				line = fmt.Sprintln(strings.TrimSpace(line), o.ID, o.Attributes, o.Regions)
			}
			fmt.Print(line)
			sum = (sum*31 + int(crc32.ChecksumIEEE([]byte(line)))) % 1_000_003
		}
		return err
	}
	for err == nil && fed.Now() < 16*time.Second {
		err = errors.Join(act(ctx, fed, sum), handle(fed.Advance(ctx, fed.Now()+time.Second)))
		if err == nil && fed.Now()%(4*time.Second) == 0 {
			_, err = fed.Save(ctx, fed.Now().String(), []byte(strconv.Itoa(sum)), sectors...)
		}
		if hangs && fed.Now() == 10*time.Second {
			fmt.Println("hanging")
			<-ctx.Done()
		}
	}
	return err
}

func act(ctx context.Context, fed *warpbus.Federate, sum int) error {
	x, soon := float64(sum%10), fed.Floor()+time.Duration(sum%5)*time.Second
	place, value := warpbus.Region{ddm.At("x", x)}, warpbus.Attributes{"sum": fmt.Append(nil, sum)}
	_, err := fed.Register(ctx, fed.Floor(), "air.jet", fed.Now().String(), value, place)
	err = errors.Join(err, fed.Subscriptions()[0].Move(warpbus.Region{ddm.Span("x", x-3, x+3)}), fed.Publish(ctx, soon, "air.radio", value["sum"], place))
	for i, jet := range fed.Objects() {
		switch (sum + i) % 4 {
		case 0:
			// Handing an object to oneself is refused, and so is a time before the other has entered.
			if refused := jet.Transfer(ctx, max(soon, 3*time.Second), sectors[(sum/7+i)%len(sectors)]); !errors.Is(refused, warpbus.ErrState) {
				err = errors.Join(err, refused)
			}
		case 1:
			err = errors.Join(err, jet.Update(ctx, fed.Floor(), value, place))
		}
	}
	return err
}

// fly runs the six, and returns what each has printed. If they are to be killed, that is once one
// has reached 10 s.
func fly(t *testing.T, url, dir string, killed bool) [][]string {
	t.Helper()
	ctx, kill := context.WithCancel(t.Context())
	defer kill()
	var group errgroup.Group
	printed := make([][]string, len(sectors))
	for i, name := range sectors {
		cmd := exec.CommandContext(ctx, os.Args[0], url, dir, name, map[bool]string{true: "hang"}[killed && i == 2])
		var stderr strings.Builder
		cmd.Env, cmd.Stderr = append(os.Environ(), asSector+"=1"), &stderr
		out, err := cmd.StdoutPipe()
		if err = errors.Join(err, cmd.Start()); err != nil {
			t.Fatal(err)
		}
		group.Go(func() error {
			for lines := bufio.NewScanner(out); lines.Scan(); {
				if printed[i] = append(printed[i], lines.Text()); lines.Text() == "hanging" {
					kill()
				}
			}
			if err := cmd.Wait(); err != nil && ctx.Err() == nil {
				kill()
				return fmt.Errorf("%s: %w: %s", name, err, &stderr)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		t.Fatal(err)
	}
	return printed
}

func TestSixProcessesAreKilledAndGoOnAsIfUnbroken(t *testing.T) {
	t.Parallel()
	url, dir := testnet.Node(t), t.TempDir()
	unbroken := fly(t, url, t.TempDir(), false)
	fly(t, url, dir, true)
	for i, got := range fly(t, testnet.Node(t), dir, false) {
		want := slices.DeleteFunc(unbroken[i], func(line string) bool {
			now, _ := strconv.Atoi(strings.Fields(line)[0])
			return now <= 8
		})
		if text := strings.Join(got, "\n"); !slices.Equal(got, want) || !strings.Contains(text, "acquired") {
			t.Errorf("%s printed\n%s\nwant\n%s", sectors[i], text, strings.Join(want, "\n"))
		}
	}
}
