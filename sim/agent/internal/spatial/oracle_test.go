package spatial

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/warpbus/warpbus/internal/checkpoint/codec"
	"github.com/warpbus/warpbus/timemgr"
)

// An actor is what the test models need of a step. Both a Context and the oracle are one.
type actor interface {
	Cycle() int64
	Self() *Agent
	Inbox() []Message
	Near(kind uint16, radius float64) []Neighbor
	Move(by Point)
	Rest(phase Phase, cycles int64)
	Send(to Ref, data []byte, far bool)
	Spawn(kind uint16, at Point, state []byte, far bool) Ref
	Add(figure int, amount int64)
	Figure(figure int) int64
	Virtual(kind uint16) []byte
}

type behaviour func(a actor, state []byte) []byte

// A script is a model whose steps the oracle can run too.
type script struct {
	Model
	behaviours []behaviour
}

var anySchema = func() *codec.Schema { return mustCodec[[]byte]().Schema() }()

func newScript(plane Plane, lag int64) *script {
	return &script{Model: Model{Name: "test", Plane: plane, Duration: time.Second, Lag: lag, Figures: []string{"figure"}, Message: anySchema}}
}

func (s *script) kind(speed, radius float64, b behaviour) uint16 {
	k := Kind{Name: string(rune('a' + len(s.Kinds))), Perception: timemgr.Perception{Speed: speed, Radius: radius}, State: anySchema}
	if b != nil {
		k.Step = func(c *Context, dst, state []byte) []byte { return append(dst, b(c, state)...) }
	}
	s.Kinds, s.behaviours = append(s.Kinds, k), append(s.behaviours, b)
	return uint16(len(s.Kinds) - 1)
}

func (s *script) place(kind uint16, at Point, state uint64) {
	s.Founders = append(s.Founders, Founders{kind, 1, func(_ *Context, _ int, dst []byte) (Point, []byte) {
		return at, le.AppendUint64(dst, state)
	}})
}

// The oracle runs a script as the manual words it: one list of agents, one cycle
// after another, and a look at every agent for every query.
type oracle struct {
	*script
	cycle       int64
	agents      map[ID]Agent
	inboxes     map[ID][]Message
	virtuals    [][]byte
	added       []int64 // by cycle
	births      map[int64][]Agent
	messages    map[int64][]Message
	steps, salt uint64

	self, next Agent
	inbox      []Message
	sent       []Message
	born       uint64
}

func runOracle(s *script, from *Snapshot, end int64) *oracle {
	o := &oracle{
		script: s, salt: from.Salt, agents: map[ID]Agent{}, inboxes: map[ID][]Message{}, virtuals: from.shared.View.Virtuals,
		added: make([]int64, end), births: map[int64][]Agent{}, messages: map[int64][]Message{},
	}
	for a := range from.Agents {
		o.agents[a.ID] = a
	}
	for o.cycle < end {
		o.runCycle()
	}
	return o
}

func (o *oracle) runCycle() {
	agents, virtuals := maps.Clone(o.agents), slices.Clone(o.virtuals)
	for kind, k := range o.Kinds {
		if k.Period > 0 && o.cycle%k.Period == 0 {
			virtuals[kind] = o.step(Agent{Ref: virtualRef(kind), State: o.virtuals[kind]}).State
		}
	}
	for id, a := range o.agents {
		if o.behaviours[a.Kind] != nil && (a.Wake <= o.cycle || (a.Phase != Suspended && len(o.inboxes[id]) > 0)) {
			if agents[id] = o.step(a); agents[id].Phase == Deleted {
				delete(agents, id)
			}
		}
	}
	o.cycle++
	o.agents, o.virtuals = agents, virtuals
	for _, a := range o.births[o.cycle] {
		o.agents[a.ID] = a
	}
	for _, l := range o.messages[o.cycle] {
		a, alive := o.agents[l.To.ID]
		if alive && (l.Anywhere || o.way(l.To.At, a.At).Length() <= o.Kinds[a.Kind].Speed+2*o.slack()) {
			o.inboxes[a.ID] = append(o.inboxes[a.ID], l)
		}
	}
}

func (o *oracle) step(a Agent) Agent {
	o.self, o.next, o.inbox, o.sent, o.born = a, Agent{Ref: a.Ref, Phase: Active, Wake: o.cycle + 1}, o.inboxes[a.ID], nil, 0
	delete(o.inboxes, a.ID)
	sortInbox(o.inbox, o.salt)
	o.next.State = slices.Clone(o.behaviours[a.Kind](o, a.State))
	for _, l := range o.sent {
		l.From = o.next.Ref
		o.messages[o.due(l.Anywhere)] = append(o.messages[o.due(l.Anywhere)], l)
	}
	o.steps++
	return o.next
}

func (o *oracle) due(far bool) int64 {
	if far {
		return o.cycle + o.Lag
	}
	return o.cycle + 1
}

// way tries every image of a point.
func (o *oracle) way(from, to Point) Point {
	d := to.Sub(from)
	for _, turn := range []float64{-1, 1} {
		if x := to.X - from.X + turn*o.Width; o.Wrap && math.Abs(x) < math.Abs(d.X) {
			d.X = x
		}
		if y := to.Y - from.Y + turn*o.Height; o.Wrap && math.Abs(y) < math.Abs(d.Y) {
			d.Y = y
		}
	}
	return d
}

func (o *oracle) Near(kind uint16, radius float64) (found []Neighbor) {
	for _, a := range o.agents {
		if a.Kind != kind || a.ID == o.self.ID {
			continue
		}
		if way := o.way(o.self.At, a.At); way.square() <= radius*radius {
			found = append(found, Neighbor{new(a), way})
		}
	}
	slices.SortFunc(found, func(a, b Neighbor) int { return cmp.Compare(a.ID, b.ID) })
	return found
}

func (o *oracle) Cycle() int64               { return o.cycle }
func (o *oracle) Self() *Agent               { return &o.self }
func (o *oracle) Inbox() []Message           { return o.inbox }
func (o *oracle) Move(by Point)              { o.next.At = o.Confine(o.self.At.Add(by)) }
func (o *oracle) Add(_ int, amount int64)    { o.added[o.cycle] += amount }
func (o *oracle) Figure(int) int64           { return sum(o.added[:max(0, o.cycle-o.Lag+1)]) }
func (o *oracle) Virtual(kind uint16) []byte { return o.virtuals[kind] }

func (o *oracle) Rest(phase Phase, cycles int64) {
	if o.next.Phase, o.next.Wake = phase, o.cycle+cycles; cycles == Forever {
		o.next.Wake = Forever
	}
}

func (o *oracle) Send(to Ref, data []byte, far bool) {
	o.sent = append(o.sent, Message{To: to, Sent: o.cycle, Seq: uint32(len(o.sent)), Anywhere: far, Data: slices.Clone(data)})
}

func (o *oracle) Spawn(kind uint16, at Point, state []byte, far bool) Ref {
	id := ID(mix(mix(uint64(o.self.ID)^o.salt, uint64(o.cycle)), o.born) | 1<<63)
	o.born++
	a := o.newborn(Ref{id, o.Confine(at), kind}, slices.Clone(state))
	o.births[o.due(far)] = append(o.births[o.due(far)], a)
	return a.Ref
}
