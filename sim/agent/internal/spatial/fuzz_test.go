package spatial

import (
	"errors"
	"slices"
	"testing"
	"time"
)

// A real batch, with a stretch of it overwritten, is taken or refused by name.
func FuzzReceive(f *testing.F) {
	for i := range 6 {
		f.Add(uint8(i), uint8(i), uint16(8+3*i), []byte{0xff, byte(i)})
	}
	f.Fuzz(func(t *testing.T, seed, turns uint8, at uint16, patch []byte) {
		s := randomScript(uint64(seed % 8))
		c := newCluster(t, &s.Model, found(t, s), Config{Nodes: 2, End: 8}, 1)
		const forth, back = 1, 2
		for turn := range turns%6 + 1 {
			for turn > 0 && (c.deliver(forth) || c.deliver(back)) {
				continue
			}
			c.work(0, time.Hour)
			c.work(1, time.Hour)
		}
		n := c.nodes[0]
		for _, data := range c.links[back] {
			start := int(at) % len(data)
			n.Receive(slices.Concat(data[:start], patch, data[min(start+len(patch), len(data)):]))
		}
		n.Run(time.Hour)
		if _, failed := errors.AsType[*HandlerError](n.Err()); n.Err() != nil && !failed && !errors.Is(n.Err(), ErrMalformed) && !errors.Is(n.Err(), ErrMismatch) {
			t.Errorf("got error %v", n.Err())
		}
	})
}

// A checkpoint with a stretch of it overwritten is refused, or can be run.
func FuzzRestore(f *testing.F) {
	for i := range 4 {
		f.Add(uint8(i), uint16(5*i), []byte{0xff, byte(i)})
	}
	f.Fuzz(func(t *testing.T, seed uint8, at uint16, patch []byte) {
		s := randomScript(uint64(seed % 8))
		whole := found(t, s)
		spoil := func(data []byte) []byte {
			start := int(at) % max(1, len(data))
			return slices.Concat(data[:start], patch, data[min(start+len(patch), len(data)):])
		}
		shared, parts := whole.Shared(), slices.Clone(whole.Parts)
		if seed%2 == 0 || len(parts) == 0 {
			shared = spoil(shared)
		} else {
			parts[0].Agents = spoil(parts[0].Agents)
		}
		from, err := Restore(&s.Model, shared, parts)
		if err != nil {
			return
		}
		n := NewNode(&s.Model, from, Config{Nodes: 1, End: from.Cycle() + 2, Clock: func() time.Duration { return 0 }})
		n.Run(time.Hour)
		if _, failed := errors.AsType[*HandlerError](n.Err()); n.Err() != nil && !failed {
			t.Errorf("got error %v", n.Err())
		}
	})
}
