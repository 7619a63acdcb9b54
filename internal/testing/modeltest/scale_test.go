package modeltest

import (
	"flag"
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/roster"
	"github.com/warpbus/warpbus/internal/federation/member"
	"github.com/warpbus/warpbus/internal/federation/subscription"
	"github.com/warpbus/warpbus/internal/testing/fakenet"
	"github.com/warpbus/warpbus/timemgr"
)

var largest = flag.Int("members", 64, "the largest federation whose traffic is counted")

// A crowd is a federation on a calm network. Member i subscribes to the cell i.
type crowd struct {
	*testing.T
	net     *fakenet.Net
	members []*member.Member
	subs    []*subscription.Subscription
	now     timemgr.Time
}

func cell(i int, from float64) []ddm.Region {
	return []ddm.Region{{ddm.Span("x", float64(i)+from, float64(i+1))}}
}

func newCrowd(t *testing.T, size int, roleOf func(i int) roster.Role) *crowd {
	t.Helper()
	c := &crowd{T: t, net: fakenet.NewCalm(), subs: make([]*subscription.Subscription, size)}
	var ends []*fakenet.End
	for i := range size {
		end := c.net.Add(member.Config{Identity: roster.Identity{Name: strconv.Itoa(i), Role: roleOf(i)}, Lookahead: time.Second})
		if ends, c.members = append(ends, end), append(c.members, end.Member); end.Role.Has(roster.Receives) {
			var err error
			c.subs[i], err = end.Member.Subscriptions.Add("t", cell(i, 0))
			c.must(err)
		}
	}
	for _, end := range ends {
		c.must(end.Greet())
	}
	c.net.Pass(link.Tick, 1)
	return c
}

func (c *crowd) must(err error) {
	c.Helper()
	if err != nil {
		c.Fatal(err)
	}
}

// wait has all members wait at once, and checks that they got so many events in all.
func (c *crowd) wait(events int, begin func(*member.Member) error) {
	for _, m := range c.members {
		c.must(begin(m))
	}
	for c.net.Hop() {
		continue
	}
	for i, m := range c.members {
		done := m.Done()
		got, err := m.Finish()
		if events -= len(got); !done || err != nil {
			c.Fatalf("member %d waits on: %v", i, err)
		}
	}
	if events != 0 {
		c.Fatalf("%d events are missing", events)
	}
}

func (c *crowd) advance(events int) {
	c.now += time.Second
	c.wait(events, func(m *member.Member) error { return m.Request(member.WaitTime, c.now) })
}

func (c *crowd) publish(from, to int, at timemgr.Time) {
	m := c.members[from]
	c.must(m.Publisher.Publish(at, m.Publisher.To("t", []ddm.Region{{ddm.At("x", float64(to%len(c.members))+0.75)}}), make([]byte, 64), nil))
}

// A load is one kind of step. most bounds its frames a member, or is 0 where every
// member has to tell every other.
type load struct {
	name string
	most float64
	step func(c *crowd)
}

var loads = []load{
	{"advance", 3, func(c *crowd) { c.advance(0) }},
	{"update to a neighbour", 4, func(c *crowd) {
		for i := range c.members {
			c.publish(i, i+1, c.now+time.Second)
		}
		c.advance(len(c.members))
	}},
	{"jump over idle time", 7, func(c *crowd) {
		c.now += time.Hour
		c.wait(0, func(m *member.Member) error { return m.Request(member.WaitEvent, c.now) })
	}},
	{"idle second", 0, func(c *crowd) { c.net.Pass(time.Second, 4) }},
	{"every region moves", 0, func(c *crowd) {
		for i, m := range c.members {
			c.must(m.Subscriptions.Move(c.subs[i], cell(i, float64(c.now/time.Second%2)/2)))
		}
		c.advance(0)
	}},
	{"synchronisation point", 0, func(c *crowd) { c.wait(0, func(m *member.Member) error { return m.Sync("all", nil) }) }},
}

// count returns the frames of a step, acknowledgements included. It leaves out a first
// step, in which publishers tell all what dimensions they use.
func (c *crowd) count(l load, steps int) float64 {
	l.step(c)
	c.net.Pass(link.Tick, 1)
	before := c.net.Traffic()
	for range steps {
		l.step(c)
	}
	c.net.Pass(link.Tick, 1)
	after, size := c.net.Traffic(), float64(len(c.members))
	frames, bytes := float64(after.FramesSent-before.FramesSent)/float64(steps), float64(after.BytesSent-before.BytesSent)/float64(steps)
	c.Logf("%-24s %9.0f frames %10.0f bytes a step; a member: %6.1f frames %7.0f bytes", l.name, frames, bytes, frames/size, bytes/size)
	if l.most > 0 && frames > l.most*size {
		c.Errorf("%s takes more than %v frames a member", l.name, l.most)
	}
	return frames
}

func (c *crowd) warmUp() {
	for range 8 {
		c.advance(0)
	}
	c.net.Pass(link.Tick, 1)
}

// The counts in docs/sizing.md come from this test.
func TestTrafficGrowsWithTheMembersAndNotTheirSquare(t *testing.T) {
	for size := 8; size <= *largest; size *= 2 {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			c := newCrowd(t, size, func(int) roster.Role { return everything })
			t.Logf("%-24s %9d frames %10d bytes", "start", c.net.Traffic().FramesSent, c.net.Traffic().BytesSent)
			c.warmUp()
			for _, l := range loads {
				steps := 2
				if l.most > 0 {
					steps = 10
				}
				if frames := c.count(l, steps); l.name == "idle second" && size > 16 && frames > 2*float64(size) {
					t.Errorf("an idle second takes %v frames", frames)
				}
			}

			c = newCrowd(t, size, func(i int) roster.Role { return []roster.Role{roster.Publishes, roster.Receives}[i%2] })
			c.warmUp()
			most := 3.0
			if size == 8 { // four publishers are too few for a hub
				most = 0
			}
			c.count(load{"half publish, half listen", most, func(c *crowd) {
				for i := 0; i < size; i += 2 {
					c.publish(i, i+1, c.now+time.Second)
				}
				c.advance(size / 2)
			}}, 10)
		})
	}
}
