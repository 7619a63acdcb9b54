package evolve

import (
	"github.com/warpbus/warpbus/sim/evolve/internal/search"
	"github.com/warpbus/warpbus/sim/internal/lease"
)

const heartbeat = lease.Heartbeat

// A search lends its tickets to other processes as a study does.
type (
	call   = lease.Call[search.Ticket, search.Outcome]
	remote = lease.Remote[search.Ticket]
)
