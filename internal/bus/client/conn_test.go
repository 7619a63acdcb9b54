package client

import (
	"context"
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/warpbus/warpbus/internal/bus/roster"
)

func TestServerWithoutJetStream(t *testing.T) {
	if err := newRigWith(t, &server.Options{}).refused("a", 1, ErrNoServer); !strings.Contains(err.Error(), "JetStream") {
		t.Errorf("got error %v", err)
	}
}

func TestDenied(t *testing.T) {
	r := newRigWith(t, &server.Options{JetStream: true, Users: []*server.User{
		{Username: "all", Password: "secret"},
		{Username: "mute", Password: "secret", Permissions: &server.Permissions{Publish: &server.SubjectPermission{Deny: []string{">"}}}},
	}})
	address := strings.TrimPrefix(r.url, "nats://")
	for user, want := range map[string]error{"all:secret": nil, "all:wrong": ErrDenied, "mute:secret": ErrDenied} {
		r.url = "nats://" + user + "@" + address
		_ = r.refused("a", 1, want)
	}
}

func TestUnreadableCredentialsAreNotAMissingServer(t *testing.T) {
	r := newRig(t)
	path := filepath.Join(t.TempDir(), "absent.creds")
	_, err := Join(r.ctx, Options{Server: r.url, Credentials: Credentials{File: path}}, "test", roster.Entry{Name: "a"}, roster.Terms{Expect: 1})
	if !errors.Is(err, os.ErrNotExist) || errors.Is(err, ErrNoServer) || !strings.Contains(err.Error(), path) {
		t.Errorf("got error %v", err)
	}
}

func TestErrorsShowNoPassword(t *testing.T) {
	for _, url := range []string{
		"nats://user:secret@host:1", "secret@host:1", "nats://first:1,user:secret@host:1", "nats://user:secret,x@host:1",
		"nats://user:secret@first:1, nats://user:x@secret@host:1",
	} {
		for _, cause := range []error{errors.New("parse " + url), nats.ErrAuthorization} {
			if text := connectError(t.Context(), url, cause).Error(); strings.Contains(text, "secret") || !strings.Contains(text, "host:1") {
				t.Errorf("%s gives %q", url, text)
			}
		}
	}
}

func TestHandshakeCanBeCancelled(t *testing.T) {
	mute, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer mute.Close()
	r := rigAt(t, mute.Addr().String())
	ctx, cancel := context.WithCancel(r.ctx)
	defer cancel()
	joined := make(chan error)
	go func() { _, err := r.enter(ctx, "test", roster.Entry{Name: "a"}, 1); joined <- err }()
	c, err := mute.Accept()
	r.is(err, nil)
	defer c.Close()
	cancel()
	r.is(<-joined, context.Canceled)
}

func TestFramesKeepOneOrderAndStayInTheirFederation(t *testing.T) {
	r := newRig(t)
	session := func(federation, name string) *Session {
		s, err := r.enter(r.ctx, federation, roster.Entry{Name: name}, 2)
		r.is(err, nil)
		return s
	}
	listen := func(s *Session) <-chan string {
		heard := make(chan string, 300)
		frames, err := s.Listen()
		r.is(errors.Join(err, s.conn.current.Load().Flush()), nil)
		go func() {
			for f, ok := frames.Next(); ok; f, ok = frames.Next() {
				heard <- f.Sender + string(f.Bytes)
			}
		}()
		return heard
	}
	sender, heard := session("x", "a.b"), listen(session("x", "c"))
	stranger := session("*", ">")
	overheard := listen(stranger)
	for i := range 200 {
		sender.Transmit(sender.Subject([]string{"data", "null"}[i%2], "c"), []byte{byte(i)})
	}
	for i := range 200 {
		if got, want := <-heard, "a=2Eb"+string([]byte{byte(i)}); got != want {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
	stranger.Transmit(stranger.Subject("data", "=3E"), []byte(" itself"))
	if got := <-overheard; got != "=3E itself" {
		t.Errorf("another federation heard %q", got)
	}
}
