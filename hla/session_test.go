package hla

import (
	"crypto/tls"
	"errors"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/warpbus/warpbus/hla/internal/fedpro"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// pair returns a federate that sends pings, and one that receives them.
func pair(t *testing.T, r *RTI) (a, b *client, ping args) {
	t.Helper()
	a, b = join(t, r, "a"), join(t, r, "b")
	ping = a.interaction("Ping")
	a.do("publishInteractionClass", ping)
	b.do("subscribeInteractionClass", ping)
	return a, b, ping
}

// resume opens a new socket, and sends again what the RTI lacks of the frames from number first on.
func (c *client) resume(r *RTI, first fedpro.Number) fedpro.Number {
	c.tb.Helper()
	c.attach(dialSocket(c.tb, r))
	c.write(fedpro.Frame{Number: fedpro.None, Session: c.id, Type: fedpro.Resume}.Append(nil, uint32(c.received), uint32(first)))
	status := c.read()
	if status.Word(0) == fedpro.StatusOK {
		c.write(slices.Concat(c.history[status.Word(1)+1-first:]...))
	}
	return status.Word(0)
}

func TestCutSocketsLoseAndDoubleNothing(t *testing.T) {
	r := start(t, Config{})
	a, b, ping := pair(t, r)
	first := map[*client]fedpro.Number{a: a.sent + 1, b: b.sent + 1}
	a.history, b.history = [][]byte{}, [][]byte{}
	random := rand.New(rand.NewPCG(1, 1))
	const count = 300
	for i := range count {
		ping.Tag = []byte(strconv.Itoa(i))
		frame := a.frame(fedpro.Call, fedpro.AppendCall(nil, "sendInteraction", &ping))
		cut := []*client{a, b, nil, nil}[random.IntN(4)]
		if cut == a {
			frame = frame[:random.IntN(len(frame)+1)]
		}
		if a.write(frame); cut != nil {
			if random.IntN(2) == 0 { // or else the RTI still thinks the old socket good
				check(t, cut.conn.Close())
			}
			same(t, cut.resume(r, first[cut]), fedpro.StatusOK)
		}
		if i%10 == 9 {
			for range 10 {
				a.response()
			}
			b.step()
		}
	}
	got := b.take()
	same(t, len(got), count)
	for i, callback := range got {
		same(t, string(callback.Tag), strconv.Itoa(i))
	}
}

func TestAFederateThatIsGoneIsResignedByItsDirective(t *testing.T) {
	r := start(t, Config{ResumeTimeout: 20 * time.Millisecond})
	for _, action := range []uint32{service.Delete, service.NoAction} {
		a, b := join(t, r, "a"), join(t, r, "b")
		a.keepTime(1)
		b.keepTime(1)
		v := shared(a, b, "Fuel")
		a.do("setAutomaticResignDirective", args{Number: action})
		b.do("timeAdvanceRequest", at(v, 9))
		check(t, a.conn.Close())
		b.await(map[uint32]service.Kind{service.Delete: service.Remove, service.NoAction: service.RequestAssumption}[action])
		b.await(service.Grant)
		same(t, a.resume(r, 1), fedpro.NoSuchSession)
		b.write(b.frame(fedpro.Terminate, nil))
		same(t, b.step().Type, fedpro.Terminated)
	}
}

func TestASilentSocketIsClosed(t *testing.T) {
	r := start(t, Config{SilenceTimeout: time.Hour})
	a := join(t, r, "a")
	r.mu.Lock()
	r.checkSocket(r.sessions[a.id].socket, r.now()+time.Hour+1)
	r.unlock(true)
	if _, err := a.next(); err == nil {
		t.Fatal("the socket is open")
	}
	same(t, a.resume(r, a.sent+1), fedpro.StatusOK)
}

func TestAMalformedFrameEndsOnlyItsSession(t *testing.T) {
	r := start(t, Config{})
	a, b, ping := pair(t, r)
	for reason, bytes := range map[string]func(*client) []byte{
		"a frame of 4294967295 bytes": func(*client) []byte { return []byte(strings.Repeat("\xff", 24)) },
		"out of place":                func(c *client) []byte { return c.frame(fedpro.Callback, nil) },
		"unexpected EOF":              func(c *client) []byte { return c.frame(fedpro.Call, []byte{0x0a, 9}) },
		"came after":                  func(c *client) []byte { c.sent++; return c.frame(fedpro.Heartbeat, nil) },
		"another session":             func(c *client) []byte { c.id = a.id; return c.frame(fedpro.Heartbeat, nil) },
	} {
		c := join(t, r, "c")
		if c.write(bytes(c)); !strings.Contains(c.await(service.ConnectionLost).Text, reason) {
			t.Errorf("no word of %q", reason)
		}
		a.do("sendInteraction", ping)
		b.expect(service.Receive)
	}
	a.write(a.frame(fedpro.Call, []byte{0xfa, 0x7f, 0})) // a call from a later edition
	_, exception := a.response()
	same(t, exception, service.RTIinternalError)
}

func TestPasswordsTLSAndLimits(t *testing.T) {
	if _, err := Start(t.Context(), Config{Listen: "0.0.0.0:0"}); !errors.Is(err, ErrExposed) {
		t.Error(err)
	}
	web := httptest.NewTLSServer(nil) // for its certificate
	web.Close()
	r := start(t, Config{Password: "x", MaxSessions: 2, TLS: &tls.Config{Certificates: web.TLS.Certificates}})
	trust := &tls.Config{RootCAs: web.Client().Transport.(*http.Transport).TLSClientConfig.RootCAs, ServerName: "127.0.0.1"}
	open := func(version uint32, want fedpro.Number) *client {
		c, status := greet(t, tls.Client(dialSocket(t, r), trust), version)
		same(t, status, want)
		return c
	}
	open(2, fedpro.BadVersion)
	a, b := open(1, fedpro.StatusOK), open(1, fedpro.StatusOK)
	open(1, fedpro.OutOfResources)
	a.refused(service.Unauthorized, "connect", args{})
	a.refused(service.Unauthorized, "connectWithCredentials", args{Type: "HLAplainTextPassword", Tag: []byte("\x00\x00\x00\x01\x00y")})
	a.refused(service.NotConnected, "listFederationExecutions", args{})
	a.do("connectWithCredentials", args{Type: "HLAplainTextPassword", Tag: []byte("\x00\x00\x00\x01\x00x")})

	const evolved = "API.version=IEEE 1516-2010\n"
	b.refused("ConnectionFailed", "connectWithConfiguration", args{Text: evolved})
	b.do("connectWithConfiguration", args{Text: evolved + "password=x"})
	for size, want := range map[int]service.Exception{1: service.ErrorReadingFOM, 2000: "ErrorReadingFDD"} {
		b.refused(want, "createFederationExecution", args{Federation: "f", Modules: []service.Module{module("a.xml", strings.Repeat("<", size))}})
	}
	b.do("createFederationExecutionWithModules", args{Federation: "f"})
	b.do("joinFederationExecution", args{Federation: "f"})
	b.do("flushQueueRequest", args{})
	b.expect(service.Grant)
	a.do("joinFederationExecution", args{Federation: "f"})
	root := b.class("ObjectRoot", "privilegeToDelete")
	a.do("publishObjectClassAttributes", root)
	a.do("registerObjectInstance", root)
	b.do("subscribeObjectClassAttributes", root)
	for _, discovery := range b.take() {
		same(t, discovery.Federate, 0) // as its FOM does not ask for the producer
	}
	check(t, r.Close())
	a.await(service.ConnectionLost)
}

const smallQueue = 10_000

func TestASlowFederateSlowsItsSendersAndNotTime(t *testing.T) {
	a, b, ping := pair(t, start(t, Config{QueueBytes: smallQueue}))
	ping.Tag = make([]byte, smallQueue)
	a.do("sendInteraction", ping)
	a.do("timeAdvanceRequest", at(ping, 1))
	ping.Tag = nil
	a.post("sendInteraction", ping)
	a.expect(service.Grant) // a heartbeat is answered, and the call is not
	b.mute = true
	b.expect(service.Receive)
	b.write(b.frame(fedpro.CallbackResponse, nil, uint32(b.received-1)))
	a.response()
	b.expect(service.Receive)
}

func TestAStalledFederateIsResigned(t *testing.T) {
	a, b, ping := pair(t, start(t, Config{QueueBytes: smallQueue, StallTimeout: 20 * time.Millisecond}))
	ping.Tag, b.mute = make([]byte, smallQueue), true
	a.do("sendInteraction", ping)
	a.do("sendInteraction", ping)
	if reason := b.await(service.ConnectionLost).Text; !strings.Contains(reason, `held up "a"`) {
		t.Error(reason)
	}
}

func TestFederatesThatFillEachOthersQueuesGoOn(t *testing.T) {
	a, b, ping := pair(t, start(t, Config{QueueBytes: smallQueue}))
	b.do("publishInteractionClass", ping)
	a.do("subscribeInteractionClass", ping)
	ping.Tag, a.mute, b.mute = make([]byte, smallQueue/2), true, true
	for range 2 {
		a.do("sendInteraction", ping)
		b.do("sendInteraction", ping)
	}
	a.post("sendInteraction", ping)
	a.take()
	b.do("sendInteraction", ping)
}

func TestWhatWaitsForTimeHasALimit(t *testing.T) {
	a, b, ping := pair(t, start(t, Config{QueueBytes: smallQueue}))
	a.keepTime(1)
	b.keepTime(1)
	b.do("timeAdvanceRequest", at(ping, 5))
	ping.Tag = make([]byte, 3*smallQueue)
	a.do("sendInteractionWithTime", at(ping, 5))
	a.do("sendInteractionWithTime", at(ping, 5))
	a.refused(service.RTIinternalError, "sendInteractionWithTime", at(ping, 5))
	a.do("timeAdvanceRequest", at(ping, 5))
	b.expect(service.Receive, service.Receive, service.Grant)
}

// TestRandomCallsBreakNothing makes every call with arguments that are small enough to be often right.
func TestRandomCallsBreakNothing(t *testing.T) {
	names := slices.DeleteFunc(fedpro.Calls(), func(name string) bool { return strings.HasPrefix(name, "createFederation") || savesOrRestores(name) })
	for seed := range uint64(2) {
		r, random := start(t, Config{}), rand.New(rand.NewPCG(seed, 0))
		clients := []*client{join(t, r, "a"), join(t, r, "b"), join(t, r, "c")}
		model := r.executions["f"].Model()
		ship := model.Objects.Find("Vehicle.Ship")
		near := func(h handle, n uint32) handle { return h - handle(random.Uint32N(n)) }
		attribute := func() handle { return ship.Members[random.IntN(len(ship.Members))].Handle }
		var object, region, retraction handle = 4, 4, 2
		for step := range 15000 {
			c, name := clients[random.IntN(3)], names[random.IntN(len(names))]
			a := args{
				Federation: "f", Name: strconv.Itoa(random.IntN(4)), Names: []string{"1"}, Flag: random.IntN(3) > 0, Number: random.Uint32N(5),
				Federate: near(4, 4), Object: near(object, 3), Region: near(region, 3), Retraction: near(retraction, 2), Transport: near(2, 3),
				Class: []handle{ship.Handle, ship.Handle, ship.Parent.Handle, 1}[random.IntN(4)], Interaction: near(handle(len(model.Interactions.All)), 4),
				Member: attribute(), Dimension: near(4, 2), Range: service.Range{Lower: random.Uint32N(3), Upper: 3}, Time: float(float64(step/500 + random.IntN(4))),
			}
			a.Set = []handle{a.Member}
			a.Pairs, a.Values = []service.Pair{{Attributes: a.Set, Regions: []handle{a.Region}}}, values("v", a.Member)
			switch {
			case name == "createRegion":
				a.Set = []handle{a.Dimension}[:random.IntN(2)]
			case strings.Contains(name, "Interaction") && strings.Contains(name, "Region"), strings.HasPrefix(name, "commit"):
				a.Set, a.Values = []handle{a.Region}, nil
			case strings.Contains(name, "Interaction"):
				a.Set, a.Values = []handle{a.Interaction}, nil
			case strings.HasPrefix(name, "resign") && random.IntN(10) > 0, strings.HasPrefix(name, "unpublish") && random.IntN(3) > 0, name == "destroyFederationExecution":
				continue
			}
			c.post(name, a)
			result, exception := c.response()
			if exception == service.RTIinternalError && name != "setSendServiceReportsToFileSwitch" {
				t.Fatalf("seed %d: %s: %s", seed, name, result.Text)
			}
			object, region, retraction, c.callbacks = max(object, result.Object), max(region, result.Region), max(retraction, result.Retraction), nil
		}
	}
}
