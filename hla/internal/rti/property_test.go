package rti

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
	"github.com/warpbus/warpbus/hla/internal/rti/timing"
)

var seeds = flag.Int("seeds", 120, "how many random federations to try")

func newExecution(tb testing.TB, kind timing.Type) *Execution {
	tb.Helper()
	content, err := os.ReadFile("../../testdata/test.xml")
	module, badModule := fom.Read("test.xml", content)
	if err := errors.Join(err, badModule); err != nil {
		tb.Fatal(err)
	}
	model, err := fom.Merge(module)
	if err != nil {
		tb.Fatal(err)
	}
	return New(Config{Name: "f", Model: model, Time: kind, HoldLimit: 1 << 20})
}

// A trial makes the same random calls of an execution and of the model.
type trial struct {
	model
	*rand.Rand
	t        *testing.T
	e        *Execution
	expected map[*modelFederate]*expectation
	count    int
	log      []string
	reached  map[string]int
}

func pick[T any](r *trial, from []T) T { return from[r.IntN(len(from))] }

func (r *trial) time(t int64) service.Time {
	return either(r.e.TimeType() == timing.Float, service.Time(math.Float64bits(float64(t))), service.Time(t))
}

func (r *trial) number(t service.Time) int64 {
	return either(r.e.TimeType() == timing.Float, int64(math.Float64frombits(uint64(t))), int64(t))
}

func (r *trial) same(what string, got, want any) {
	if g, w := fmt.Sprint(got), fmt.Sprint(want); g != w {
		r.t.Fatalf("%s\n%s: got %s, want %s", strings.Join(r.log[max(0, len(r.log)-25):], "\n"), what, g, w)
	}
}

// call reports whether the call succeeded, which must be as the model says.
func (r *trial) call(f *modelFederate, name string, a args, want service.Exception) (args, bool) {
	r.log = append(r.log, fmt.Sprint(f.name, " ", name, " ", a.Object, a.Set, a.Pairs, r.number(a.Time), " ", want))
	result, err := r.e.Call(f.handle, &service.Call{Service: name, Args: a}, 0)
	var got service.Exception
	if refusal, ok := errors.AsType[*service.Refusal](err); ok {
		got = refusal.Exception
	}
	r.same("exception", got, want)
	r.reached[cmp.Or(string(got), name)]++
	return *result, err == nil
}

func (r *trial) do(f *modelFederate, name string, a args) args {
	result, _ := r.call(f, name, a, "")
	return result
}

func (r *trial) join(name string) {
	class := r.e.model.Objects.Find(pick(r, []string{"Vehicle", "Vehicle.Ship"}))
	f := &modelFederate{
		name: name, class: class.Handle, everywhere: map[Handle]bool{}, subscribed: map[[2]Handle]bool{}, knows: map[Handle]bool{},
		sent: map[Handle]modelMessage{}, inScope: map[instanceAttribute]bool{}, acquired: map[instanceAttribute]bool{},
	}
	f.handle, _, _ = r.e.Join(Joining{Name: name}, 0)
	for _, m := range class.Members {
		if m.TimeStamped && m.Handle != fom.PrivilegeToDelete {
			f.attributes = append(f.attributes, m.Handle)
		}
	}
	r.federates = append(r.federates, f)
	r.do(f, "setAttributeScopeAdvisorySwitch", args{Flag: true})
	r.do(f, "publishObjectClassAttributes", args{Class: f.class, Set: f.attributes})
	// A region without dimensions overlaps nothing, and keeps the class subscribed.
	nowhere := r.do(f, "createRegion", args{}).Region
	r.do(f, "subscribeObjectClassAttributesWithRegions", args{Class: f.class, Pairs: []service.Pair{{Attributes: f.attributes, Regions: []Handle{nowhere}}}})
	x, y := r.e.model.Dimensions.Handle("X"), r.e.model.Dimensions.Handle("Y")
	for range 3 {
		dimensions := pick(r, [][]Handle{{x}, {y}, {x, y}, {x, y}})
		region := r.do(f, "createRegion", args{Set: dimensions}).Region
		f.regions, r.boxes[region] = append(f.regions, region), box{}
		for _, d := range dimensions {
			r.boxes[region][d] = [2]uint32{}
		}
		r.move(f, region)
	}
	if f.constrained = r.IntN(5) > 0; f.constrained {
		r.do(f, "enableTimeConstrained", args{})
	}
}

