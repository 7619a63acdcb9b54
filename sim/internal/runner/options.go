package runner

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/warpbus/warpbus/internal/bus/client"
	"github.com/warpbus/warpbus/internal/federation/host"
)

// Options are those that every engine has. Package sim documents each.
type Options struct {
	Seed               uint64
	Nodes, Expect      int
	Only               []int
	Server, Federation string
	Credentials        client.Credentials
	PeerTimeout        time.Duration
	OnPeerLoss         PeerLoss
	Record             Record
	Check              bool
	Logger             *slog.Logger
	Watch              *Watch // nil unless somebody looks on
	Series             Series
	Mute               bool // drops what handlers give to OnCommit and Printf
}

// Settle checks the options and fills in their defaults. A sequential run gets one
// node, unless other processes count on more.
func (o *Options) Settle(model string, maxNodes int, sequential bool) error {
	if err := o.validate(maxNodes); err != nil {
		return err
	}
	if len(o.Only) == 0 {
		if sequential && o.Expect == 0 {
			o.Nodes = 1
		}
		o.Only = make([]int, o.Nodes)
		for node := range o.Only {
			o.Only[node] = node
		}
	}
	o.Expect, o.Federation = max(o.Expect, o.Nodes), cmp.Or(o.Federation, model)
	return nil
}

func (o *Options) validate(maxNodes int) error {
	switch only := slices.Compact(slices.Sorted(slices.Values(o.Only))); {
	case o.Nodes < 1 || o.Nodes > maxNodes:
		return fmt.Errorf("the number of nodes is %d, and must be from 1 to %d", o.Nodes, maxNodes)
	case len(only) != len(o.Only) || (len(only) > 0 && (only[0] < 0 || only[len(only)-1] >= o.Nodes)):
		return fmt.Errorf("this process is to run the nodes %v, but those of the run are numbered from 0 to %d", o.Only, o.Nodes-1)
	case o.Server == "" && ((len(only) > 0 && len(only) < o.Nodes) || o.Expect > o.Nodes):
		return errors.New("other processes take part, so a server is needed; start one with \"warpbus node\"")
	case o.Server == "" && o.Credentials != (client.Credentials{}):
		return errors.New("there are credentials, but no server to show them to")
	}
	return cmp.Or(host.CheckPeerTimeout(o.PeerTimeout), o.Credentials.Validate(), o.Record.validate())
}

// NeedsBus reports whether the nodes must join a federation, even with no other process.
func (o *Options) NeedsBus() bool { return o.Nodes > 1 || o.Watch != nil }

// A PeerLoss says what a run does when another process is lost.
type PeerLoss uint8

// The policies. docs/failures.md has the manual.
const (
	Stop PeerLoss = iota
	Continue
	Wait
)

var policies = Enum[PeerLoss]{One: "policy", All: "policies", Names: []string{"stop", "continue", "wait"}}

// String is the policy's name on the command line.
func (p PeerLoss) String() string { return policies.Name(p) }

// Set parses a policy's name.
func (p *PeerLoss) Set(name string) error { return policies.Parse(name, p) }

// An Enum names the values of an option. One and All are what errors call them.
type Enum[T ~uint8] struct {
	One, All string
	Names    []string
}

// Name is a value's name, or its number if it has none.
func (e Enum[T]) Name(value T) string {
	if int(value) < len(e.Names) {
		return e.Names[value]
	}
	return fmt.Sprintf("%s %d", e.One, uint8(value))
}

// Parse sets a value from its name.
func (e Enum[T]) Parse(name string, value *T) error {
	i := slices.Index(e.Names, strings.ToLower(name))
	if i < 0 {
		return fmt.Errorf("the %s are %s", e.All, strings.Join(e.Names, ", "))
	}
	*value = T(i)
	return nil
}
