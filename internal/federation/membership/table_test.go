package membership

import (
	"errors"
	"slices"
	"testing"

	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/timemgr"
)

func TestCallsAreCheckedAgainstPhaseAndRole(t *testing.T) {
	table := New(roster.Identity{ID: 1, Name: "a", Role: roster.Receives})
	expect := func(parts roster.Role, want error) {
		t.Helper()
		if err := table.Check(parts); !errors.Is(err, want) {
			t.Errorf("in phase %d: got %v, want %v", table.Phase(), err, want)
		}
	}
	expect(roster.Receives, ErrState)
	table.Enter(Running)
	expect(roster.Receives, nil)
	expect(roster.Publishes, ErrRole)
	table.End(nil)
	expect(roster.Receives, ErrResigned)
}

func TestANameMeansItsLatestMember(t *testing.T) {
	table := New(roster.Identity{ID: 1, Name: "a", Role: roster.Publishes})
	again, first := table.Add(roster.Identity{ID: 3, Name: "b", Role: roster.Receives}), table.Add(roster.Identity{ID: 2, Name: "b", Role: roster.Receives})
	table.Remove(first, Resigned)
	if _, err := table.Find("b"); !errors.Is(err, ErrUnknownMember) {
		t.Errorf("before it has started: %v", err)
	}
	again.SetReady(timemgr.At(5))
	if p, _ := table.Find("b"); p != again || table.Receivers() != 1 || !slices.Equal(table.Departed(), []uint32{2}) {
		t.Errorf("found %+v, of %d receivers", p, table.Receivers())
	}
}
