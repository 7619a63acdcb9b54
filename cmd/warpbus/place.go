package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/warpbus/warpbus/cmd/warpbus/internal/placefile"
	"github.com/warpbus/warpbus/internal/text/table"
	"github.com/warpbus/warpbus/internal/text/terminal"
	"github.com/warpbus/warpbus/placement"
)

type placeOptions struct {
	file       string
	format     placefile.Format
	input      table.Options
	entities   string
	byLoad     bool
	pins       []string
	nodes      int
	capacities []int64
	search     placement.Options
	mu         []int
	timeout    time.Duration
	partition  string
}

func newPlaceCommand() *cobra.Command {
	var o placeOptions
	cmd := &cobra.Command{
		Use:   "place FILE",
		Short: "Put entities on nodes so that few events cross the network",
		Long: `Put entities on nodes so that few events cross the network.

FILE is a CSV table of event,entity[,rate], an edge list of source,target[,weight],
an hMETIS .hgr, a METIS .graph, a Matrix Market .mtx, or the folder of a recorded
run; - is standard input. A file may be compressed with gzip or zip. With --json
the output is a file for a model program's --placement.`,
		Example: `  warpbus place events.csv --nodes 18 --capacity 6
  warpbus place run/ --nodes 4 --json > placement.json`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			o.file = args[0]
			report, err := o.run(cmd.Context(), cmd.InOrStdin())
			if errors.Is(err, context.Canceled) {
				return errors.New("interrupted; to stop early with the best answer so far, give --timeout")
			}
			if err != nil {
				return err
			}
			return printResult(cmd, report)
		},
	}
	o.addFlags(cmd)
	return cmd
}

func (o *placeOptions) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.IntVar(&o.nodes, "nodes", 0, "`number` of nodes (required)")
	flags.Int64SliceVar(&o.capacities, "capacity", nil, "`weight` that a node holds, or one for each, separated by commas (default: 3% over an even share, or what it takes to fit)")
	flags.StringVar((*string)(&o.search.Method), "method", string(placement.Refined), "`name`: refined, two-stage, sequential or random")
	flags.StringVar((*string)(&o.search.Objective), "objective", string(placement.Traffic), "`cost` to minimise: traffic or cut")
	flags.StringVar((*string)(&o.search.Preset), "preset", string(placement.Fast), "how hard to search, by `name`: fast, medium or slow")
	flags.Float64Var(&o.search.Effort, "effort", 1, "multiply the preset's work by `factor`")
	flags.IntVar(&o.search.Theta, "theta", 0, "two-stage: most `pairs` in a sub-problem (default: the preset's)")
	flags.IntSliceVar(&o.mu, "mu", nil, "two-stage: four `counts` of covers to follow up, such as 4,2,1,0 (default: the preset's)")
	flags.Uint64Var(&o.search.Seed, "seed", 1, "`seed` of the search")
	flags.Func("timeout", "stop after this `time` with the best answer so far (default: no limit)", o.setTimeout)
	flags.StringVar(&o.entities, "entities", "", "CSV `file` of entity[,weight][,node], for weights and pins")
	flags.BoolVar(&o.byLoad, "by-load", false, "weigh each entity of a recorded run by the events that it handled")
	flags.StringArrayVar(&o.pins, "pin", nil, "hold an entity to a node, as `entity=node`; may be repeated")
	flags.StringVar((*string)(&o.format), "format", "", "`kind` of FILE: csv, edges, hgr, graph or mtx (default: by its extension)")
	flags.StringVar(&o.partition, "partition", "", "also write a partition `file`, with each entity's node on a line")
	inputFlags := flag.NewFlagSet("", flag.ContinueOnError)
	o.input.AddFlags(inputFlags)
	flags.AddGoFlag(inputFlags.Lookup("encoding"))
	flags.AddGoFlag(inputFlags.Lookup("decimal"))
	flags.AddGoFlag(inputFlags.Lookup("columns"))
	cobra.CheckErr(cmd.MarkFlagRequired("nodes"))
}

func (o *placeOptions) setTimeout(text string) (err error) {
	if o.timeout, err = table.ParseTime(text); err != nil || o.timeout < 0 {
		return errors.New("expected a number of seconds, or a duration such as 500ms")
	}
	return nil
}

