package main

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/warpbus/warpbus/cmd/warpbus/internal/bench"
)

func newBenchCommand() *cobra.Command {
	worker := &cobra.Command{
		Use:    "worker",
		Short:  "Be one process of a benchmark",
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return bench.Work(cmd.Context(), cmd.InOrStdin(), cmd.OutOrStdout())
		},
	}
	var options bench.Options
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure updates, time steps and round trips on this machine",
		Long: "Measure federations whose members are separate processes on loopback TCP, and bare NATS in the same way.\n" +
			"It starts its own node, checks what is delivered, and by default ends within 40 s.",
		Example: "  warpbus bench\n  " + bench.ProfileVariable + "=profiles warpbus bench --only steps --duration 10s",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := options.Check(); err != nil {
				return usageError{err}
			}
			self, err := os.Executable()
			if err != nil {
				return err
			}
			options.Worker = []string{self, cmd.Name(), worker.Name()}
			options.Progress = func(title string) { cmd.PrintErrln("measuring", title) }
			report, err := bench.Run(cmd.Context(), options)
			if err != nil {
				return err
			}
			return printResult(cmd, benchResult(report))
		},
	}
	cmd.AddCommand(worker)
	cmd.Flags().StringSliceVar(&options.Only, "only", nil, "measure only these `names`, with commas between: "+strings.Join(bench.Groups(), ", "))
	cmd.Flags().DurationVar(&options.Duration, "duration", bench.DefaultDuration, "how long each measurement is timed")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("only", cobra.FixedCompletions(bench.Groups(), cobra.ShellCompDirectiveNoFileComp)))
	return cmd
}

type benchResult bench.Report

func (r benchResult) String() string {
	var text strings.Builder
	table, printer := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0), message.NewPrinter(language.English)
	row := func(what, unit string, value, ratio float64, against string) {
		if value == 0 {
			return
		}
		printer.Fprintf(table, "%s\t%11.0f %s", what, value, unit)
		if ratio > 0 {
			fmt.Fprintf(table, "\t%5.2f× %s", ratio, against)
		}
		fmt.Fprintln(table)
	}
	const rate, trip = "the rate of bare NATS", "the round trip of bare NATS"
	row("Updates, 1 to 1", "deliveries/s", r.Updates, ratio(r.Updates, r.NATSMessages), rate)
	row("Updates, 1 to 4", "deliveries/s", r.Fanout, ratio(r.Fanout, r.NATSMessages), rate)
	for _, members := range slices.Sorted(maps.Keys(r.Steps)) {
		steps := r.Steps[members]
		row(fmt.Sprintf("Time steps, %d federates", members), "steps/s", steps, ratio(1e6/steps, r.NATSRoundTrip), trip+", a step")
	}
	row("Round trip, median", "µs", r.RoundTrip, ratio(r.RoundTrip, r.NATSRoundTrip), trip)
	row("Bare NATS, 64 bytes", "messages/s", r.NATSMessages, 0, "")
	row("Bare NATS, round trip", "µs", r.NATSRoundTrip, 0, "")
	_ = table.Flush() // a Builder takes everything
	return text.String() + "\nEach federate, each end of bare NATS and the node is a process of its own, on loopback TCP."
}

// ratio is 0 if the yardstick was not measured.
func ratio(value, yardstick float64) float64 {
	if yardstick == 0 {
		return 0
	}
	return value / yardstick
}
