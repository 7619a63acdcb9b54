package kernel

import (
	"github.com/warpbus/warpbus/internal/bus/link"
	"github.com/warpbus/warpbus/internal/bus/wire"
	"github.com/warpbus/warpbus/internal/timemgr/central"
	"github.com/warpbus/warpbus/timemgr"
)

// window is a node's side of window synchronisation. Events go straight between
// nodes, so a green light says how many each node must have had from each other
// before it may act on it.
type window struct {
	green    timemgr.Stamp // what is before it may run
	offered  timemgr.Stamp // the next, once expected has arrived
	expected []uint64
	reported bool
	sent     timemgr.Stamp // the earliest since the last report

	// Node 0 is the centre.
	scheduler *central.Scheduler
	counts    [][]uint64 // events sent so far, by sender and receiver
}

func newWindow(n *Node) *window {
	w := &window{green: timemgr.Dawn(), sent: timemgr.Never()}
	if n.index == 0 {
		w.scheduler = central.NewScheduler(len(n.peers), n.lookahead)
		for range n.peers {
			w.counts = append(w.counts, make([]uint64, len(n.peers)))
		}
	}
	return w
}

// Green is the stamp before which no other node will send anything more, as far
// as the central scheduler has said. It is Never in the other modes.
func (n *Node) Green() timemgr.Stamp {
	if n.window == nil {
		return timemgr.Never()
	}
	return n.window.green
}

// stepWindow reports to the centre once the node has used up its window, and
// returns whether a new one has opened.
func (n *Node) stepWindow() bool {
	w := n.window
	if w == nil || !n.barrier.begun || n.barrier.settled {
		return false
	}
	if earliest := timemgr.Min(n.Head(), n.gate); !w.reported && !earliest.Before(w.green) && w.green.Before(n.limit) {
		n.report(timemgr.Min(earliest, w.sent))
	}
	if w.expected == nil {
		return false
	}
	for i, p := range n.peers {
		if p != nil && p.received < w.expected[i] {
			return false
		}
	}
	w.green, w.expected, w.reported = w.offered, nil, false
	n.updateSafe()
	return true
}

func (n *Node) report(earliest timemgr.Stamp) {
	w := n.window
	w.reported, w.sent = true, timemgr.Never()
	counts := make([]uint64, len(n.peers))
	for i, p := range n.peers {
		if p != nil {
			counts[i] = p.sent
		}
	}
	if n.index == 0 {
		n.schedule(0, earliest, counts)
	} else {
		writeWindow(n.peers[0], recordReport, earliest, counts)
	}
}

func (n *Node) schedule(from int, earliest timemgr.Stamp, counts []uint64) {
	w := n.window
	w.counts[from] = counts
	green, ok := w.scheduler.Report(from, earliest)
	if !ok {
		return
	}
	for to, p := range n.peers {
		expected := make([]uint64, len(n.peers))
		for sender := range expected {
			expected[sender] = w.counts[sender][to]
		}
		if p == nil {
			w.offered, w.expected = green, expected
		} else {
			writeWindow(p, recordGreen, green, expected)
		}
	}
}

func writeWindow(p *peer, record byte, at timemgr.Stamp, counts []uint64) {
	out := p.begin(record, link.Control)
	out.Stamp(at)
	for _, count := range counts {
		out.Uint(count)
	}
}

func (n *Node) receiveWindow(p *peer, record byte, r *wire.Reader) {
	at, counts := r.Stamp(), make([]uint64, len(n.peers))
	for i := range counts {
		counts[i] = r.Uint()
	}
	switch w := n.window; {
	case w == nil || r.Err() != nil || (record == recordReport) != (n.index == 0):
		r.Fail()
	case record == recordReport:
		n.schedule(p.index, at, counts)
	default:
		w.offered, w.expected = at, counts
	}
}
