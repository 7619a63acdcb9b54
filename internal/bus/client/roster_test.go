package client

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/warpbus/warpbus/internal/bus/roster"
)

func TestFoundersThenLateMembers(t *testing.T) {
	r := newRig(t)
	a := r.join("a", 2)
	r.expectRoster(a, false, "a")
	_ = r.refused("b", 3, ErrExpectMismatch)
	_ = r.refused("a", 2, ErrDuplicateName)
	b, err := r.enter(r.ctx, "test", roster.Entry{Name: "b", Start: -time.Hour}, 2)
	r.is(err, nil)
	c := r.join("c", 0)
	if roll := r.expectRoster(a, true, "a", "b", "c"); b.Self().Late || !c.Self().Late || roll.Origin != -time.Hour {
		t.Errorf("the roster is %+v", roll)
	}
}

// joinAtOnce returns the sessions that were given, and checks the refusals.
func (r *rig) joinAtOnce(count, expect int, name func(int) string, refusal error) []*Session {
	sessions := make([]*Session, count)
	var group sync.WaitGroup
	for i := range sessions {
		group.Go(func() {
			var err error
			if sessions[i], err = r.tryJoin(name(i), expect); err != nil && !errors.Is(err, refusal) {
				r.Error(err)
			}
		})
	}
	group.Wait()
	return slices.DeleteFunc(sessions, func(s *Session) bool { return s == nil })
}

func TestConcurrentJoinsAgree(t *testing.T) {
	r := newRig(t)
	sessions := r.joinAtOnce(16, 10, strconv.Itoa, nil)
	ids, founders := map[uint32]bool{}, 0
	for _, session := range sessions {
		roll, err := session.Roster(r.ctx)
		if r.is(err, nil); !roll.Started || len(roll.Members) != 16 || !slices.Contains(roll.Members, session.Self()) {
			t.Fatalf("%+v sees %+v", session.Self(), roll)
		}
		if ids[session.Self().ID] = true; !session.Self().Late {
			founders++
		}
	}
	if len(ids) != 16 || founders != 10 {
		t.Errorf("%d IDs and %d founders", len(ids), founders)
	}
}

func TestOneOfManyGetsAName(t *testing.T) {
	if sessions := newRig(t).joinAtOnce(8, 3, func(int) string { return "a" }, ErrDuplicateName); len(sessions) != 1 {
		t.Errorf("%d members have the name", len(sessions))
	}
}

func TestUncountedMemberWaitsForTheFounders(t *testing.T) {
	r := newRig(t)
	brief, cancel := context.WithTimeout(r.ctx, 100*time.Millisecond)
	defer cancel()
	_, err := r.enter(brief, "test", roster.Entry{Name: "late"}, 0)
	r.is(err, context.DeadlineExceeded)

	joined := make(chan error)
	go func() { _, err := r.tryJoin("late", 0); joined <- err }()
	a := r.join("a", 2)
	r.join("b", 2)
	r.is(<-joined, nil)
	r.expectRoster(a, true, "a", "b", "late")
}

func TestCrashBeforeTheStartDoesNotCount(t *testing.T) {
	r := newRig(t)
	a := r.join("a", 3)
	r.join("b", 3).crash()
	r.join("c", 3)
	r.expectRoster(a, false, "a", "c")
	r.join("b", 3)
	r.expectRoster(a, true, "a", "c", "b")
}

func TestCrashedRunIsReplaced(t *testing.T) {
	r := newRig(t)
	old := r.join("a", 1)
	old.crash()
	a := r.join("a", 2)
	if r.expectRoster(a, false, "a"); a.Run() == old.Run() {
		t.Error("the old run goes on")
	}
}

func TestNameIsFreeAfterLeaving(t *testing.T) {
	r := newRig(t)
	a, first := r.join("a", 2), r.join("b", 2)
	r.is(first.leave(), nil)
	second := r.join("b", 2)
	roll := r.expectRoster(a, true, "a", "b")
	if second.Self().ID == first.Self().ID || roll.Dropped(first.Self().ID) {
		t.Errorf("the roster is %+v", roll)
	}
	r.is(errors.Join(a.leave(), second.leave()), nil)
	r.expectRoster(r.join("b", 5), false, "b")
}

