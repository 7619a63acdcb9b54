package store

import (
	"sync"

	"github.com/cockroachdb/pebble/v2"
)

// A serialScheduler lets one compaction run at a time. Pebble's own has a goroutine that
// outlives a failed Open, and serves only to run more.
type serialScheduler struct {
	db pebble.DBForCompaction
	// granting is held while the database is called, which must not be under mu.
	granting sync.Mutex

	mu                       sync.Mutex
	running, refused, closed bool
}

func (s *serialScheduler) Register(_ int, db pebble.DBForCompaction) { s.db = db }

func (s *serialScheduler) Unregister() {
	s.granting.Lock()
	defer s.granting.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
}

func (s *serialScheduler) TrySchedule() (bool, pebble.CompactionGrantHandle) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.running || s.closed {
		s.refused = true
		return false, nil
	}
	s.running = true
	return true, s
}

// Done passes the turn to the compaction that waits, if any.
func (s *serialScheduler) Done() {
	s.granting.Lock()
	defer s.granting.Unlock()
	for first := true; s.keepTurn(first); first = false {
		if waiting, _ := s.db.GetWaitingCompaction(); waiting && s.db.Schedule(s) {
			return
		}
	}
}

// keepTurn gives the turn up, unless the database has asked for it since the last look.
func (s *serialScheduler) keepTurn(first bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.running, s.refused = (first || s.refused) && !s.closed, false
	return s.running
}

func (*serialScheduler) UpdateGetAllowedWithoutPermission()                {}
func (*serialScheduler) Started()                                          {}
func (*serialScheduler) MeasureCPU(pebble.CompactionGoroutineKind)         {}
func (*serialScheduler) CumulativeStats(pebble.CompactionGrantHandleStats) {}
