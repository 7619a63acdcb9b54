package member

import (
	"fmt"

	"github.com/warpbus/warpbus/internal/bus/wire"
)

// The first byte of each record.
const (
	recordHello byte = iota + 1
	recordReady
	recordResign
	recordStanding
	recordMarker
	recordCover
	recordShape
	recordMessage
	recordUntimed
	recordRetraction
	recordGap
	recordArrival
	recordObject
	recordRequest
	recordEngine
	recordInvitation
	recordPositions
	recordMerge
)

// Receive takes the next batch on a peer's link, and keeps it. Call Progress
// after one or more.
func (m *Member) Receive(from uint32, batch []byte) {
	p := m.byID[from]
	if p == nil && m.shunned[from] {
		return
	}
	if p == nil {
		if p = m.meet(from, batch); p == nil {
			return
		}
	}
	if p == m.self {
		return
	}
	p.received += uint64(len(batch))
	p.in.Reset(batch)
	for p.in.Len() > 0 && !p.gone && !p.frozen {
		m.receiveRecord(p, &p.in)
	}
	p.in.Reset(nil)
	if err := p.in.Err(); err != nil && !p.gone {
		_ = m.Lose(from, fmt.Sprintf("it sent a %v", err))
	}
}

func (m *Member) receiveRecord(p *peer, r *wire.Reader) {
	switch r.Byte() {
	case recordMessage:
		m.receiveMessage(p, r)
	case recordStanding:
		m.receiveStanding(p, r)
	case recordEngine:
		m.receiveEngine(p, r)
	case recordMerge:
		m.receiveMerge(p, r)
	case recordPositions:
		m.receivePositions(p, r)
	case recordUntimed:
		m.receiveUntimed(p, r)
	case recordObject:
		m.receiveObject(p, r)
	case recordCover:
		m.receiveCover(p, r)
	case recordMarker:
		m.receiveMarker(p, r)
	case recordRetraction:
		m.receiveRetraction(p, r)
	case recordRequest:
		m.receiveRequest(p, r)
	case recordArrival:
		m.receiveArrival(p, r)
	case recordGap:
		m.reportGap(p, r.Uint())
	case recordShape:
		m.receiveShape(p, r)
	case recordInvitation:
		m.receiveInvitation(p, r)
	case recordHello:
		readHello(p.ID, r)
	case recordReady:
		m.receiveReady(p, r)
	case recordResign:
		m.receiveResign(p, r)
	default:
		r.Fail()
	}
}