func (r *trial) move(f *modelFederate, regions ...Handle) {
	for _, region := range regions {
		for _, d := range keys(r.boxes[region]) {
			lower := r.Uint32N(8)
			r.boxes[region][d] = [2]uint32{lower, lower + 1 + r.Uint32N(4)}
			r.do(f, "setRangeBounds", args{Region: region, Dimension: d, Range: service.Range{Lower: lower, Upper: r.boxes[region][d][1]}})
		}
	}
	r.do(f, "commitRegionModifications", args{Set: regions})
}

func (r *trial) declare(f *modelFederate) {
	attribute, region, on := pick(r, f.attributes), pick(r, f.regions), r.IntN(3) > 0
	a := args{Class: f.class, Set: []Handle{attribute}, Pairs: []service.Pair{{Attributes: []Handle{attribute}, Regions: []Handle{region}}}}
	switch n := r.IntN(10); {
	case n == 0:
		f.everywhere[attribute] = !on
		r.do(f, either(on, "un", "")+"subscribeObjectClassAttributes", a)
	case n < 5:
		f.subscribed[[2]Handle{attribute, region}] = on
		r.do(f, either(on, "", "un")+"subscribeObjectClassAttributesWithRegions", a)
	case n < 9 || len(r.objects) > 5:
		r.move(f, region, pick(r, f.regions))
	case f.class == r.e.model.Objects.Find("Vehicle.Ship").Handle:
		object := r.do(f, "registerObjectInstanceWithRegions", a).Object
		r.objects, f.knows[object] = append(r.objects, object), true
		for _, h := range f.attributes {
			r.attributes[instanceAttribute{object, h}] = &modelAttribute{owner: f, regions: map[Handle]bool{}}
			f.acquired[instanceAttribute{object, h}] = true
		}
		r.attributes[instanceAttribute{object, attribute}].regions[region] = true
	}
}

func (r *trial) own(f *modelFederate, object Handle) {
	ia, region := instanceAttribute{object, pick(r, f.attributes)}, pick(r, f.regions)
	a, set := r.attributes[ia], []Handle{ia.attribute}
	try := func(name string, exceptions ...service.Exception) bool {
		_, ok := r.call(f, name, args{Object: object, Set: set, Pairs: []service.Pair{{Attributes: set, Regions: []Handle{region}}}},
			cmp.Or(exceptionIf(!f.knows[object], service.ObjectInstanceNotKnown), cmp.Or(exceptions...)))
		return ok
	}
	notOwned, waits := exceptionIf(a.owner != f, service.AttributeNotOwned), slices.Contains(a.waiting, f)
	switch n := r.IntN(10); {
	case n < 2 && try("attributeOwnershipAcquisition", exceptionIf(a.owner == f, service.FederateOwnsAttributes)):
		if a.owner == nil {
			a.owner = f
		} else if !waits {
			a.waiting = append(a.waiting, f)
		}
	case n == 2 && try("unconditionalAttributeOwnershipDivestiture", notOwned),
		n == 3 && try("attributeOwnershipDivestitureIfWanted", notOwned) && len(a.waiting) > 0,
		n == 4 && a.offered && len(a.waiting) > 0 && try("confirmDivestiture", notOwned):
		a.divest()
		delete(f.acquired, ia)
	case n == 5 && try("negotiatedAttributeOwnershipDivestiture", notOwned, exceptionIf(a.offered, service.AttributeAlreadyBeingDivested)):
		a.offered = true
	case n == 6 && try("cancelAttributeOwnershipAcquisition",
		exceptionIf(a.owner == f, service.AttributeAlreadyOwned), exceptionIf(!waits, service.AttributeAcquisitionWasNotRequested)):
		a.waiting = slices.DeleteFunc(a.waiting, func(g *modelFederate) bool { return g == f })
	case n == 7 && try("unassociateRegionsForUpdates"):
		delete(a.regions, region)
	case n > 7 && try("associateRegionsForUpdates") && a.owner == f:
		a.regions[region] = true
	}
}

