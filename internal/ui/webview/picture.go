package webview

import (
	"encoding/binary"
	"fmt"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/internal/observe/mapview"
	"github.com/warpbus/warpbus/timemgr"
)

// mostPoints is about what a map shows at once.
const mostPoints = 20_000

// A picture is the map, from all members' snapshots.
type picture struct {
	X          string   `json:"x"`
	Y          string   `json:"y"`
	Dimensions []string `json:"dimensions"`
	// Extent is nil in each axis along which nothing has a finite bound.
	Extent    [2]*[2]float64 `json:"extent"`
	Elsewhere int            `json:"elsewhere"`
	Layers    []layer        `json:"layers"`
	// Members have answered, and those that are Late have not.
	Members []string `json:"members"`
	Late    []string `json:"late,omitempty"`
	Note    string   `json:"note,omitempty"`
}

// A layer has its keys and coordinates as little-endian words, which keeps infinities.
type layer struct {
	Member      string       `json:"member"`
	Kind        mapview.Kind `json:"kind"`
	Label       string       `json:"label"`
	Boxes       bool         `json:"boxes"`
	Total       int          `json:"total"`
	Keys        []byte       `json:"keys"`
	Coordinates []byte       `json:"coordinates"`
}

// A survey returns the snapshots of a view, and their members' names.
type survey func(mapview.View) (members []string, snapshots []*mapview.Snapshot, err error)

// paint surveys the view that a query asks for, or that suits if it names none.
func paint(query url.Values, ask survey) (*picture, error) {
	view, err := parseView(query)
	if err != nil {
		return nil, err
	}
	members, snapshots, err := ask(view)
	if dimensions := dimensionsOf(snapshots); err == nil && view.X == "" && len(dimensions) > 0 {
		x, y := chooseAxes(dimensions)
		view = mapview.Whole(x, y, view.Limit)
		members, snapshots, err = ask(view)
	}
	if err != nil {
		return nil, err
	}
	mapview.Thin(snapshots, view.Limit)
	p := &picture{X: view.X, Y: view.Y, Dimensions: dimensionsOf(snapshots), Layers: []layer{}, Members: members}
	for i, s := range snapshots {
		p.Elsewhere += s.Elsewhere
		for axis, all := range p.Extent {
			switch lo, hi := s.Extent[2*axis], s.Extent[2*axis+1]; {
			case !(lo <= hi) || math.IsInf(lo, 0) || math.IsInf(hi, 0):
			case all == nil:
				p.Extent[axis] = &[2]float64{lo, hi}
			default:
				*all = [2]float64{min(all[0], lo), max(all[1], hi)}
			}
		}
		for _, l := range s.Layers {
			keys, _ := binary.Append(nil, binary.LittleEndian, l.Keys) // words have a fixed size
			coordinates, _ := binary.Append(nil, binary.LittleEndian, l.Coordinates)
			p.Layers = append(p.Layers, layer{members[i], l.Kind, l.Label, l.Boxes, l.Total, keys, coordinates})
		}
	}
	return p, nil
}

func parseView(query url.Values) (mapview.View, error) {
	view := mapview.Whole(query.Get("x"), query.Get("y"), mostPoints)
	for name, bound := range map[string]*float64{"x0": &view.X0, "x1": &view.X1, "y0": &view.Y0, "y1": &view.Y1} {
		var err error
		if query.Has(name) {
			if *bound, err = strconv.ParseFloat(query.Get(name), 64); err != nil {
				return view, fmt.Errorf("%w: %s is not a number", errBadRequest, name)
			}
		}
	}
	if err := view.Check(); err != nil {
		return view, fmt.Errorf("%w: %w", errBadRequest, err)
	}
	return view, nil
}

func indexOfName(names []string, name string) int {
	return slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

func dimensionsOf(snapshots []*mapview.Snapshot) []string {
	all := []string{}
	for _, s := range snapshots {
		for _, name := range s.Dimensions {
			if indexOfName(all, name) < 0 {
				all = append(all, name)
			}
		}
	}
	return all
}

// chooseAxes prefers the pairs that usually make a map.
func chooseAxes(dimensions []string) (x, y string) {
	for _, pair := range [][2]string{{"x", "y"}, {"lon", "lat"}, {"longitude", "latitude"}, {"lng", "lat"}, {"east", "north"}} {
		if i, j := indexOfName(dimensions, pair[0]), indexOfName(dimensions, pair[1]); i >= 0 && j >= 0 {
			return dimensions[i], dimensions[j]
		}
	}
	if len(dimensions) == 1 {
		return dimensions[0], ""
	}
	return dimensions[0], dimensions[1]
}

// A detail is a thing that was clicked, and who receives it. It has no Kind if the thing
// was not found.
type detail struct {
	Kind    mapview.Kind `json:"kind,omitempty"`
	Name    string       `json:"name"`
	Member  string       `json:"member"`
	OnNode  bool         `json:"on_node"`
	Topic   string       `json:"topic"`
	Time    timemgr.Time `json:"time"`
	Regions []string     `json:"regions"`
	// RegionCount and SentCount include those that are not listed.
	RegionCount int       `json:"region_count"`
	SentTo      []string  `json:"sent_to"`
	SentCount   int       `json:"sent_count"`
	State       string    `json:"state,omitempty"`
	Radius      float64   `json:"radius,omitempty"`
	Verdicts    []verdict `json:"verdicts"`
	// Busy says that a member that might have the thing has not answered.
	Busy bool `json:"busy,omitempty"`
}

// A verdict has no outcome if its member has not answered.
type verdict struct {
	Member string `json:"member"`
	mapview.Verdict
}

func newDetail(t *mapview.Thing) *detail {
	d := &detail{
		Kind: t.Kind, Name: t.Name, Member: t.Member, OnNode: t.OnNode, Topic: t.Topic, Time: t.Time, RegionCount: len(t.Regions),
		SentTo: t.SentTo, SentCount: t.SentCount, State: t.State, Radius: t.Radius,
	}
	for _, r := range t.Regions[:min(len(t.Regions), mapview.MostNamed)] {
		d.Regions = append(d.Regions, r.String())
	}
	return d
}

func parseRef(query url.Values) (mapview.Ref, error) {
	key, err := strconv.ParseUint(query.Get("key"), 10, 64)
	if err != nil || query.Get("kind") == "" {
		return mapview.Ref{}, fmt.Errorf("%w: a thing has a kind and a key", errBadRequest)
	}
	return mapview.Ref{Kind: mapview.Kind(query.Get("kind")), Key: key}, nil
}
