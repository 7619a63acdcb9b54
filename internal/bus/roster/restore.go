package roster

import (
	"slices"
	"time"
)

const (
	// settling is how long a restored roster stays open for a member of which the others
	// had not heard: time to reconnect and to read.
	settling = 2500 * time.Millisecond
	// A restored roster skips so many IDs and serial numbers, which a member that comes back
	// later still may have used.
	skippedIDs, skippedSerials = 1 << 10, 1 << 20
	// mostUnheard bounds the members that each one pings meanwhile.
	mostUnheard = 32
)

// Restoring marks a roster that the store had lost, and that the members are putting back.
//
// Each has a copy, and the copies are states of one history, so the newest wins. Nothing is
// decided until every member in it has been heard or is dead.
type Restoring struct {
	Heard []uint32 `json:"heard"`
}

// A restoration is one member's part in that.
type restoration struct {
	active  bool
	since   time.Duration
	unheard []Entry
}

// restore acts on a reading that is missing, older than the member's copy, or being restored.
// If the reading was merely stale, its write fails.
func (k *Keeper) restore(r *reading) action {
	now, act := k.store.env.Now(), keep
	if r.blank || r.Serial < k.latest.Serial {
		restoring := r.Restoring
		if k.news = restoring == nil; k.news {
			restoring = &Restoring{}
		}
		*r, act = reading{Roster: k.latest.Clone()}, write
		r.Restoring = restoring
	} else {
		if r.Serial > k.latest.Serial {
			k.latest = r.Clone()
			k.latest.Restoring = nil
		}
		if !k.restoration.active {
			k.restoration = restoration{active: true, since: now}
		}
	}
	if !r.Has(k.self.ID) {
		k.adopt(&k.latest)
		return keep
	}
	if !slices.Contains(r.Restoring.Heard, k.self.ID) {
		r.Restoring.Heard, act = append(r.Restoring.Heard, k.self.ID), write
	}
	if k.departure != nil {
		k.leaving = true
		r.Leave(k.self.ID, *k.departure)
		return write
	}
	unheard := slices.DeleteFunc(slices.Clone(r.Members), func(e Entry) bool { return slices.Contains(r.Restoring.Heard, e.ID) })
	k.restoration.unheard = unheard[:min(len(unheard), mostUnheard)]
	if !k.restoration.active || now-k.restoration.since < settling {
		k.Refresh(Tick)
		return act
	}
	// The dead count as heard, and are struck off afterwards like any others.
	for _, e := range unheard {
		if k.dead(e) {
			r.Restoring.Heard, act = append(r.Restoring.Heard, e.ID), write
		}
	}
	if slices.ContainsFunc(unheard, func(e Entry) bool { return !k.dead(e) }) {
		return act
	}
	r.Restoring, r.LastID, r.Serial, k.news = nil, r.LastID+skippedIDs, r.Serial+skippedSerials, true
	return write
}
