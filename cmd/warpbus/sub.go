package main

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/internal/bus/names"
)

type subOptions struct {
	config  memberConfig
	topic   string
	regions []string
}

func newSubCommand() *cobra.Command {
	o := subOptions{config: memberConfig{Config: warpbus.Config{ListenOnly: true, FixedRegions: true}}}
	cmd := &cobra.Command{
		Use:   "sub",
		Short: "Print what is published in some regions, as JSON lines in time order",
		Long: `Print one JSON line for each delivery, in time order, until every publisher has resigned.

A region is a list of half-open ranges, such as 'LON=-74.08:-74.00,LAT=40.62:40.70'.
X=3 is a point, and X=3: and X=:3 have an open end.`,
		Example: "  warpbus sub --federation port --expect 2 --topic ais --region 'LON=-74.08:-74.00,LAT=40.62:40.70'",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := o.run(cmd.Context(), cmd.OutOrStdout()); !errors.Is(err, context.Canceled) {
				return err
			}
			return nil // Ctrl-C is an ordinary way to stop listening
		},
	}
	addMemberFlags(cmd, &o.config, "sub and a random suffix")
	flags := cmd.Flags()
	flags.StringVar(&o.topic, "topic", "", "dotted `name` to receive, with the topics under it (required)")
	flags.StringArrayVar(&o.regions, "region", nil, "`region` to receive from; may be repeated (default: everywhere)")
	flags.BoolVar(&o.config.Observer, "observe", false, "never slow the publishers: skip deliveries instead, and report the gaps")
	cobra.CheckErr(cmd.MarkFlagRequired("topic"))
	return cmd
}

func (o subOptions) run(ctx context.Context, stdout io.Writer) (err error) {
	if err := names.CheckTopic(o.topic); err != nil {
		return usagef("--topic: %w", err)
	}
	regions := make([]ddm.Region, len(o.regions))
	for i, text := range o.regions {
		if regions[i], err = ddm.ParseRegion(text); err != nil {
			return usagef("--region %q: %w", text, err)
		}
	}
	o.config.Name = cmp.Or(o.config.Name, "sub-"+strings.ToLower(rand.Text()[:8]))
	fed, err := join(ctx, o.config, func(fed *warpbus.Federate) error {
		_, err := fed.Subscribe(o.topic, regions...)
		return err
	})
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, fed.Close()) }()
	out := bufio.NewWriterSize(stdout, 64<<10)
	return cmp.Or(printEvents(ctx, fed, out), out.Flush())
}

func printEvents(ctx context.Context, fed *warpbus.Federate, out *bufio.Writer) error {
	for event, err := range fed.Events(ctx) {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if _, err := out.Write(appendEvent(out.AvailableBuffer(), event)); err != nil {
			return err
		}
		if fed.Buffered() == 0 {
			if err := out.Flush(); err != nil {
				return err
			}
		}
	}
	return nil
}
