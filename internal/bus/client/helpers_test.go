package client

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"go.uber.org/goleak"

	"github.com/warpbus/warpbus/internal/bus/roster"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A rig is one federation on a server of its own.
type rig struct {
	*testing.T
	ctx context.Context
	url string
}

func rigAt(t *testing.T, url string) *rig {
	t.Helper()
	// The limit only turns a hang into a failure.
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	return &rig{t, ctx, url}
}

func newRig(t *testing.T) *rig {
	t.Helper()
	return newRigWith(t, &server.Options{JetStream: true})
}

// newRigWith has a server with an operator's own settings.
func newRigWith(t *testing.T, o *server.Options) *rig {
	t.Helper()
	t.Parallel()
	o.Host, o.Port, o.NoSigs, o.StoreDir = "127.0.0.1", server.RANDOM_PORT, true, t.TempDir()
	s, err := server.NewServer(o)
	if err != nil {
		t.Fatal(err)
	}
	s.Start()
	t.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the server has not started")
	}
	return rigAt(t, s.ClientURL())
}

func (r *rig) enter(ctx context.Context, federation string, self roster.Entry, expect int) (*Session, error) {
	self.Timeout = time.Second
	session, err := Join(ctx, Options{Server: r.url}, federation, self, roster.Terms{Expect: expect})
	if err == nil {
		r.Cleanup(session.crash)
	}
	return session, err
}

func (r *rig) tryJoin(name string, expect int) (*Session, error) {
	return r.enter(r.ctx, "test", roster.Entry{Name: name}, expect)
}

func (r *rig) join(name string, expect int) *Session {
	r.Helper()
	session, err := r.tryJoin(name, expect)
	r.is(err, nil)
	return session
}

func (r *rig) refused(name string, expect int, want error) error {
	r.Helper()
	_, err := r.tryJoin(name, expect)
	r.is(err, want)
	return err
}

func (r *rig) is(err, want error) {
	r.Helper()
	if !errors.Is(err, want) {
		r.Fatalf("got error %v, want %v", err, want)
	}
}

// crash leaves the member's entry behind in the roster.
func (s *Session) crash() { s.Close() }

func (s *Session) leave() error {
	left := make(chan error, 1)
	s.run(func() { s.keeper.Leave(roster.Departure{Clean: true}, func(err error) { left <- err }) })
	defer s.Close()
	return <-left
}

// overwrite changes a roster behind its members' backs.
func (r *rig) overwrite(s *Session, value string) {
	r.Helper()
	for {
		_, revision, err := s.store.get(r.ctx)
		r.is(err, nil)
		if err := s.store.put(r.ctx, append([]byte(nil), value...), revision); !errors.Is(err, roster.ErrConflict) {
			r.is(err, nil)
			return
		}
	}
}

func (r *rig) expectRoster(session *Session, started bool, want ...string) roster.Roster {
	r.Helper()
	roll, err := session.Roster(r.ctx)
	r.is(err, nil)
	var got []string
	for _, e := range roll.Members {
		got = append(got, e.Name)
	}
	if roll.Started != started || !slices.Equal(got, want) {
		r.Fatalf("the roster has %q and started is %v, want %q and %v", got, roll.Started, want, started)
	}
	return roll
}
