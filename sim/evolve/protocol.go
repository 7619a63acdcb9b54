package evolve

import (
	"time"

	"github.com/warpbus/warpbus/sim/evolve/internal/search"
)

const (
	protocolVersion = 1
	// heartbeat is how often a worker speaks, busy or idle.
	heartbeat = 250 * time.Millisecond
)

// A report is all that a remote worker ever says. It states where the worker
// stands, so that one that is lost or repeated does no harm.
type report struct {
	Version int    `json:"version"`
	Problem string `json:"problem"`
	Worker  string `json:"worker"`
	// Busy is a heartbeat. Without it, the worker wants a ticket.
	Busy bool `json:"busy,omitempty"`
	// Outcome is sent again until there has been an order.
	Outcome *search.Outcome `json:"outcome,omitempty"`
	// Leaving gives back any ticket, and Broken is why, if the model is at fault.
	Leaving bool   `json:"leaving,omitempty"`
	Broken  string `json:"broken,omitempty"`
}

// An order answers a report. It holds numbers, and never anything to run.
type order struct {
	Ticket   *search.Ticket `json:"ticket,omitempty"`
	Over     bool           `json:"over,omitempty"`
	Mismatch bool           `json:"mismatch,omitempty"`
}