func (r *trial) update(f *modelFederate, object Handle) {
	if !f.knows[object] || !f.regulating {
		return
	}
	r.count++
	m := modelMessage{time: f.sendFloor()/2 + r.Int64N(4), sender: f.name, count: r.count, object: object}
	a := args{With: service.WithTime, Object: object, Time: r.time(m.time), Tag: []byte(strconv.Itoa(m.count))}
	for _, h := range f.attributes {
		if r.attributes[instanceAttribute{object, h}].owner == f {
			a.Values = append(a.Values, service.Value{Member: h})
		}
	}
	if a.Values == nil {
		return
	}
	result, ok := r.call(f, "updateAttributeValues", a, exceptionIf(2*m.time < f.sendFloor(), service.InvalidLogicalTime))
	if !ok {
		return
	}
	f.sent[result.Retraction] = m
	for _, g := range r.federates {
		m.attributes = nil
		for _, v := range a.Values {
			if r.inScope(g, instanceAttribute{object, v.Member}) {
				m.attributes = append(m.attributes, v.Member)
			}
		}
		if queue := either(g.constrained, &g.pending, &r.expected[g].messages); m.attributes != nil {
			if *queue = append(*queue, m); g.constrained && 2*m.time < g.passed {
				r.t.Fatalf("%v is in the past of %s", m, g.name)
			}
		}
	}
}

func (r *trial) keepTime(f *modelFederate) {
	busy := exceptionIf(f.mode != "", service.InTimeAdvancingState)
	switch n, want := r.IntN(24), r.expected[f]; {
	case !f.regulating && n < 12 && f.mode == "":
		f.lookahead, f.promised = r.Int64N(3), 0
		r.do(f, "enableTimeRegulation", args{Time: r.time(f.lookahead)})
		var furthest int64
		for _, g := range r.federates {
			furthest = max(furthest, either(g != f && g.constrained, g.passed, 0))
		}
		if f.floorFrom(2*f.now) < furthest {
			f.now = max(f.now, furthest/2)
			want.messages, f.passed = f.take(2*f.now), max(f.passed, 2*f.now)
		}
		f.regulating, f.promised = true, max(furthest, f.floorFrom(2*f.now))
	case n == 0 && f.regulating:
		r.do(f, "disableTimeRegulation", args{})
		f.regulating = false
	case n == 1 && f.regulating && f.mode == "":
		f.lookahead = r.Int64N(4)
		r.do(f, "modifyLookahead", args{Time: r.time(f.lookahead)})
		f.promised = f.floorFrom(2 * f.now)
	case n < 4 && f.regulating && len(f.sent) > 0:
		h := slices.Max(keys(f.sent))
		if _, ok := r.call(f, "retract", args{Retraction: h}, exceptionIf(f.sent[h].time <= f.sendFloor()/2, service.MessageCanNoLongerBeRetracted)); ok {
			for _, g := range r.federates {
				g.pending = slices.DeleteFunc(g.pending, func(m modelMessage) bool { return m.count == f.sent[h].count })
			}
			delete(f.sent, h)
		}
	case n == 4 && f.mode == "":
		to := f.now + r.Int64N(5)
		r.do(f, "flushQueueRequest", args{Time: r.time(to)})
		to = min(to, either(f.constrained, r.galts()[f]/2, to))
		if want.messages = f.take(noBound); want.messages != nil {
			to = min(to, want.messages[0].time)
		}
		want.grants = []int64{f.arrive(2 * to)}
	default:
		mode, to := pick(r, []string{"timeAdvanceRequest", "nextMessageRequest"})+pick(r, []string{"", "Available"}), f.now+r.Int64N(5)
		if _, ok := r.call(f, mode, args{Time: r.time(to)}, busy); ok {
			f.mode, f.request = mode, to
		}
	}
}

func (r *trial) hear(c *service.Callback, discovered map[*modelFederate][]Handle) {
	f := r.federates[c.To-1]
	r.reached[string(c.Kind)]++
	for _, h := range c.Set {
		switch ia := (instanceAttribute{c.Object, h}); c.Kind {
		case service.InScope, service.OutOfScope:
			r.same("scope before "+string(c.Kind), f.inScope[ia], c.Kind == service.OutOfScope)
			f.inScope[ia] = c.Kind == service.InScope
		case service.Acquired:
			f.acquired[ia] = true
		default:
		}
	}
	switch c.Kind {
	case service.Discover:
		r.same("discovered class", c.Class, f.class)
		discovered[f] = append(discovered[f], c.Object)
	case service.Reflect:
		m := modelMessage{time: r.number(c.Time), sender: r.federates[c.Federate-1].name, object: c.Object}
		m.count, _ = strconv.Atoi(string(c.Tag))
		for _, v := range c.Values {
			m.attributes = append(m.attributes, v.Member)
		}
		f.received = append(f.received, m)
	case service.Grant, service.FlushGrant:
		f.grants = append(f.grants, r.number(c.Time))
	default:
	}
}

