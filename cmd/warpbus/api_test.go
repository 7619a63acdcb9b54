package main

import (
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/warpbus/warpbus/internal/testing/apitest"
)

func flagsOf(cmd *cobra.Command) []string {
	lines := []string{cmd.CommandPath()}
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if !f.Hidden {
			lines = append(lines, cmd.CommandPath()+" --"+f.Name+" "+f.Value.Type())
		}
	})
	for _, sub := range cmd.Commands() {
		if !sub.Hidden {
			lines = append(lines, flagsOf(sub)...)
		}
	}
	return lines
}

func TestCommandsAndFlagsAreAsListed(t *testing.T) {
	apitest.Check(t, "../../api/commands.txt", flagsOf(newRootCommand()))
}
