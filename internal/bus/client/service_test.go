package client

import (
	"bytes"
	"context"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/warpbus/warpbus/internal/bus/names"
)

func (r *rig) service(name string) *Service {
	r.Helper()
	service, err := OpenService(r.ctx, Options{Server: r.url}, name)
	r.is(err, nil)
	r.Cleanup(service.Close)
	return service
}

func TestServiceHasOneServerAndKeepsToItsName(t *testing.T) {
	r := newRig(t)
	echo := func(question []byte, answer func([]byte)) { answer(append(question, '!')) }
	server, caller := r.service("a.*"), r.service("a.*")
	r.is(server.Serve(r.ctx, echo), nil)
	r.is(server.conn.current.Load().Flush(), nil)
	if answer, err := caller.Ask(r.ctx, []byte("hi"), time.Minute); err != nil || string(answer) != "hi!" {
		t.Fatalf("got %q, %v", answer, err)
	}
	r.is(r.service("a.*").Serve(r.ctx, echo), ErrDuplicateName)

	_, err := r.service("a.b").Ask(r.ctx, []byte("hi"), 10*time.Millisecond)
	r.is(err, ErrNoAnswer)
	_, err = OpenService(r.ctx, Options{Server: r.url}, "")
	r.is(err, names.ErrBadName)

	server.Close()
	ctx, cancel := context.WithTimeout(r.ctx, 20*time.Millisecond)
	defer cancel()
	_, err = caller.Ask(ctx, []byte("hi"), time.Hour)
	r.is(err, context.DeadlineExceeded)
	caller.Close()
	<-caller.conn.broken.Done()
	_, err = caller.Ask(r.ctx, []byte("hi"), time.Hour)
	r.is(err, ErrNoServer)
}

func TestAnAnswerLargerThanAMessage(t *testing.T) {
	r := newRigWith(t, &server.Options{MaxPayload: 1024})
	service, err := OpenService(r.ctx, Options{Server: r.url}, "large")
	r.is(err, nil)
	defer service.Close()
	r.is(service.Serve(r.ctx, func(question []byte, answer func([]byte)) { answer(bytes.Repeat(question, 1000)) }), nil)
	answer, err := service.Ask(r.ctx, []byte("0123456"), time.Minute)
	if r.is(err, nil); !bytes.Equal(answer, bytes.Repeat([]byte("0123456"), 1000)) {
		t.Errorf("got %d bytes that differ", len(answer))
	}
}
