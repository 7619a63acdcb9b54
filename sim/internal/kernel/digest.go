package kernel

import (
	"encoding/binary"
	"math/bits"
)

// mix folds a word into a hash. The digest guards against accidents, not
// against forgery, and runs for every event, so one wide multiplication does.
func mix(h, word uint64) uint64 {
	hi, lo := bits.Mul64(h^word^0x2d358dccaa6c78a5, 0x9e3779b97f4a7c15)
	return (hi ^ lo) + bits.RotateLeft64(h, 29)
}

func hashBytes(h uint64, b []byte) uint64 {
	h = mix(h, uint64(len(b)))
	for ; len(b) >= 8; b = b[8:] {
		h = mix(h, binary.LittleEndian.Uint64(b))
	}
	var tail [8]byte
	copy(tail[:], b)
	return mix(h, binary.LittleEndian.Uint64(tail[:]))
}

// hashEvent covers an event's stamp, sender, kind and payload.
func hashEvent(h uint64, e *Event) uint64 {
	h = mix(mix(h, uint64(e.Time)), e.Order^bits.RotateLeft64(e.Info*0xff51afd7ed558ccd, 32))
	switch size := sizeOf(e); {
	case size == 0:
		return h
	case size <= len(e.Inline):
		return mix(mix(h, binary.LittleEndian.Uint64(e.Inline[:8])), binary.LittleEndian.Uint64(e.Inline[8:]))
	}
	return hashBytes(h, Payload(e))
}

// EntityDigest is one entity's share of a run's digest, which is the sum of all
// shares, and so does not depend on placement. history is the hash of its events.
func EntityDigest(id uint32, history uint64, state []byte) uint64 {
	return mix(hashBytes(mix(history, uint64(id)), state), uint64(id))
}

// tally works out the node's share of the totals and, if asked, of the digest.
func (n *Node) tally(digest bool) {
	var state []byte
	totals := n.world.model.Totals
	byGroup := make([][]int, len(n.groups))
	for i, t := range totals {
		byGroup[t.Group] = append(byGroup[t.Group], i)
	}
	n.stats.Digest = 0
	if clear(n.totals); !digest && len(totals) == 0 {
		return
	}
	for id, group := range n.world.each(n.index) {
		g := &n.groups[group]
		if digest {
			state = g.Kind.Save(state[:0], int(id)-g.First)
			n.stats.Digest += EntityDigest(id, n.entities[id].hash, state)
		}
		for _, i := range byGroup[group] {
			n.totals[i] += totals[i].Of(int(id) - g.First)
		}
	}
}

// fingerprint covers all that the nodes of a run must agree on.
func (n *Node) fingerprint() uint64 {
	w := n.world
	h := hashBytes(w.seed, []byte(w.model.Name))
	for _, word := range []int64{int64(w.model.Lookahead), int64(n.cfg.Mode), int64(n.cfg.End), int64(w.nodes), int64(len(w.model.Totals)), int64(n.start.Time), int64(n.start.Depth)} {
		h = mix(h, uint64(word))
	}
	for i := range n.groups {
		h = mix(hashBytes(h, []byte(n.groups[i].Name)), uint64(n.groups[i].Count))
	}
	for _, node := range w.nodeOf {
		h = mix(h, uint64(node))
	}
	return hashBytes(h, []byte(n.cfg.Settings+n.plan.String()))
}
