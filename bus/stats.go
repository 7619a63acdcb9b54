package bus

import "github.com/nats-io/nats-server/v2/server"

// NodeStats is a node's load at one moment, and its totals since it started.
type NodeStats struct {
	// Connections counts clients, and Routes the links to a cluster's other nodes.
	Connections, Routes, Subscriptions int
	MessagesIn, MessagesOut            int64
	BytesIn, BytesOut                  int64
	// SlowConsumers counts the connections that fell too far behind.
	SlowConsumers int64
}

// Stats returns the node's load.
func (n *Node) Stats() NodeStats {
	v, err := n.server.Varz(&server.VarzOptions{})
	if err != nil {
		return NodeStats{}
	}
	return NodeStats{
		Connections: v.Connections, Routes: v.Routes, Subscriptions: int(v.Subscriptions),
		MessagesIn: v.InMsgs, MessagesOut: v.OutMsgs, BytesIn: v.InBytes, BytesOut: v.OutBytes, SlowConsumers: v.SlowConsumers,
	}
}
