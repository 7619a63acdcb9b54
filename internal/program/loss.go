package program

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/internal/member"
)

// A PeerLoss says what a run does when another process is lost.
type PeerLoss uint8

// The policies. docs/failures.md has the manual.
const (
	Stop PeerLoss = iota
	Continue
	Wait
)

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
func Persist[R any](policy PeerLoss, record *Record, logger *slog.Logger, attempt func() (*R, error)) (*R, error) {
	switch {
	case policy > Wait:
		return nil, fmt.Errorf("%w: there is no %v", ErrBadOptions, policy)
	case policy == Wait && record.Dir == "":
		return nil, fmt.Errorf("%w: waiting for a lost process needs checkpoints to return to; give --record DIR", ErrBadOptions)
	}
	for {
		result, err := attempt()
		if policy != Wait || !errors.Is(err, member.ErrPeerLost) {
			return result, err
		}
		if logger != nil {
			logger.Warn("going back to the last checkpoint; start the lost process again with --resume", "cause", err)
		}
		record.Resume, record.ResumeAt = true, 0
	}
}
