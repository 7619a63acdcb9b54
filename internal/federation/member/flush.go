package member

import "github.com/warpbus/warpbus/internal/bus/link"

// A Sender takes a batch for a peer, and returns an empty buffer for the next.
type Sender func(to uint32, kind link.Kind, batch []byte) []byte

// Flush sends what is urgent or fills a batch, or everything with all. It
// reports whether it kept anything back.
func (m *Member) Flush(all bool, send Sender) (kept bool) {
	if m.tolerance != nil {
		m.stabilise(func() { m.flush(true, send) })
	}
	return m.flush(all, send)
}

func (m *Member) flush(all bool, send Sender) (kept bool) {
	if m.hub != nil {
		m.survey()
	}
	for _, p := range m.peers {
		if p.frozen {
			p.batches, p.out.Buf = nil, nil
			continue
		}
		own, merged := m.standingDue(p), m.mergeDue(p)
		due := max(own, merged)
		if due == nothingDue && len(p.out.Buf) == 0 {
			continue
		}
		if !all && due != dueNow && !p.urgent && len(p.batches) == 0 && len(p.out.Buf) < link.BatchSize {
			kept = true
			continue
		}
		if own != nothingDue {
			m.writeStanding(p)
		}
		if merged != nothingDue {
			m.writeMerge(p)
		}
		if p.kind == link.Null {
			m.stats.NullMessages++
		}
		for _, b := range p.batches {
			send(p.ID, b.kind, b.bytes)
		}
		p.written += uint64(len(p.out.Buf))
		p.out.Buf = send(p.ID, p.kind, p.out.Buf)
		if p.hasData {
			p.dataEnd, p.hasData = p.written, false
		}
		p.batches, p.kind, p.urgent = nil, link.Ack, false
	}
	m.publisher.full = false
	return kept
}
