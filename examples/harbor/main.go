// Harbor simulates vessel traffic in New York harbor as a federation.
//
// Two feeds publish position reports. Three port zones listen to fixed regions.
// Two traffic sectors keep each vessel as an object, and hand it over when it
// crosses the line between them. Two patrol boats see the objects near them as
// they move.
//
//	go run ./examples/harbor [--seed N | --csv AIS.csv] [--ui] [--speed X]
//
// Each federate has its own connection, and could be a process of its own.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"os/signal"
	"syscall"
	"text/tabwriter"

	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/ui"
)

// watchableSpeed shows the made-up hour in two minutes.
const watchableSpeed = 30

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	code := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(code)
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) (exitCode int) {
	flags := flag.NewFlagSet("harbor", flag.ContinueOnError)
	flags.SetOutput(stderr)
	seed := flags.Uint64("seed", 1, "the seed of the made-up traffic")
	path := flags.String("csv", "", "replay this AIS `file`, which has the columns BaseDateTime, LON, LAT and MMSI")
	var page ui.Flag
	flags.Var(&page, "ui", "serve a page that shows the harbor, on a free port, or on loopback at --ui=HOST:PORT")
	speed := flags.Float64("speed", 0, "the harbor's `seconds` to one of the wall clock (default: 30 with --ui, and otherwise as fast as it goes)")
	if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
		return 0
	} else if err != nil {
		return 2
	}
	fail := func(code int, err error) int {
		fmt.Fprintln(stderr, "harbor:", err)
		return code
	}
	if flags.NArg() > 0 {
		return fail(2, fmt.Errorf("unexpected argument %q; name a file with --csv", flags.Arg(0)))
	}
	if !(*speed >= 0) || math.IsInf(*speed, 0) {
		return fail(2, fmt.Errorf("--speed is %v, and must be a positive number", *speed))
	}
	if *speed == 0 && page.Address != "" {
		*speed = watchableSpeed
	}
	traffic := makeUp(*seed)
	if *path != "" {
		var err error
		if traffic, err = readAIS(*path); err != nil {
			return fail(2, err)
		}
	}
	if err := compare(ctx, &harbor{traffic: traffic, speed: *speed}, page.Address, stdout, stderr); err != nil {
		return fail(1, err)
	}
	return 0
}

// watch runs the harbor, and shows it on a page at an address, unless that is empty.
func (h *harbor) watch(ctx context.Context, server, address string, stderr io.Writer) ([]outcome, error) {
	if address != "" {
		page, err := ui.Serve(ctx, ui.Config{Listen: address, Server: server, Federation: federation})
		if err != nil {
			return nil, err
		}
		defer page.Close()
		fmt.Fprintln(stderr, "page at", page.URL())
	}
	return h.simulate(ctx, server)
}

// compare runs the harbor with regions and then without, and prints the result.
func compare(ctx context.Context, h *harbor, pageAddress string, stdout, stderr io.Writer) (err error) {
	traffic := h.traffic
	node, err := bus.StartNode(ctx, bus.NodeConfig{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, node.Close()) }()

	filtered, err := h.watch(ctx, node.URL(), pageAddress, stderr)
	if err != nil {
		return err
	}
	broadcast, err := (&harbor{traffic: traffic, broadcast: true}).simulate(ctx, node.URL())
	if err != nil {
		return err
	}

	w := tabwriter.NewWriter(stdout, 0, 0, 3, ' ', 0)
	fmt.Fprintf(w, "New York harbor: %d position reports over %v\n\n", len(traffic), traffic[len(traffic)-1].at)
	fmt.Fprintln(w, "FEDERATE\tRECEIVED\tRESULT")
	for _, o := range filtered {
		fmt.Fprintf(w, "%s\t%8d\t%s\n", o.name, o.Delivered, o.summary)
	}
	events, bytes := totals(filtered)
	allEvents, allBytes := totals(broadcast)
	fmt.Fprintf(w, "\nWith regions:\t%8d events\t%9d bytes sent, %.0f%% of a broadcast\n", events, bytes, 100*float64(bytes)/float64(allBytes))
	fmt.Fprintf(w, "As a broadcast:\t%8d events\t%9d bytes sent\n", allEvents, allBytes)
	fmt.Fprintln(w, "\nThe broadcast is a second run, in which every subscriber takes its whole topic.")
	fmt.Fprintln(w, "Bytes include clock and region traffic, and vary a little from run to run.")
	return w.Flush()
}

func totals(outcomes []outcome) (events, bytes uint64) {
	for _, o := range outcomes {
		events += o.Delivered
		bytes += o.BytesSent
	}
	return events, bytes
}
