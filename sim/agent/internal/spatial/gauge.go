package spatial

import (
	"time"

	"github.com/warpbus/warpbus/internal/observe/status"
)

// Gauge says how the node stands, for its status. Its events are the steps that it has
// taken itself.
func (n *Node) Gauge() status.Engine {
	return status.Engine{Time: time.Duration(n.done) * n.model.Duration, GVT: time.Duration(n.Cycle()) * n.model.Duration, Events: n.steps}
}
