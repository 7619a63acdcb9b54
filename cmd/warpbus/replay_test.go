package main

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/warpbus/warpbus/internal/testing/testmodel"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/sim"
)

const recordedMarket = "../../checkpoint/testdata/format-1"

// recordedLines returns the lines of the fixture's transcript that have some text.
func recordedLines(t *testing.T, with string) []string {
	t.Helper()
	text, err := os.ReadFile(recordedMarket + ".txt")
	check(t, err)
	return slices.DeleteFunc(slices.Collect(strings.Lines(string(text))), func(line string) bool { return !strings.Contains(line, with) })
}

func recordModel(t *testing.T, model sim.Runnable, seed uint64) string {
	t.Helper()
	dir := t.TempDir()
	_, err := sim.Run(t.Context(), model, sim.Options{Seed: seed, End: 4 * time.Second, Record: sim.Record{Dir: dir}})
	check(t, err)
	return dir
}

func TestReplayAnswers(t *testing.T) {
	t.Parallel()
	for args, want := range map[string]string{
		"":                                "span         0s to 4s\nentities     4\nevents       38\ncheckpoints  3, in 2 attempts\ndigest       a934339d338faf31\n",
		"--verify --json":                 `"events":38,"digest":"a934339d338faf31","entities":4,"checkpoints":3`,
		"--checkpoints":                   "4s  38 events  a934339d338faf31\n",
		"--sent --json":                   strings.Join(recordedLines(t, `"id"`), ""),
		"--topic price.bid --json":        strings.Join(recordedLines(t, "price.bid"), ""),
		"--at 3.5 --entity 1 --json":      `{"time":2000000000,"entity":"trader/1","state":` + strings.TrimSpace(recordedLines(t, "2s 1 ")[0][5:]) + "}\n",
		"--at 1h":                         "4s  trader/3  " + recordedLines(t, "4s 3 ")[0][5:],
		"--why trader/0@2.4":              " sent at the start\n",
		"--from 2.2 --to 2.2 --csv":       "time,depth,id,kind,from,to,topic,data\n2.2,0,2200000000:1:",
		"--why 100000000:0:3:2 --limit=1": "100ms  message  trader/0 -> trader/2  on price.open",
	} {
		if got := command(t, append([]string{"replay", recordedMarket}, strings.Fields(args)...)...).exits(0); !strings.Contains(got, want) {
			t.Errorf("%s gives\n%s\nwithout\n%s", args, got, want)
		}
	}
	for args, complaint := range map[string]string{
		"--entity nobody":   `no entity "nobody"; they go from "trader/0" to "trader/3"`,
		"--why 1:2:3:4":     "no event 1:2:3:4",
		"--at 1 --topic x":  "--topic does not go with --at",
		"--from 2 --to 1":   "is before --from",
		"--federation port": "needs --publish",
	} {
		command(t, append([]string{"replay", recordedMarket}, strings.Fields(args)...)...).exits(2, complaint)
	}
	command(t, "replay", ".").exits(2, "not a recording")
}

func TestReplayKeepsTextAsText(t *testing.T) {
	t.Parallel()
	model := sim.NewModel[int]("m", 0)
	sim.Add(model, "=1+\x1b[2J", 1, func(c *sim.Context[int], _ *int) { c.Send(0, 1, -5) }, func(*sim.Context[int], *int, int) {})
	dir := recordModel(t, model, 0)
	rows, err := csv.NewReader(strings.NewReader(command(t, "replay", dir, "--csv").exits(0))).ReadAll()
	if want := []string{"0.000000001", "0", "1:0:1:0", "message", `'=1+\x1b[2J/0`, `'=1+\x1b[2J/0`, "", "-5"}; err != nil || !slices.Equal(rows[1], want) {
		t.Errorf("got %q, %v", rows, err)
	}
	if text := command(t, "replay", dir, "--events").exits(0); strings.Contains(text, "\x1b") || !strings.Contains(text, "[2J") {
		t.Errorf("got %q", text)
	}
}

func TestDiffHasThreeExitCodes(t *testing.T) {
	t.Parallel()
	market := testmodel.Market{Traders: 4}
	command(t, "diff", recordedMarket, recordModel(t, market.Model(), 7)).exits(0)
	var got struct {
		Same   bool
		Time   time.Duration
		Field  string
		EventB struct{ From string } `json:"event_b"`
	}
	check(t, json.Unmarshal([]byte(command(t, "diff", "--json", recordedMarket, recordModel(t, market.Model(), 8)).exits(1, "differ")), &got))
	if got.Same || got.Time != 100*time.Millisecond || got.Field != "message.Name" || got.EventB.From != "trader/0" {
		t.Errorf("got %+v", got)
	}
	command(t, "diff", recordedMarket, t.TempDir()).exits(2, "not a recording")
	command(t, "diff", recordedMarket).exits(2)
}

func TestReplayPublishesIntoAFederation(t *testing.T) {
	t.Parallel()
	type line struct {
		Time  time.Duration
		Topic string
		Data  testmodel.Note
	}
	parse := func(lines []string) (all []line) {
		for _, text := range lines {
			all = append(all, line{})
			check(t, json.Unmarshal([]byte(text), &all[len(all)-1]))
		}
		return all
	}
	url := testnet.Node(t)
	sub := command(t, "sub", "--server", url, "--federation", "market", "--expect=2", "--topic", "price", "--region", "x=0:2").start()
	command(t, "replay", recordedMarket, "--publish", "--server", url, "--expect=2").exits(0)
	want := slices.DeleteFunc(recordedLines(t, `"publish"`), func(l string) bool { return strings.Contains(l, "x=2") || strings.Contains(l, "x=3") })
	if got := slices.Collect(strings.Lines(sub.exits(0))); len(want) < 6 || !slices.Equal(parse(got), parse(want)) {
		t.Errorf("got\n%s\nnot\n%s", got, want)
	}
}