func TestNameAfterACrashInMidRun(t *testing.T) {
	r := newRig(t)
	a := r.join("a", 2)
	b := r.join("b", 2)
	watcher := roster.Entry{Name: "watcher", Expendable: true}
	first, err := r.enter(r.ctx, "test", watcher, 0)
	r.is(err, nil)
	_ = r.refused("watcher", 0, ErrDuplicateName)
	first.crash()
	_, err = r.enter(r.ctx, "test", watcher, 0)
	r.is(err, nil)
	r.expectRoster(a, true, "a", "b", "watcher")

	// The run cannot go on without b, so its return begins another.
	b.crash()
	again := r.join("b", 2)
	if r.expectRoster(again, false, "b"); again.Run() == a.Run() {
		t.Error("the old run goes on")
	}
}

func TestMemberThatWasStruckOffIsTold(t *testing.T) {
	r := newRig(t)
	a := r.join("a", 2)
	r.overwrite(a, "")
	_, err := a.Roster(r.ctx)
	r.is(err, ErrFenced)
}

// A founder that is in the roster without knowing it would fail the whole run.
func TestCancelledJoinLeavesNoEntry(t *testing.T) {
	r := newRig(t)
	watcher, err := nats.Connect(r.url)
	r.is(err, nil)
	defer watcher.Close()
	for i := range 30 {
		federation := strconv.Itoa(i)
		a, err := r.enter(r.ctx, federation, roster.Entry{Name: "a"}, 2)
		r.is(err, nil)
		ctx, cancel := context.WithCancel(r.ctx)
		_, err = watcher.Subscribe("$KV."+rosterBucket+"."+federation, func(*nats.Msg) { cancel() })
		r.is(errors.Join(err, watcher.Flush()), nil)
		if _, err := r.enter(ctx, federation, roster.Entry{Name: "b"}, 2); err != nil {
			r.expectRoster(a, false, "a")
		} else {
			r.expectRoster(a, true, "a", "b")
		}
	}
}

func TestRosterThatOutgrowsAMessage(t *testing.T) {
	r := newRigWith(t, &server.Options{JetStream: true, MaxPayload: 4096})
	for i := range 20 {
		if _, err := r.tryJoin(strings.Repeat("x", 250)+strconv.Itoa(i), 100); err != nil {
			if errors.Is(err, ErrNoServer) || !strings.Contains(err.Error(), "max_payload") {
				t.Errorf("got error %v", err)
			}
			return
		}
	}
	t.Error("twenty long names fitted in 4,096 bytes")
}

func TestMembersOfAnotherVersionAreRefusedByName(t *testing.T) {
	r := newRig(t)
	old := r.join("old", 2)
	r.overwrite(old, fmt.Sprintf(`{"version":1,"run":7,"expect":2,"last_id":1,"members":[{"id":1,"name":"old","role":3,"nonce":%d}]}`, old.Self().Nonce))
	if err := r.refused("new", 2, roster.ErrVersion); !strings.Contains(err.Error(), `"old" takes part with wire version 1, and this program has 2`) {
		t.Errorf("got error %v", err)
	}
	// What a crash has left of such a run is in nobody's way.
	old.crash()
	a := r.join("old", 2)
	r.expectRoster(a, false, "old")

	r.overwrite(a, `{"version":3,"wire":3,"members":{"unknown":"form"}}`)
	_ = r.refused("new", 2, roster.ErrVersion)
}

func TestADroppedMemberCanChangeNothing(t *testing.T) {
	r := newRig(t)
	a, b := r.join("a", 2), r.join("b", 2)
	_, err := a.Edit(r.ctx, func(roll *roster.Roster) bool { return roll.Accuse(b.Self().ID) })
	r.is(err, nil)
	_, err = b.Edit(r.ctx, func(roll *roster.Roster) bool { return roll.Accuse(a.Self().ID) })
	r.is(err, ErrFenced)
	r.is(b.leave(), ErrFenced)
	r.expectRoster(a, true, "a")
}
