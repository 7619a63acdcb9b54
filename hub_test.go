package warpbus_test

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
)

// Members of so large a federation hear only from their hub, and do not ask all why they wait.
func TestALargeFederationNamesAMemberThatStallsAndThenFallsSilent(t *testing.T) {
	t.Parallel()
	const size, last = 36, 60
	r, lines := newRig(t, size), make(logLines, 1)
	proxy := testnet.NewProxy(t, r.url)
	for i := range size {
		cfg := warpbus.Config{Lookahead: 1, PeerTimeout: 5 * time.Second}
		switch i {
		case 7:
			cfg.Logger = slog.New(slog.NewJSONHandler(lines, nil))
		case size - 1:
			cfg.Server = proxy.URL()
		}
		r.join(fmt.Sprint("m", i), cfg)
	}
	r.start()
	r.each(func(i int, fed *warpbus.Federate) (err error) {
		for now := warpbus.Time(1); err == nil && (i < size-1 || now <= last); now++ {
			_, err = fed.Advance(r.ctx, now)
		}
		if i < size-1 {
			if !errors.Is(err, warpbus.ErrPeerLost) || !strings.Contains(err.Error(), `"m35`) || fed.Now() != last {
				return fmt.Errorf("m%d stopped at %v with: %w", i, fed.Now(), err)
			}
			return nil
		}
		defer proxy.SetDown(true)
		for line := ""; !strings.Contains(line, `"msg":"\"m35\" holds up `) && err == nil; {
			select {
			case line = <-lines:
			case <-r.ctx.Done():
				err = fmt.Errorf("the last line logged is %q", line)
			}
		}
		return err
	})
	if nulls := r.feds[7].Stats().NullMessages; nulls > last*(size-1)/2 {
		t.Errorf("a spoke has sent %d null messages", nulls)
	}
}
