// Package lease lends tickets to workers in other processes, for a search or a study.
//
// A worker holds one ticket at a time, and reports four times a second. Reports and
// orders may be lost or repeated, and either side may be killed and started again.
package lease

import "time"

const (
	// Version is that of the protocol.
	Version = 1
	// Heartbeat is how often a worker speaks, busy or idle.
	Heartbeat = 250 * time.Millisecond
	// MaxWorkers bounds those of one process, and the remote ones of a coordinator.
	MaxWorkers = 4096
	// WarnAfter is how long either side waits for the other in silence.
	WarnAfter = 3 * time.Second
)

// A Report is all that a remote worker ever says. It states where the worker
// stands, so that one that is lost or repeated does no harm.
type Report[Outcome any] struct {
	Version int    `json:"version"`
	Problem string `json:"problem"`
	Worker  string `json:"worker"`
	// Busy is a heartbeat. Without it, the worker wants a ticket.
	Busy bool `json:"busy,omitempty"`
	// Outcome is sent again until there has been an order.
	Outcome *Outcome `json:"outcome,omitempty"`
	// Leaving gives back any ticket, and Broken is why, if the model is at fault.
	Leaving bool   `json:"leaving,omitempty"`
	Broken  string `json:"broken,omitempty"`
}

// An Order answers a report. A ticket holds numbers, and never anything to run.
type Order[Ticket any] struct {
	Ticket   *Ticket `json:"ticket,omitempty"`
	Over     bool    `json:"over,omitempty"`
	Mismatch bool    `json:"mismatch,omitempty"`
}
