package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/warpbus/warpbus/internal/observe/status"
	"github.com/warpbus/warpbus/internal/text/terminal"
)

// mostListed bounds the blockers in a row of the table. The JSON has them all.
const mostListed = 3

type noStatus struct {
	Error string `json:"error"`
}

func (s noStatus) String() string { return s.Error }

type serverStatus struct {
	Federations []status.Federation `json:"federations"`
}

func (s serverStatus) String() string {
	var parts []string
	for _, f := range s.Federations {
		parts = append(parts, federationStatus(f).String())
	}
	return cmp.Or(strings.Join(parts, "\n\n"), "There are no federations on this server.")
}

type federationStatus status.Federation

func (f federationStatus) String() string {
	var out strings.Builder
	fmt.Fprintf(&out, "%s, with %s: %s\n", terminal.Printable(f.Name, ""), count(len(f.Members), "member"), f.Summary)
	engines := slices.ContainsFunc(f.Members, func(m status.Member) bool { return m.Engine != nil })
	table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	row := func(cells []string) {
		for i, cell := range cells {
			cells[i] = terminal.Printable(cell, "") // a tab or a line end would forge cells
		}
		fmt.Fprintln(table, "  "+strings.Join(cells, "\t"))
	}
	header := []string{"MEMBER", "ROLE", "TIME", "LOOKAHEAD", "QUEUED", "UNACKED", "OUT/S", "IN/S", "FILTERED"}
	if engines {
		header = append(header, "GVT", "EVENTS/S", "ROLLBACKS")
	}
	row(append(header, "STATE"))
	for i := range f.Members {
		cells := figuresOf(&f.Members[i])
		for len(cells) < len(header) {
			cells = append(cells, "-")
		}
		row(append(cells, stateOf(&f.Members[i])))
	}
	_ = table.Flush() // it writes to memory
	return strings.TrimSuffix(out.String(), "\n")
}

func figuresOf(m *status.Member) []string {
	cells := []string{m.Name, m.Role}
	if m.State == status.Silent || m.State == status.Gone {
		return cells
	}
	cells = append(cells, m.Time.String(), m.Lookahead.String(), short(float64(m.Queues.Events)), short(float64(m.Queues.UnacknowledgedBytes))+"B",
		short(m.Rates.Published), short(m.Rates.Delivered), fmt.Sprintf("%.0f%%", 100*m.FilteredShare))
	if e := m.Engine; e != nil {
		cells = append(cells, e.GVT.String(), short(m.Rates.Events), short(float64(e.Rollbacks)))
	}
	return cells
}

func stateOf(m *status.Member) string {
	state := string(m.State)
	if m.WaitsFor != "" {
		state = "waits for " + string(m.WaitsFor)
	}
	switch {
	case m.Label != "":
		state += fmt.Sprintf(" %q", m.Label)
	case m.Until != nil && m.WaitsFor == status.ForTime:
		state += fmt.Sprint(" ", *m.Until)
	case m.Until != nil && m.WaitsFor == status.ForEvent:
		state += fmt.Sprint(" by ", *m.Until)
	}
	if n := len(m.BlockedBy); n > 0 {
		if state += ", behind " + strings.Join(m.BlockedBy[:min(n, mostListed)], ", "); n > mostListed {
			state += fmt.Sprintf(" and %d more", n-mostListed)
		}
	}
	if m.StillSeconds >= 1 {
		state += fmt.Sprintf(" (%.0f s)", m.StillSeconds)
	}
	return state
}

// short gives a count to about three digits.
func short(n float64) string {
	switch {
	case n >= 999_500_000:
		return fmt.Sprintf("%.1fG", n/1e9)
	case n >= 999_500:
		return fmt.Sprintf("%.1fM", n/1e6)
	case n >= 10_000:
		return fmt.Sprintf("%.0fk", n/1e3)
	}
	return fmt.Sprintf("%.0f", n)
}
