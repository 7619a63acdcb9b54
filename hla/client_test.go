package hla

import (
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/warpbus/warpbus/hla/internal/fedpro"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

type (
	args   = service.Args
	handle = service.Handle
)

const patience = time.Minute

// succeeded has the calls that some test has made with success.
var succeeded sync.Map

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func start(tb testing.TB, config Config) *RTI {
	tb.Helper()
	config.Listen = ":0"
	r, err := Start(tb.Context(), config)
	check(tb, err)
	tb.Cleanup(func() { check(tb, r.Close()) })
	return r
}

func testModules(tb testing.TB) []service.Module {
	tb.Helper()
	content, err := os.ReadFile("testdata/test.xml")
	check(tb, err)
	return []service.Module{{Name: "test.xml", Content: content}}
}

func float(t float64) service.Time { return service.Time(math.Float64bits(t)) }

// A client is a federate's end of a session. It reads only while a test waits.
type client struct {
	tb             testing.TB
	conn           net.Conn
	reader         *fedpro.Reader
	id             uint64
	sent, received fedpro.Number
	history        [][]byte // of the frames sent, from number 1
	callbacks      []service.Callback
	mute           bool // it answers no callback
	handle         handle
}

func (c *client) attach(conn net.Conn) {
	c.conn, c.reader = conn, fedpro.NewReader(conn)
	c.tb.Cleanup(func() { _ = conn.Close() })
}

func dialSocket(tb testing.TB, r *RTI) net.Conn {
	tb.Helper()
	conn, err := net.Dial("tcp", r.Address())
	check(tb, err)
	return conn
}

// greet starts a session, and returns the status.
func greet(tb testing.TB, conn net.Conn, version uint32) (*client, fedpro.Number) {
	tb.Helper()
	c := &client{tb: tb}
	c.attach(conn)
	c.write(fedpro.Frame{LastReceived: fedpro.None, Type: fedpro.NewSession}.Append(nil, version))
	status := c.read()
	c.id = status.Session
	return c, status.Word(0)
}

func dial(tb testing.TB, r *RTI) *client {
	tb.Helper()
	c, _ := greet(tb, dialSocket(tb, r), fedpro.Version)
	return c
}

// join makes a federate of the execution "f", which it creates if need be.
func join(tb testing.TB, r *RTI, name string) *client {
	tb.Helper()
	c := dial(tb, r)
	c.do("connect", args{})
	if _, e := c.try("createFederationExecutionWithModules", args{Federation: "f", Modules: testModules(tb)}); e != "" && e != service.FederationExecutionAlreadyExists {
		tb.Fatal(e)
	}
	c.handle = c.do("joinFederationExecutionWithName", args{Name: name, Type: "test", Federation: "f"}).Federate
	return c
}

func (c *client) write(b []byte) {
	c.tb.Helper()
	_, err := c.conn.Write(b)
	check(c.tb, err)
}

func (c *client) next() (fedpro.Frame, error) {
	_ = c.conn.SetReadDeadline(time.Now().Add(patience))
	return c.reader.Next(math.MaxInt32)
}

func (c *client) read() fedpro.Frame {
	c.tb.Helper()
	frame, err := c.next()
	check(c.tb, err)
	return frame
}

func (c *client) frame(t fedpro.Type, body []byte, words ...uint32) []byte {
	c.sent = c.sent.Next()
	b := fedpro.Frame{Number: c.sent, Session: c.id, LastReceived: c.received, Type: t, Body: body}.Append(nil, words...)
	if c.history != nil {
		c.history = append(c.history, b)
	}
	return b
}

// post makes a call without waiting.
func (c *client) post(name string, a args) {
	c.tb.Helper()
	c.write(c.frame(fedpro.Call, fedpro.AppendCall(nil, name, &a)))
}

// step reads one frame, and takes it if it is a callback.
func (c *client) step() fedpro.Frame {
	c.tb.Helper()
	frame := c.read()
	if frame.Number != c.received.Next() {
		c.tb.Fatalf("frame %d came after frame %d", frame.Number, c.received)
	}
	if c.received = frame.Number; frame.Type == fedpro.Callback {
		callback, err := fedpro.ParseCallback(frame.Body)
		check(c.tb, err)
		if c.callbacks = append(c.callbacks, callback); !c.mute && callback.Kind != service.ConnectionLost {
			c.write(c.frame(fedpro.CallbackResponse, []byte{0x0a, 0}, uint32(frame.Number)))
		}
	}
	return frame
}

func (c *client) response() (args, service.Exception) {
	c.tb.Helper()
	for {
		if frame := c.step(); frame.Type == fedpro.CallResponse {
			result, err := fedpro.ParseResponse(frame.Body[4:])
			if refusal, ok := errors.AsType[*service.Refusal](err); ok {
				return args{Text: refusal.Details}, refusal.Exception
			}
			check(c.tb, err)
			return result, ""
		}
	}
}

func (c *client) try(name string, a args) (args, service.Exception) {
	c.tb.Helper()
	c.post(name, a)
	result, exception := c.response()
	if exception == "" {
		succeeded.Store(name, true)
	}
	return result, exception
}

func (c *client) do(name string, a args) args {
	c.tb.Helper()
	result, exception := c.try(name, a)
	if exception != "" {
		c.tb.Fatalf("%s: %s: %s", name, exception, result.Text)
	}
	return result
}

// refused returns the exception's details.
func (c *client) refused(want service.Exception, name string, a args) string {
	c.tb.Helper()
	result, got := c.try(name, a)
	if got != want {
		c.tb.Fatalf("%s: got %q (%s), want %s", name, got, result.Text, want)
	}
	return result.Text
}

// take returns the callbacks that the RTI has sent so far: a heartbeat's answer follows them all.
func (c *client) take() (callbacks []service.Callback) {
	c.tb.Helper()
	c.write(c.frame(fedpro.Heartbeat, nil))
	for c.step().Type != fedpro.HeartbeatResponse {
		continue
	}
	callbacks, c.callbacks = c.callbacks, nil
	return callbacks
}

// expect checks the kinds of all callbacks since the last look, and returns them.
func (c *client) expect(kinds ...service.Kind) []service.Callback {
	c.tb.Helper()
	callbacks := c.take()
	var got []service.Kind
	for _, callback := range callbacks {
		got = append(got, callback.Kind)
	}
	if !slices.Equal(got, kinds) {
		c.tb.Fatalf("callbacks %q, want %q", got, kinds)
	}
	return callbacks
}

// await waits for a callback, and drops those before it.
func (c *client) await(kind service.Kind) service.Callback {
	c.tb.Helper()
	for {
		for len(c.callbacks) == 0 {
			c.step()
		}
		first := c.callbacks[0]
		if c.callbacks = c.callbacks[1:]; first.Kind == kind {
			return first
		}
	}
}

// class returns an object class with some of its attributes.
func (c *client) class(name, attributes string) args {
	c.tb.Helper()
	a := c.do("getObjectClassHandle", args{Name: name})
	for attribute := range strings.FieldsSeq(attributes) {
		a.Set = append(a.Set, c.do("getAttributeHandle", args{Class: a.Class, Name: attribute}).Member)
	}
	return a
}

func (c *client) interaction(name string) args {
	c.tb.Helper()
	return c.do("getInteractionClassHandle", args{Name: name})
}

// region commits one, given as dimensions' names with their bounds.
func (c *client) region(ranges map[string][2]uint32) handle {
	c.tb.Helper()
	var set []handle
	bounds := map[handle]service.Range{}
	for name, r := range ranges {
		d := c.do("getDimensionHandle", args{Name: name}).Dimension
		set, bounds[d] = append(set, d), service.Range{Lower: r[0], Upper: r[1]}
	}
	region := c.do("createRegion", args{Set: set}).Region
	for d, r := range bounds {
		c.do("setRangeBounds", args{Region: region, Dimension: d, Range: r})
	}
	c.do("commitRegionModifications", args{Set: []handle{region}})
	return region
}

func (c *client) keepTime(lookahead float64) {
	c.tb.Helper()
	c.do("enableTimeConstrained", args{})
	c.do("enableTimeRegulation", args{Time: float(lookahead)})
	c.expect(service.ConstraintEnabled, service.RegulationEnabled)
}

func values(data string, members ...handle) (all []service.Value) {
	for _, m := range members {
		all = append(all, service.Value{Member: m, Data: []byte(data)})
	}
	return all
}

// same compares as printed, so that nil is like empty.
func same[T any](tb testing.TB, got, want T) {
	tb.Helper()
	if g, w := fmt.Sprintf("%+v", got), fmt.Sprintf("%+v", want); g != w {
		tb.Fatalf("got  %s\nwant %s", g, w)
	}
}