// compare holds what one call caused to the model.
func (r *trial) compare() {
	r.settle(r.expected)
	discovered := map[*modelFederate][]Handle{}
	callbacks, _ := r.e.Output()
	for i := range callbacks {
		r.hear(&callbacks[i], discovered)
	}
	for _, f := range r.federates {
		r.same(f.name+"'s messages and grants", expectation{f.received, f.grants}, *r.expected[f])
		f.received, f.grants = nil, nil
		found := map[Handle]bool{}
		for ia, a := range r.attributes {
			in := r.inScope(f, ia)
			if in != f.inScope[ia] || (a.owner == f) != f.acquired[ia] {
				r.same(fmt.Sprint(f.name, "'s scope and ownership of ", ia), []bool{f.inScope[ia], f.acquired[ia]}, []bool{in, a.owner == f})
			}
			if in && !f.knows[ia.object] {
				found[ia.object] = true
			}
		}
		r.same(f.name+"'s discoveries", distinct(discovered[f]), keys(found))
		maps.Copy(f.knows, found)
	}
	if !slices.ContainsFunc(r.federates, func(f *modelFederate) bool { return f.mode == "" }) {
		r.same("everybody waits", true, false)
	}
}

func TestRandomFederationsDoAsTheModel(t *testing.T) {
	reached, ran := map[string]int{}, 0
	for seed := range uint64(*seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			ran++
			r := &trial{
				model: model{boxes: map[Handle]box{}, attributes: map[instanceAttribute]*modelAttribute{}},
				Rand:  rand.New(rand.NewPCG(seed, 0)), t: t, e: newExecution(t, either(seed%2 == 0, timing.Float, timing.Integer)), reached: reached,
			}
			for _, n := range r.Perm(2 + r.IntN(4)) {
				r.join("f" + strconv.Itoa(n))
			}
			for range 800 {
				r.expected = map[*modelFederate]*expectation{}
				for _, f := range r.federates {
					r.expected[f] = &expectation{}
				}
				switch f, n := pick(r, r.federates), r.IntN(10); {
				case n < 2 || r.objects == nil:
					r.declare(f)
				case n < 4:
					r.own(f, pick(r, r.objects))
				case n < 7:
					r.update(f, pick(r, r.objects))
				default:
					r.keepTime(f)
				}
				r.compare()
			}
		})
	}
	for _, what := range []string{
		"reflectAttributeValues", "attributesOutOfScope", "attributeOwnershipAcquisitionNotification", "confirmDivestiture",
		"requestRetraction", "flushQueueGrant", "InvalidLogicalTime", "MessageCanNoLongerBeRetracted",
	} {
		if ran >= 100 && reached[what] < 20 {
			t.Errorf("%s was reached only %d times", what, reached[what])
		}
	}
}

// BenchmarkUpdate has one subscriber's region meet the object's, among many that do not.
func BenchmarkUpdate(b *testing.B) {
	for _, regions := range []int{10, 10000} {
		b.Run(fmt.Sprint("regions=", regions), func(b *testing.B) {
			e := newExecution(b, timing.Float)
			class, x := e.model.Objects.Find("Vehicle"), e.model.Dimensions.Handle("X")
			set := []Handle{class.Member("Noise").Handle}
			do := func(f Handle, name string, a args) *args {
				result, err := e.Call(f, &service.Call{Service: name, Args: a}, 0)
				if err != nil {
					b.Fatal(err)
				}
				return result
			}
			at := func(f Handle, lower int) args {
				region := do(f, "createRegion", args{Set: []Handle{x}}).Region
				do(f, "setRangeBounds", args{Region: region, Dimension: x, Range: service.Range{Lower: uint32(lower), Upper: uint32(lower + 1)}})
				do(f, "commitRegionModifications", args{Set: []Handle{region}})
				return args{Class: class.Handle, Set: set, Pairs: []service.Pair{{Attributes: set, Regions: []Handle{region}}}}
			}
			for range 11 {
				_, _, _ = e.Join(Joining{}, 0)
			}
			for i := range regions {
				do(Handle(2+i%10), "subscribeObjectClassAttributesWithRegions", at(Handle(2+i%10), i))
			}
			do(1, "publishObjectClassAttributes", at(1, 0))
			update := service.Call{Service: "updateAttributeValues", Args: args{Values: []service.Value{{Member: set[0], Data: make([]byte, 64)}}}}
			update.Object = do(1, "registerObjectInstanceWithRegions", at(1, 5)).Object
			e.Output()
			for b.Loop() {
				_, err := e.Call(1, &update, 0)
				if callbacks, _ := e.Output(); err != nil || len(callbacks) != 1 {
					b.Fatal(err, callbacks)
				}
			}
		})
	}
}
