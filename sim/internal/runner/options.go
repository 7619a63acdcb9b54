package program

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/federation/host"
)

// Validate checks the common options, whether flags have set them or a program.
// others says that federates besides the nodes take part.
func (to Targets) Validate(maxNodes int, others bool) error {
	nodes, only := *to.Nodes, slices.Compact(slices.Sorted(slices.Values(*to.Only)))
	switch {
	case nodes < 1 || nodes > maxNodes:
		return fmt.Errorf("the number of nodes is %d, and must be from 1 to %d", nodes, maxNodes)
	case len(only) != len(*to.Only) || (len(only) > 0 && (only[0] < 0 || only[len(only)-1] >= nodes)):
		return fmt.Errorf("this process is to run the nodes %v, but those of the run are numbered from 0 to %d", *to.Only, nodes-1)
	case *to.Server == "" && ((len(only) > 0 && len(only) < nodes) || others):
		return errors.New("other processes take part, so a server is needed; start one with \"warpbus node\"")
	case *to.Server == "" && *to.Credentials != (client.Credentials{}):
		return errors.New("there are credentials, but no server to show them to")
	}
	return cmp.Or(host.CheckPeerTimeout(*to.PeerTimeout), to.Credentials.Validate(), to.Record.validate())
}