func (o *placeOptions) check() error {
	switch {
	case o.nodes < 1 || o.nodes > placement.MaxNodes:
		return usagef("--nodes is %d, and must be from 1 to %d", o.nodes, placement.MaxNodes)
	case !o.format.Known():
		return usagef("--format is %q; choose csv, edges, hgr, graph or mtx", o.format)
	case o.mu != nil && (len(o.mu) != len(o.search.Mu) || slices.Max(o.mu) == 0):
		return usagef("--mu takes four counts, not all 0, such as 4,2,1,0")
	case sameFile(o.partition, o.file) || sameFile(o.partition, o.entities):
		return usagef("--partition would overwrite the input, %s", o.partition)
	}
	copy(o.search.Mu[:], o.mu)
	if err := o.search.Validate(); err != nil {
		return usageError{err}
	}
	return nil
}

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}

func (o *placeOptions) run(ctx context.Context, stdin io.Reader) (*placeReport, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	started := time.Now()
	o.input.Warn = func(message string) { terminal.Logger(os.Stderr).Warn(message) }
	in, err := interruptible(ctx, func() (*placefile.Input, error) { return o.read(ctx, stdin) })
	if err != nil {
		return nil, err
	}
	if in.Entities == 0 {
		o.input.Warn(o.file + " has no entities")
	}
	in.Nodes, in.Capacities = o.nodes, o.capacities
	baseline, err := placement.Place(ctx, in.Problem, placement.Options{Method: placement.Sequential})
	if err != nil {
		return nil, explainPlacement(in, err)
	}
	if baseline.Widened {
		o.input.Warn(fmt.Sprintf("the entities do not fit within 3%% of an even share, so each node may hold %d; to choose, give --capacity", baseline.Capacities[0]))
	}
	if o.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, started.Add(o.timeout))
		defer cancel()
	}
	result, err := placement.Place(ctx, in.Problem, o.search)
	if err != nil {
		return nil, explainPlacement(in, err)
	}
	if o.partition != "" {
		err = writePartition(o.partition, result.Assignment)
	}
	return &placeReport{in, o.search, result, baseline}, err
}

func (o *placeOptions) open(ctx context.Context, stdin io.Reader) (*placefile.Input, error) {
	switch info, err := os.Stat(o.file); {
	case err == nil && info.IsDir():
		in, err := placefile.OpenRecording(ctx, o.file, o.byLoad)
		return in, asInput(err)
	case o.byLoad && (err == nil || o.file == "-"):
		return nil, usagef("--by-load needs a recorded run; otherwise give weights with --entities")
	case o.file == "-":
		return placefile.Read(stdin, stdinName, o.format, o.input)
	}
	return placefile.Open(o.file, o.format, o.input)
}

func (o *placeOptions) read(ctx context.Context, stdin io.Reader) (*placefile.Input, error) {
	in, err := o.open(ctx, stdin)
	if err == nil && o.entities != "" {
		options := o.input
		options.Columns = nil // those are FILE's
		err = in.ReadEntities(o.entities, options)
	}
	if err != nil {
		return nil, err
	}
	for _, pin := range o.pins {
		at := strings.LastIndexByte(pin, '=')
		node, err := strconv.Atoi(pin[at+1:])
		if at < 0 || err != nil {
			return nil, usagef("--pin %q: expected an entity and a node's number, such as radar=0", pin)
		}
		if err := in.Pin(pin[:at], node, "--pin "+pin); err != nil {
			return nil, err
		}
	}
	return in, nil
}

func explainPlacement(in *placefile.Input, err error) error {
	switch err = in.Explain(err); {
	case errors.Is(err, placement.ErrCapacity):
		return usagef("%w\nGive a larger --capacity.", err)
	case errors.Is(err, placement.ErrBadProblem):
		return usageError{err}
	}
	return err
}

func writePartition(path string, assignment []int) error {
	var text []byte
	for _, node := range assignment {
		text = append(strconv.AppendInt(text, int64(node), 10), '\n')
	}
	if err := os.WriteFile(path, text, 0o666); err != nil {
		return fmt.Errorf("--partition: %w", err)
	}
	return nil
}

func modelCommands() []*cobra.Command {
	return []*cobra.Command{newPlaceCommand(), newOptimizeCommand()}
}
