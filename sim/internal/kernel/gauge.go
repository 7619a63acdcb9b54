package kernel

import (
	"github.com/warpbus/warpbus/internal/observe/status"
	"github.com/warpbus/warpbus/timemgr"
)

// Gauge says how the node stands, for its status.
func (n *Node) Gauge() status.Engine {
	within := func(at timemgr.Stamp) timemgr.Time { return max(n.start.Time, min(at.Time, n.end.Time)) }
	gvt := within(n.Committed())
	return status.Engine{
		Time: max(gvt, within(timemgr.Min(n.frontier, n.Head()))), GVT: gvt, Events: n.stats.Events, Pending: n.queue.Len(),
		Rollbacks: n.stats.Rollbacks, EventsUndone: n.stats.Undone, AntiMessages: n.stats.AntiMessages,
	}
}
