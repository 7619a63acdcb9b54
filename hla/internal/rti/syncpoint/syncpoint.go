// Package syncpoint keeps the synchronisation points of one federation execution.
//
// A point lasts from its registration until all of its set have achieved it or
// resigned. One that was registered without a set takes in those who join meanwhile.
package syncpoint

import (
	"slices"
	"strings"

	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// Handle names a federate.
type Handle = service.Handle

const (
	maxPoints = 4096
	maxBytes  = 64 << 10 // of a label and its tag
)

// The reasons for which a registration fails.
const (
	labelNotUnique = iota
	memberNotJoined
)

// Status is the MIM's HLAsynchPointStatus.
type Status uint32

// The statuses that last.
const (
	NoActivity Status = 0
	Moving     Status = 2
	Waiting    Status = 3
)

type point struct {
	label                    string
	tag                      []byte
	open                     bool
	members, missing, failed []Handle
}

// A Table holds the points, oldest first.
type Table struct {
	points []*point
	joined []Handle
	send   func(service.Callback)
}

// New returns a table that makes its callbacks through send.
func New(send func(service.Callback)) *Table { return &Table{send: send} }

func (t *Table) find(label string) *point {
	if i := slices.IndexFunc(t.points, func(p *point) bool { return p.label == label }); i >= 0 {
		return t.points[i]
	}
	return nil
}

// Register makes a point for a set of federates, or with an empty set for all.
func (t *Table) Register(by Handle, label string, tag []byte, set []Handle) error {
	if strings.TrimSpace(label) == "" {
		return service.RTIinternalError.Because("a synchronization point needs a label")
	}
	if len(t.points) == maxPoints || len(label)+len(tag) > maxBytes {
		return service.RTIinternalError.Because("there can be %d synchronization points at once, each with %d bytes of label and tag", maxPoints, maxBytes)
	}
	answer := service.Callback{To: by, Kind: service.SyncPointRefused, Args: service.Args{Name: label}}
	switch {
	case t.find(label) != nil:
		answer.Number = labelNotUnique
	case slices.ContainsFunc(set, func(f Handle) bool { return !slices.Contains(t.joined, f) }):
		answer.Number = memberNotJoined
	default:
		answer.Kind = service.SyncPointRegistered
	}
	if t.send(answer); answer.Kind == service.SyncPointRefused {
		return nil
	}
	p := &point{label: label, tag: tag, open: len(set) == 0}
	if t.points = append(t.points, p); p.open {
		set = t.joined
	}
	for _, f := range set {
		t.announce(p, f)
	}
	return nil
}

func (t *Table) announce(p *point, f Handle) {
	p.members, p.missing = append(p.members, f), append(p.missing, f)
	t.send(service.Callback{To: f, Kind: service.AnnounceSyncPoint, Args: service.Args{Name: p.label, Tag: p.tag}})
}

// Achieve notes that a federate has reached a point.
func (t *Table) Achieve(f Handle, label string, successfully bool) error {
	if t.Status(label, f) != Moving {
		return service.SynchronizationPointLabelNotAnnounced.Because("%q was not announced to this federate, or it has achieved it already", label)
	}
	p := t.find(label)
	if !successfully {
		p.failed = append(p.failed, f)
	}
	p.missing = without(p.missing, f)
	t.complete()
	return nil
}

func (t *Table) complete() {
	t.points = slices.DeleteFunc(t.points, func(p *point) bool {
		if len(p.missing) > 0 {
			return false
		}
		for _, f := range p.members {
			t.send(service.Callback{To: f, Kind: service.Synchronized, Args: service.Args{Name: p.label, Set: p.failed}})
		}
		return true
	})
}

// Join announces the points that are for everybody.
func (t *Table) Join(f Handle) {
	t.joined = append(t.joined, f)
	for _, p := range t.points {
		if p.open {
			t.announce(p, f)
		}
	}
}

// Leave stops waiting for a federate.
func (t *Table) Leave(f Handle) {
	t.joined = without(t.joined, f)
	for _, p := range t.points {
		p.members, p.missing, p.failed = without(p.members, f), without(p.missing, f), without(p.failed, f)
	}
	t.complete()
}

// Labels are those of the points in progress.
func (t *Table) Labels() (labels []string) {
	for _, p := range t.points {
		labels = append(labels, p.label)
	}
	return labels
}

// Status is a federate's, at a point.
func (t *Table) Status(label string, f Handle) Status {
	switch p := t.find(label); {
	case p == nil || !slices.Contains(p.members, f):
		return NoActivity
	case slices.Contains(p.missing, f):
		return Moving
	}
	return Waiting
}

func without(set []Handle, f Handle) []Handle {
	return slices.DeleteFunc(set, func(h Handle) bool { return h == f })
}
