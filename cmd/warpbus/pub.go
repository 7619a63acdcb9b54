package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/text/table"
	"github.com/warpbus/warpbus/internal/text/terminal"
)

type pubOptions struct {
	config     memberConfig
	topic      string
	csv        string
	timeColumn string
	dims       []string
	input      table.Options
	speed      float64

	skipIncomplete, numbers bool
}

func newPubCommand() *cobra.Command {
	o := pubOptions{config: memberConfig{Config: warpbus.Config{PublishOnly: true}}}
	cmd := &cobra.Command{
		Use:   "pub",
		Short: "Publish the rows of a table or a track, or JSON lines from standard input",
		Long: `Publish each row at its time, as a point whose dimensions are the --dims columns.

A file is checked in full, and put in time order, before anything is sent. It is a
table, GPX, GeoJSON or JSON lines, and may be compressed with gzip or zip.
Without --file or --csv, JSON objects are read from standard input, one a line and
in time order, and sent as they come.`,
		Example: `  warpbus pub --federation port --expect 2 --topic ais --csv ais.csv --time BaseDateTime --dims LON,LAT
  warpbus pub --federation hike --expect 2 --topic gps --file walk.gpx --time time --dims lon,lat --numbers
  echo '{"t": 1.5, "x": 3}' | warpbus pub --federation demo --expect 2 --topic pos --time t --dims x`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			for _, name := range []string{"csv", "file"} {
				if cmd.Flags().Changed(name) && o.csv == "" {
					return usagef("--%s needs a file name", name)
				}
			}
			result, err := o.run(cmd.Context(), cmd.InOrStdin())
			if errors.Is(err, context.Canceled) {
				return fmt.Errorf("interrupted after %s", count(result.Rows, "row"))
			}
			if errors.Is(err, table.ErrMissing) {
				return usagef("%w\nTo leave out the rows that have no time or no position, give --skip-incomplete.", err)
			}
			if err != nil {
				return err
			}
			return printResult(cmd, result)
		},
	}
	addMemberFlags(cmd, &o.config, "pub")
	flags := cmd.Flags()
	flags.StringVar(&o.topic, "topic", "", "dotted `name` to publish under (required)")
	flags.StringVar(&o.csv, "file", "", "table or track `file` to read; - is standard input (default: JSON lines from standard input)")
	flags.StringVar(&o.csv, "csv", "", "`file` to read: another name for --file")
	cmd.MarkFlagsMutuallyExclusive("file", "csv")
	flags.BoolVar(&o.skipIncomplete, "skip-incomplete", false, "leave out, and count, the rows that have no time or no position")
	flags.BoolVar(&o.numbers, "numbers", false, "send numbers as JSON numbers, and not as text")
	flags.StringVar(&o.timeColumn, "time", "", "`column` that holds the time, by name or number, or several as in Date,Time (required)")
	flags.StringSliceVar(&o.dims, "dims", nil, "`columns` that hold the coordinates, separated by commas (default: rows go everywhere)")
	flags.Var(timeFlag{&o.config.Start}, "start", "`time` at which this member enters; JSON lines before 0, or 1970, need it")
	flags.Float64Var(&o.speed, "speed", 0, "send in real time, at `factor` seconds of the rows' time a second (default: as fast as possible)")
	inputFlags := flag.NewFlagSet("", flag.ContinueOnError)
	o.input.AddFlags(inputFlags)
	flags.AddGoFlagSet(inputFlags)
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("topic"), cmd.MarkFlagRequired("time")))
	return cmd
}

type pubResult struct {
	Rows    int `json:"rows"`
	Skipped int `json:"skipped,omitempty"`
}

