package main

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/warpbus/warpbus/sim"
)

// The sequential placement parts both of the busy pairs.
const airfield = "event,entity,rate\nidle,radar,0\nidle,tower,0\ntrack,radar,50\ntrack,jet,50\nfuel,tower,20\nfuel,\x1b[tanker,20\nclear,tower,0.5\nclear,jet,0.5\n"

type placed struct {
	Assignment   map[string]int
	Traffic, Cut float64
	Cover        []string
	TimedOut     bool `json:"timed_out"`
	Sequential   struct{ Traffic float64 }
}

func placeJSON(t *testing.T, input string, args ...string) (p placed) {
	t.Helper()
	check(t, json.Unmarshal([]byte(command(t, append([]string{"place", "--json"}, args...)...).withInput(input).exits(0)), &p))
	return p
}

func TestPlace(t *testing.T) {
	partition := filepath.Join(t.TempDir(), "out.part")
	got := placeJSON(t, airfield, "-", "--nodes", "2", "--pin", "tower=0", "--partition", partition)
	want := map[string]int{"radar": 1, "tower": 0, "jet": 1, "\x1b[tanker": 0}
	if !maps.Equal(got.Assignment, want) || got.Traffic != 0.5 || got.Cut != 0.5 || got.Sequential.Traffic != 70.5 || got.TimedOut || got.Cover != nil {
		t.Errorf("got %+v", got)
	}
	if text, err := os.ReadFile(partition); string(text) != "1\n0\n1\n0\n" {
		t.Errorf("the partition file has %q, %v", text, err)
	}
	text := command(t, "place", "-", "--nodes", "2").withInput(airfield).exits(0)
	for _, want := range []string{"sequential 70.5 70.5 2", "refined 0.5 0.5 2", "change -99.3%", `tower, \x1b[tanker`} {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), want) {
			t.Errorf("%q is not in:\n%s", want, text)
		}
	}
}

func TestPlaceInTwoStagesAndAtADeadline(t *testing.T) {
	const hypergraph = "2 7\n1 2\n3 4 5 6\n"
	got := placeJSON(t, hypergraph, "-", "--format", "hgr", "--nodes", "4", "--capacity", "2", "--method", "two-stage")
	if _, placed := got.Assignment["7"]; !placed || !slices.Equal(got.Cover, []string{"1", "2", "2"}) || got.Traffic != 1 {
		t.Errorf("got %+v", got)
	}
	got = placeJSON(t, hypergraph, "-", "--format", "hgr", "--nodes", "4", "--effort", "1e6", "--timeout", "20ms")
	if !got.TimedOut || len(got.Assignment) != 7 {
		t.Errorf("got %+v", got)
	}
}

func TestPlaceWidensItsDefaultCapacityAndSaysSo(t *testing.T) {
	command(t, "place", "-", "--format", "hgr", "--nodes", "2").withInput("1 3 10\n1 2\n10\n10\n10\n").exits(0, "each node may hold 20")
}

func TestPlaceACompressedEdgeList(t *testing.T) {
	got := placeJSON(t, gzipped("source,target,weight\nradar,jet,50\ntower,tanker,20\ntower,jet,0.5\n"), "-", "--nodes", "2", "--pin", "jet=0")
	if want := map[string]int{"radar": 0, "jet": 0, "tower": 1, "tanker": 1}; !maps.Equal(got.Assignment, want) || got.Traffic != 0.5 {
		t.Errorf("got %+v", got)
	}
}

func TestPlaceARecordedRun(t *testing.T) {
	// Partners are four apart, and pass a message to and fro: 0 and 4 for longest.
	model := sim.NewModel[int]("partners", 1)
	sim.Add(model, "player", 8,
		func(c *sim.Context[int], _ *int) { c.Send(c.Self()^4, 1, 40-int(c.Self())); c.Send(c.Self()^1, 1, 0) },
		func(c *sim.Context[int], _ *int, left int) {
			if left > 0 {
				c.Send(c.Self()^4, 1, left-1)
			}
		})
	dir := filepath.Join(t.TempDir(), "run")
	o := sim.Options{End: sim.Forever, Mode: sim.Conservative, Nodes: 4, Record: sim.Record{Dir: dir}}
	before, err := sim.Run(t.Context(), model, o)
	check(t, err)
	got := placeJSON(t, "", dir, "--nodes", "4")
	o.Record, o.Placement = sim.Record{}, got.Assignment
	after, err := sim.Run(t.Context(), model, o)
	check(t, err)
	if after.Digest != before.Digest || after.CrossNodeEvents != 8 || got.Traffic != 8 || got.Sequential.Traffic != float64(before.CrossNodeEvents) {
		t.Errorf("placed as %+v, the run went from %+v to %+v", got, before, after)
	}
	command(t, "place", dir, "--nodes", "4", "--by-load", "--capacity", "2").exits(2, "the entities weigh")
}

func TestPlaceRejectsBadInput(t *testing.T) {
	file := filepath.Join(t.TempDir(), "airfield.csv")
	check(t, os.WriteFile(file, []byte(airfield), 0o600))
	for _, c := range []struct {
		complaint string
		args      []string
	}{
		{"4 entities, and the nodes hold 2", []string{file, "--capacity", "1"}},
		{"3 capacities for 2 nodes", []string{file, "--capacity", "2,2,2"}},
		{`--pin jet=1: entity "jet": too little capacity: its pin overfills node 1`, []string{file, "--pin", "radar=1", "--pin", "tower=1", "--pin", "jet=1", "--capacity", "2"}},
		{`has no entity "blimp"`, []string{file, "--pin", "blimp=1"}},
		{"line 1: expected the header", []string{file, "--format", "hgr"}},
		{"choose refined, two-stage", []string{file, "--method", "best"}},
		{"would overwrite the input", []string{file, "--partition", file}},
		{"not a recording", []string{filepath.Dir(file)}},
	} {
		command(t, append([]string{"place", "--nodes", "2"}, c.args...)...).exits(2, c.complaint)
	}
}
