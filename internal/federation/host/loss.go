package host

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/bus/roster"
)

// checkSilence gives up on the peers that have been silent for too long. In a
// tolerant federation they are only suspected, as the fault may be this member's.
func (h *Host) checkSilence() {
	timeout := h.cfg.PeerTimeout
	if timeout <= 0 {
		return
	}
	if h.suspects != nil {
		for _, id := range h.silent(timeout) {
			h.suspects[id] = true
		}
		timeout *= 3 // for a peer that answers pings, and yet whose link is dead
	}
	for _, id := range h.silent(timeout) {
		why := fmt.Sprintf("nothing has come from it for %v", timeout)
		if !h.session.Connected() {
			why += ", and this federate has lost the server"
		}
		h.lose(id, why)
		h.react()
	}
}

// silent leaves out the peers that have all from a member that has resigned: they
// have no more to say to it.
func (h *Host) silent(timeout time.Duration) []uint32 {
	return slices.DeleteFunc(h.mesh.Silent(timeout), func(id uint32) bool { return h.member.Err() != nil && h.mesh.Queued(id) == 0 })
}

func (h *Host) lose(id uint32, why string) {
	h.cutOff(id)
	if err := h.member.Lose(id, why); h.lost == nil {
		h.lost = err
	}
	h.member.Progress()
}

// lockingMember is the member, for a goroutine that does not hold the lock.
type lockingMember struct{ *Host }

func (w lockingMember) Freeze(id uint32) roster.Testimony {
	w.mu.Lock()
	defer w.mu.Unlock()
	defer w.react()
	w.cutOff(id)
	return w.member.Freeze(id)
}

func (w lockingMember) Expel(id uint32, verdict roster.Testimony) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.cutOff(id)
	w.member.Expel(id, verdict)
	w.react()
}

func (w lockingMember) Deserted(d roster.Desertion) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.member.Deserted(d)
	w.react()
}

// watchRoster takes a tolerant member's part in the cases of lost ones, until ctx
// ends or the member finds that it has been dropped itself.
func (h *Host) watchRoster(ctx context.Context) {
	var accused []uint32
	for h.session.AwaitNotice(ctx) == nil {
		h.mu.Lock()
		suspects := slices.Collect(maps.Keys(h.suspects))
		clear(h.suspects)
		accused = append(accused, h.member.Accused()...)
		h.mu.Unlock()

		dead, err := h.session.Dead(ctx, suspects)
		var stored roster.Roster
		if err == nil {
			stored, err = h.session.Edit(ctx, func(r *roster.Roster) (changed bool) {
				for _, id := range slices.Concat(accused, dead) {
					changed = r.Accuse(id) || changed
				}
				return r.Testify(h.session.Self(), lockingMember{h}) || changed
			})
		}
		switch {
		case ctx.Err() != nil:
		case err == nil:
			accused = nil
			stored.Pronounce(lockingMember{h})
		case len(suspects)+len(accused) > 0 || errors.Is(err, client.ErrFenced):
			h.Fail(err)
			return
		}
	}
}