func (r pubResult) String() string {
	if r.Skipped > 0 {
		return fmt.Sprintf("published %s, and skipped %d with no time or no position", count(r.Rows, "row"), r.Skipped)
	}
	return "published " + count(r.Rows, "row")
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

func (o pubOptions) run(ctx context.Context, stdin io.Reader) (result pubResult, err error) {
	if err := names.CheckTopic(o.topic); err != nil {
		return result, usagef("--topic: %w", err)
	}
	if !(o.speed >= 0) || math.IsInf(o.speed, 0) {
		return result, usagef("--speed %v: expected a positive number, such as 1 for real time", o.speed)
	}
	origin := make(ddm.Region, len(o.dims))
	for i := range o.dims {
		o.dims[i] = strings.TrimSpace(o.dims[i])
		origin[i] = ddm.At(o.dims[i], 0)
	}
	if err := origin.Validate(); err != nil {
		return result, usagef("--dims: %w", err)
	}
	o.input.Warn = func(message string) { terminal.Logger(os.Stderr).Warn(message) }
	feed, err := interruptible(ctx, func() (*feed, error) { return o.openFeed(stdin) })
	if err != nil {
		return result, err
	}
	defer func() { err = errors.Join(err, feed.close()) }()

	o.config.Name = cmp.Or(o.config.Name, "pub")
	config := o.config
	config.Start = cmp.Or(config.Start, min(0, feed.first))
	fed, err := join(ctx, config, nil)
	if err != nil {
		return result, err
	}
	defer func() { err = cmp.Or(err, fed.Close()) }()
	result.Rows, err = o.publishFeed(ctx, fed, feed)
	if result.Skipped = feed.skipped.rows; result.Rows == 0 && result.Skipped > 0 {
		o.input.Warn(fmt.Sprint("no row had both a time and a position: ", feed.skipped.first))
	}
	if _, badInput := errors.AsType[*table.Error](err); err != nil && !badInput {
		return result, err
	}
	// Unlike Close, Resign waits for as long as a slow subscriber needs: the rows before a bad line count too.
	return result, cmp.Or(err, fed.Resign(ctx))
}

func (o pubOptions) publishFeed(ctx context.Context, fed *warpbus.Federate, feed *feed) (sent int, err error) {
	bar := terminal.NewProgress("publishing", feed.length)
	defer bar.Clear()
	for row, err := range feed.rows {
		if err == nil && sent == 0 && o.speed > 0 {
			err = o.startPacing(ctx, fed, row.Time)
		}
		if err != nil {
			return sent, err
		}
		if err := publishRow(ctx, fed, o.topic, feed, row); err != nil {
			return sent, err
		}
		sent++
		bar.Step()
	}
	return sent, nil
}

// startPacing counts from --start or else the first row: from zero, a date would be decades away.
func (o pubOptions) startPacing(ctx context.Context, fed *warpbus.Federate, first warpbus.Time) error {
	if o.config.Start == 0 && first > fed.Now() {
		if _, err := fed.Advance(ctx, first); err != nil {
			return err
		}
	}
	return fed.Pace(ctx, o.speed)
}

func publishRow(ctx context.Context, fed *warpbus.Federate, topic string, feed *feed, row table.TimedRow) error {
	regions, err := feed.regions(row.Row)
	if err == nil {
		row.Row, err = feed.typed(row.Row)
	}
	if err != nil {
		return err
	}
	now := fed.Now()
	if row.Time < now {
		return &table.Error{File: feed.name, Line: row.Line, Err: fmt.Errorf(
			"the row's time, %v, is before this member's, %v; JSON lines must come in time order, and no row before --start or the time of joining",
			row.Time, now)}
	}
	if row.Time > now {
		_, err = fed.Advance(ctx, row.Time)
	}
	// Publish looks at ctx only when it has to wait.
	if err = cmp.Or(err, ctx.Err()); err == nil {
		err = fed.Publish(ctx, row.Time, topic, row.AppendJSON(nil), regions...)
	}
	if errors.Is(err, warpbus.ErrTooLarge) || errors.Is(err, warpbus.ErrOverflow) || errors.Is(err, warpbus.ErrTooEarly) {
		return &table.Error{File: feed.name, Line: row.Line, Err: err}
	}
	return err
}
