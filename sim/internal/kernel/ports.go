package kernel

// MaxPort is the highest number that a port can have.
const MaxPort = MaxTimer

// An Address is a port of an entity. A message keeps the port where a timer's
// event keeps the timer, so the whole inline payload is left for the value.
// Ports are numbered from 1, as other messages have 0 there.
type Address struct{ Entity, Port uint32 }

// PortOf is the port that a message was sent to, or 0.
func PortOf(e *Event) uint32 { return TimerOf(e) }

// SendToPorts sends a message to ports of other entities, which must exist, after
// the model's lookahead.
func (c *Context) SendToPorts(addresses []Address, message []byte) {
	if len(addresses) == 0 {
		return
	}
	n := c.node
	var e Event
	c.compose(&e, c.after(n.lookahead, 0), c.id, message)
	size := e.Info
	// The copies have a number each, since one entity may get several.
	c.entity.seq += uint64(len(addresses) - 1)
	for _, to := range addresses {
		e.Tie, e.Info = tieOf(to.Entity), infoOf(Message, to.Port)|size
		n.post(&e)
		e.Seq++
	}
}
