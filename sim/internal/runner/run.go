package program

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/warpbus/warpbus/checkpoint"
	"github.com/warpbus/warpbus/internal/federation/member"
)

// A PeerLoss says what a run does when another process is lost.
type PeerLoss uint8

// The policies. docs/failures.md has the manual.
const (
	Stop PeerLoss = iota
	Continue
	Wait
)

const rejoinPause = 200 * time.Millisecond

var lossNames = []string{"stop", "continue", "wait"}

// String is the policy's name on the command line.
func (p PeerLoss) String() string {
	if int(p) < len(lossNames) {
		return lossNames[p]
	}
	return fmt.Sprintf("policy %d", uint8(p))
}

// Set parses a policy's name.
func (p *PeerLoss) Set(name string) error {
	i := slices.Index(lossNames, strings.ToLower(name))
	if i < 0 {
		return fmt.Errorf("the policies are %s", strings.Join(lossNames, ", "))
	}
	*p = PeerLoss(i)
	return nil
}

// Persist calls attempt and, under Wait, calls it again from the last checkpoint
// for as long as it ends with the loss of a peer. attempt reads record.
func Persist[R any](ctx context.Context, policy PeerLoss, record *Record, logger *slog.Logger, attempt func() (*R, error)) (*R, error) {
	switch {
	case policy > Wait:
		return nil, fmt.Errorf("%w: there is no %v", ErrBadOptions, policy)
	case policy == Wait && record.Dir == "":
		return nil, fmt.Errorf("%w: waiting for a lost process needs checkpoints to return to; give --record DIR", ErrBadOptions)
	}
	logger = cmp.Or(logger, slog.New(slog.DiscardHandler))
	for told := false; ; {
		result, err := attempt()
		switch {
		case policy != Wait:
			return result, err
		case errors.Is(err, member.ErrPeerLost):
			logger.Warn("going back to the last checkpoint; start the lost process again with --resume", "cause", err)
			record.Resume, record.ResumeAt, told = true, 0, false
		case !record.Resume || !errors.Is(err, checkpoint.ErrInUse):
			return result, err
		case !told:
			// A process that shares the folder has yet to notice the loss.
			logger.Warn("waiting for the other processes to let go of the recording")
			told = true
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(rejoinPause):
		}
	}
}
