package modeltest

import (
	"slices"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/internal/checkpoint/tape"
)

// coverage counts what the seeds have reached, so that no rule goes untried.
type coverage map[string]int

var rareCases = []string{
	"kind 0", "kind 2", "kind 3", "kind 4", "kind 5", "kind 6", "kind 7", "retracted true", "retracted false",
	"refined", "merged", "resent", "dropped", "partitions", "delays", "syncs", "untimed", "grant held back", "read after all had left",
	"late", "late at a stated start", "returned", "returned with another origin", "too late: the", "too late: this", "too late: members",
	"transfer at the floor", "transfer to one that had left before", "request refused", "heir cannot own", "subscription changed during an advance",
	"finished and went on", "finished twice", "finished behind a hub", "ended",
	"cancelled wait of kind 0", "cancelled wait of kind 2", "cancelled wait of kind 3",
	`lost: stopped with "planted \"fault\""`, `lost: stopped before the start with "planted \"fault\""`, "lost: left before the start",
	"restored a late member", "restored events of one that had left", "restored a retraction", "restored a replica", "restored a change",
	"restored a move to come", "restored without objects", "part missing", "outsider after a restore",
}

func (c coverage) note(name string, reached bool) {
	if reached {
		c[name]++
	}
}

func (c coverage) add(n *fakeNode) {
	for _, line := range n.log {
		if _, rest, ok := strings.Cut(line, " kind "); ok {
			c["kind "+rest[:1]]++
		} else if strings.HasPrefix(line, "retracted") {
			c[line]++
		}
	}
	stats, finished := n.member.Stats(), slices.Index(n.log, "finished")
	_, dropped := n.end.Verdict()
	c.note("refined", stats.Refined > 0)
	c.note("merged", stats.Merges > 0)
	c.note("resent", n.end.Mesh.Stats().FramesResent > 0)
	c.note("dropped", dropped)
	c.note("partitions", n.net.Faults.Partitions > 0)
	c.note("delays", n.net.Faults.Delayed > 0)
	c.note("syncs", n.syncs > 0)
	c.note("untimed", len(n.heard) > 0)
	c.note("late", n.late && n.begin.Time > 0)
	c.note("late at a stated start", n.late && n.begun && n.federation.plot == statedJoins)
	c.note("returned", n.returns && n.begun)
	c.note("returned with another origin", n.origin() != n.name)
	c.note("finished and went on", finished >= 0 && finished < len(n.log)-1)
	c.note("finished twice", stats.Finishes > 1)
	c.note("finished behind a hub", stats.Finishes > 0 && stats.Merges > 0 && n.role.Regulates())
	c.note("ended", n.net.Roster().History.End != nil)
}

func (c coverage) addPart(p *part) {
	for _, m := range p.Members {
		c.note("restored events of one that had left", m.Gone && len(m.Inbox) > 0)
		c.note("restored a retraction", slices.ContainsFunc(m.Inbox, func(h tape.Held) bool { return h.Kind == tape.HeldRetraction }))
	}
	c.note("restored a late member", p.program.late)
	c.note("restored a replica", len(p.Replicas) > 0)
	c.note("restored a change", len(p.Changes) > 0)
	c.note("restored a move to come", slices.ContainsFunc(p.Subscriptions, func(s tape.Subscription) bool { return len(s.Moves) > 1 }))
	c.note("restored without objects", !p.Objects)
}

func (c coverage) check(t *testing.T) {
	t.Helper()
	for _, name := range rareCases {
		if t.Logf("%8d %s", c[name], name); c[name] == 0 {
			t.Errorf("no seed reached %q", name)
		}
	}
}
