package member

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/checkpoint/tape"
	"github.com/warpbus/warpbus/internal/federation/membership"
	"github.com/warpbus/warpbus/internal/federation/syncpoint"
)

// A save takes three synchronisation points, none of which moves the clock. After the first all
// are there, and each stops sending changes to its objects. After the second, all that they have
// sent has arrived, and each takes its snapshot. After the third, all snapshots are stored.
type saving struct {
	label    string
	with     []string
	step     int
	peers    []*membership.Peer // those that take part
	objects  bool
	snapshot *tape.Snapshot
}

const (
	gathering = iota
	flushing
	storing
)

func (s *saving) point() string {
	if s.objects && s.step == gathering {
		return "full " + s.label
	}
	return [...]string{"save ", "take ", "kept "}[s.step] + s.label
}

// Save begins a wait for the others to take part in a save, after which Snapshot has the member's
// part. label is the same for all. A wait that was withdrawn is taken up again.
func (m *Member) Save(label string, with []string, objects bool) error {
	if err := m.checkIdle(); err != nil {
		return err
	}
	if m.queue.Ready() > 0 {
		return fmt.Errorf("%w: a cancelled advance has events to return; repeat it before Save", membership.ErrState)
	}
	if m.saving == nil || m.saving.label != label {
		m.setSaving(&saving{label: label, with: with, objects: objects})
	}
	if m.saving.step == storing {
		m.stop(nil)
		return nil
	}
	return m.arrive(m.saving.point(), with)
}

// Snapshot is the member's part of the save in hand, or nil.
func (m *Member) Snapshot() *tape.Snapshot {
	if m.saving == nil {
		return nil
	}
	return m.saving.snapshot
}

// Saved begins a wait until all have stored their parts.
func (m *Member) Saved() error {
	if err := m.checkIdle(); err != nil {
		return err
	}
	if m.saving == nil || m.saving.step != storing {
		return fmt.Errorf("%w: another call has advanced the federate during a save", membership.ErrState)
	}
	return m.arrive(m.saving.point(), m.saving.with)
}

func (m *Member) setSaving(s *saving) {
	m.saving = s
	m.Objects.Suspend(s != nil && s.step != gathering)
}

// stepSave is for when all have reached the save's present point, or have gone.
func (m *Member) stepSave(err error) {
	s, arrived := m.saving, m.points.Arrived()
	if m.points.Pass(); err != nil {
		err = fmt.Errorf("%w; all save with one label, at one time, and set RestoreObjects alike", err)
	}
	if i := slices.IndexFunc(s.peers, func(p *membership.Peer) bool { return !slices.Contains(arrived, p) }); i >= 0 {
		err = fmt.Errorf("%w: %q has left before its part of the save was stored", syncpoint.ErrMismatch, s.peers[i].Name)
	}
	switch {
	case err != nil || s.step == storing:
		m.setSaving(nil)
		m.end(err)
	case s.step == gathering:
		s.step, s.peers, m.wait = flushing, arrived, wait{}
		m.setSaving(s)
		if err := m.arrive(s.point(), s.with); err != nil {
			m.setSaving(nil)
			m.end(err)
		}
	default:
		s.step, s.peers = storing, arrived
		s.snapshot = m.snapshot(s)
		m.stop(nil)
	}
}

func (m *Member) snapshot(s *saving) *tape.Snapshot {
	peers := slices.Concat([]*membership.Peer{m.members.Self}, s.peers)
	parts := len(peers)
	for p := range m.members.All() {
		if p.Gone() && p.Ready() {
			peers = append(peers, p)
		}
	}
	slices.SortStableFunc(peers[parts:], func(a, b *membership.Peer) int { return cmp.Compare(a.ID, b.ID) })
	numbers := map[*membership.Peer]int{}
	for i, p := range peers {
		numbers[p] = i + 1
	}
	index := func(p *membership.Peer) int { return numbers[p] - 1 }

	m.extendHorizon()
	to := &tape.Snapshot{
		Token: fmt.Sprintf("%s in run %x", s.label, m.cfg.Run), Floor: m.Floor(), Horizon: m.time.Horizon(), End: m.history.Ends(),
		Finished: m.finished.at, Finishes: m.finished.count, Seq: m.Publisher.NextSeq(), Objects: s.objects,
	}
	for i, p := range peers {
		saved := tape.Member{Name: p.Name, Role: uint8(p.Role), Late: p.Late, Start: p.Start(), Gone: i >= parts}
		if last, _ := p.Time.Last(); saved.Gone {
			saved.Left, saved.Dropped, saved.Now, saved.Floor = p.Left(), p.Exit() == membership.Dropped, last.Now, last.Floor
		}
		for e := range p.Inbox.All {
			held := tape.Held{At: e.At, Seq: e.Seq, Topic: e.Value.Topic, Data: e.Value.Data, To: -1}
			if entity, is := e.Value.Action.(*entityMessage); is {
				held.Entity = entity.event.From
			} else if e.Value.Retraction {
				held.Kind = tape.HeldRetraction
			} else if e.Value.Action != nil && (!m.scope.SaveAction(e.Value.Action, &held, index) || (!s.objects && held.Kind == tape.HeldUpdate)) {
				continue
			}
			saved.Inbox = append(saved.Inbox, held)
		}
		to.Members = append(to.Members, saved)
	}
	if s.objects {
		m.scope.Save(to, m.Now(), index)
		m.Objects.Save(to, index)
		to.Origins, to.ManyOrigins = slices.Clone(m.history.Origins), m.history.ManyOrigins
	}
	return to
}
