package main

import "github.com/spf13/cobra"

func federationCommands() []*cobra.Command {
	return []*cobra.Command{newPubCommand(), newSubCommand(), newStatusCommand(), newUICommand(), newReplayCommand(), newDiffCommand(), newBenchCommand()}
}
