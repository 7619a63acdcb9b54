package main

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/warpbus/warpbus/cmd/warpbus/internal/placefile"
	"github.com/warpbus/warpbus/internal/text/jsonline"
	"github.com/warpbus/warpbus/internal/text/terminal"
	"github.com/warpbus/warpbus/placement"
)

// People are shown this much of an assignment.
const shownNodes, shownEntities = 32, 8

type placeReport struct {
	in                 *placefile.Input
	search             placement.Options
	result, sequential placement.Result
}

type costJSON struct {
	Traffic float64 `json:"traffic"`
	Cut     float64 `json:"cut"`
}

func (r *placeReport) MarshalJSON() ([]byte, error) {
	// Written by hand, to keep the entities in the file's order.
	assignment := []byte{'{'}
	for entity, node := range r.result.Assignment {
		if entity > 0 {
			assignment = append(assignment, ',')
		}
		assignment = append(jsonline.AppendString(assignment, r.in.EntityName(entity)), ':')
		assignment = strconv.AppendInt(assignment, int64(node), 10)
	}
	var cover []json.RawMessage
	if r.result.Cover != nil {
		cover = make([]json.RawMessage, len(r.result.Cover))
	}
	for i, event := range r.result.Cover {
		cover[i] = jsonline.AppendString(nil, r.in.EventName(event))
	}
	return json.Marshal(struct {
		Method    placement.Method    `json:"method"`
		Objective placement.Objective `json:"objective"`
		costJSON
		Sequential costJSON          `json:"sequential"`
		TimedOut   bool              `json:"timed_out"`
		Loads      []int64           `json:"loads"`
		Capacities []int64           `json:"capacities"`
		Cover      []json.RawMessage `json:"cover,omitzero"`
		Assignment json.RawMessage   `json:"assignment"`
	}{
		r.search.Method, r.search.Objective, costJSON(r.result.Cost), costJSON(r.sequential.Cost),
		r.result.TimedOut, r.result.Loads, r.result.Capacities, cover, append(assignment, '}'),
	})
}

func (r *placeReport) String() string {
	var out strings.Builder
	fmt.Fprintf(&out, "entities: %d, events: %d, nodes: %d\n\n", r.in.Entities, len(r.in.Events), r.in.Nodes)
	const columns = "%-10s %14s %14s %13s"
	row := func(method placement.Method, result placement.Result) {
		fmt.Fprintf(&out, columns+"\n", method, amount(result.Traffic), amount(result.Cut), fmt.Sprint(slices.Max(result.Loads)))
	}
	fmt.Fprintf(&out, columns+"\n", "method", "traffic", "cut", "fullest node")
	row(placement.Sequential, r.sequential)
	if r.search.Method != placement.Sequential {
		row(r.search.Method, r.result)
		changes := fmt.Sprintf(columns, "change", change(r.sequential.Traffic, r.result.Traffic), change(r.sequential.Cut, r.result.Cut), "")
		fmt.Fprintln(&out, strings.TrimRight(changes, " "))
	}
	if r.result.Cover != nil {
		fmt.Fprintf(&out, "\nThe cover has %s.\n", count(len(r.result.Cover), "event"))
	}
	if r.result.TimedOut {
		fmt.Fprint(&out, "\nThe search timed out: this is its best so far, and another run may differ.\n")
	}
	r.listNodes(&out)
	return strings.TrimSuffix(out.String(), "\n")
}

func (r *placeReport) listNodes(out *strings.Builder) {
	names := make([][]string, min(r.in.Nodes, shownNodes))
	shown := 0
	for entity, node := range r.result.Assignment {
		switch {
		case node >= len(names) || len(names[node]) > shownEntities:
		case len(names[node]) == shownEntities:
			names[node] = append(names[node], "...")
		default:
			names[node] = append(names[node], terminal.Printable(r.in.EntityName(entity), ""))
			shown++
		}
	}
	fmt.Fprintln(out)
	for node, list := range names {
		fmt.Fprintf(out, "node %d (%d of %d): %s\n", node, r.result.Loads[node], r.result.Capacities[node], strings.Join(list, ", "))
	}
	if shown < r.in.Entities {
		fmt.Fprint(out, "\nFor the whole assignment, give --json or --partition.\n")
	}
}

// amount shows a whole number in full, and hides the rounding in a sum of fractions.
func amount(x float64) string {
	if x == math.Trunc(x) && x < 1e14 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 9, 64)
}

func change(before, after float64) string {
	if before == 0 {
		return "-"
	}
	return fmt.Sprintf("%+.1f%%", 100*(after-before)/before)
}
