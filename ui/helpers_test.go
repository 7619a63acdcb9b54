package ui_test

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"net/url"
	"sync"
	"testing"
	"time"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/observe/mapview"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/agent"
	"github.com/warpbus/warpbus/ui"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// eventually waits until check has no complaint.
func eventually(tb testing.TB, check func() (complaint string)) {
	tb.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(25 * time.Millisecond) {
		if complaint := check(); complaint == "" {
			return
		} else if time.Now().After(deadline) {
			tb.Fatal(complaint)
		}
	}
}

func unless(holds bool, format string, args ...any) (complaint string) {
	if holds {
		return ""
	}
	return fmt.Sprintf(format, args...)
}

// A site is the address of a page, which can be asked what the page asks.
type site string

func serve(tb testing.TB, cfg ui.Config) site {
	tb.Helper()
	page, err := ui.Serve(tb.Context(), cfg)
	must(tb, err)
	tb.Cleanup(page.Close)
	return site(page.URL())
}

// get takes the names and values of a query in turn.
func (s site) get(ctx context.Context, route string, query ...any) (body []byte, err error) {
	values := url.Values{}
	for i := 0; i < len(query); i += 2 {
		values.Set(fmt.Sprint(query[i]), fmt.Sprint(query[i+1]))
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, string(s)+"api/"+route+"?"+values.Encode(), nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if body, err = io.ReadAll(response.Body); err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s", response.Status, body)
	}
	return body, err
}

func try[T any](ctx context.Context, s site, route string, query ...any) (answer T, err error) {
	body, err := s.get(ctx, route, query...)
	if err == nil {
		err = json.Unmarshal(body, &answer)
	}
	return answer, err
}

func ask[T any](tb testing.TB, s site, route string, query ...any) T {
	tb.Helper()
	answer, err := try[T](tb.Context(), s, route, query...)
	must(tb, err)
	return answer
}

type picture struct {
	Note   string
	Late   []string
	Layers []struct {
		Member, Label     string
		Kind              mapview.Kind
		Total             int
		Keys, Coordinates []byte
	}
}

type mark struct {
	member, label string
	key           uint64
	at            []float64
}

func (p picture) marks(kind mapview.Kind) (marks []mark, total int) {
	for _, l := range p.Layers {
		if l.Kind != kind {
			continue
		}
		total += l.Total
		for i := range len(l.Keys) / 8 {
			m, words := mark{member: l.Member, label: l.Label, key: binary.LittleEndian.Uint64(l.Keys[8*i:])}, len(l.Coordinates)/len(l.Keys)
			for j := range words {
				m.at = append(m.at, math.Float64frombits(binary.LittleEndian.Uint64(l.Coordinates[8*(i*words+j):])))
			}
			marks = append(marks, m)
		}
	}
	return marks, total
}

// awaitMarks waits until a live map has so many of a kind, and returns those that it shows.
func awaitMarks(tb testing.TB, s site, kind mapview.Kind, least int) (marks []mark) {
	tb.Helper()
	eventually(tb, func() string {
		p, err := try[picture](tb.Context(), s, "map")
		var total int
		marks, total = p.marks(kind)
		return unless(total >= least, "%d of kind %s, want %d; %v", total, kind, least, err)
	})
	return marks
}

type detail struct {
	Kind, Name, Member, State string
	SentTo                    []string `json:"sent_to"`
	Verdicts                  []struct {
		Member string
		mapview.Verdict
	}
}

// inspect waits until all members have answered about a thing.
func inspect(tb testing.TB, s site, kind mapview.Kind, m mark) (d detail) {
	tb.Helper()
	eventually(tb, func() string {
		d = ask[detail](tb, s, "thing", "kind", kind, "key", m.key, "member", m.member)
		whole := d.Kind != ""
		for _, v := range d.Verdicts {
			whole = whole && v.Outcome != ""
		}
		return unless(whole, "the answer about %+v is %+v", m, d)
	})
	return d
}

func square(x, y, side float64) warpbus.Region {
	return warpbus.Region{ddm.Span("x", x, x+side), ddm.Span("y", y, y+side)}
}

func point(x, y float64) warpbus.Region { return warpbus.Region{ddm.At("x", x), ddm.At("y", y)} }

// inBackground runs something until the test ends.
func inBackground(tb testing.TB, run func(context.Context) error) {
	tb.Helper()
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := run(tb.Context()); err != nil && tb.Context().Err() == nil {
			tb.Error(err)
		}
	}()
	tb.Cleanup(func() { <-done })
}

// found joins federates, lets each subscribe, and starts them.
func found(tb testing.TB, server, federation string, prepare func(i int, fed *warpbus.Federate) error, configs ...warpbus.Config) []*warpbus.Federate {
	tb.Helper()
	feds, errs := make([]*warpbus.Federate, len(configs)), make([]error, len(configs))
	for i, c := range configs {
		c.Server, c.Federation, c.Expect = server, federation, len(configs)
		feds[i], errs[i] = warpbus.Join(tb.Context(), c)
		must(tb, errs[i])
		tb.Cleanup(func() { _ = feds[i].Close() })
		must(tb, prepare(i, feds[i]))
	}
	var group sync.WaitGroup
	for i, fed := range feds {
		group.Go(func() { errs[i] = fed.Start(tb.Context()) })
	}
	group.Wait()
	must(tb, errors.Join(errs...))
	return feds
}

type nothing struct{}

// crowdAt is where the ith of a crowd stands, on a plane of 1000 by 1000.
func crowdAt(i int) agent.Point {
	r := rand.New(rand.NewPCG(1, uint64(i)))
	return agent.Point{X: 1000 * r.Float64(), Y: 1000 * r.Float64()}
}

const crowdSight = 30

// showCrowd runs agents that stand still on two nodes, with one more that keeps the cycles slow.
func showCrowd(tb testing.TB, server string, count int) site {
	tb.Helper()
	m := agent.NewModel[nothing]("crowd", agent.World{Width: 1000, Height: 1000})
	agent.Add(m, "sitter", agent.Perception{Radius: crowdSight}, func(c *agent.Context[nothing], _ *int) { c.Wait(agent.Forever) }).
		Populate(count, func(_ agent.Rand, i int) (agent.Point, int) { return crowdAt(i), 7 * i })
	agent.AddVirtual(m, "clock", 1, nothing{}, func(*agent.Context[nothing], *nothing) { time.Sleep(20 * time.Millisecond) })
	inBackground(tb, func(ctx context.Context) error {
		_, err := agent.Run(ctx, m, agent.Options{End: 1 << 30, Mode: agent.Lockstep, Nodes: 2, Server: server})
		return err
	})
	return serve(tb, ui.Config{Server: server, Federation: "crowd"})
}

type call struct{ From int }

// street is entities in a row. Each listens within 15 of its place, which is 10 times its
// number, and calls out there once a second. So it is heard by the two beside it.
func street(count int, handled func()) *sim.Model[call] {
	m := sim.NewModel[call]("street", time.Second)
	sim.Add(m, "house", count, func(c *sim.Context[call], _ *int) {
		c.Subscribe("call", square(10*float64(c.Index())-15, -15, 30))
		c.SetTimer(0, time.Second, call{})
	}, func(c *sim.Context[call], heard *int, _ call) {
		if _, isTimer := c.Timer(); isTimer {
			c.Publish("call", time.Second, call{c.Index()}, point(10*float64(c.Index()), 0))
			c.SetTimer(0, time.Second, call{})
		} else {
			*heard++
		}
		handled()
	})
	return m
}

// herd is agents that wander, breed and die.
func herd(count int, stepped func(agent.ID)) *agent.Model[nothing] {
	side := math.Sqrt(float64(100 * count))
	m := agent.NewModel[nothing]("herd", agent.World{Width: side, Height: side, Wrap: true})
	var sheep *agent.Kind[int, nothing]
	sheep = agent.Add(m, "sheep", agent.Perception{Speed: 2, Radius: 5}, func(c *agent.Context[nothing], age *int) {
		*age++
		c.Move(agent.Point{X: 2*c.Rand().Float64() - 1, Y: 2*c.Rand().Float64() - 1})
		switch c.Rand().IntN(200) {
		case 0:
			sheep.Spawn(c, c.Self().At, 0)
		case 1:
			c.Die()
		case 2:
			c.Suspend(10)
		}
		stepped(c.Self().ID)
	})
	sheep.Populate(count, func(r agent.Rand, _ int) (agent.Point, int) {
		return agent.Point{X: side * r.Float64(), Y: side * r.Float64()}, 0
	})
	return m
}
