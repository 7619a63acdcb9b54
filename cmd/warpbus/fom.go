package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/warpbus/warpbus/hla"
	"github.com/warpbus/warpbus/internal/text/terminal"
)

func newFOMCommand() *cobra.Command {
	var strict bool
	cmd := &cobra.Command{
		Use:   "fom FILE...",
		Short: "Check and summarise HLA FOM modules",
		Long: `Merge FOM modules with the standard MIM as the RTI would, and list their classes and dimensions.
A mistake is named by its file and line. A reference to something that no module defines is a warning.`,
		Example: "  warpbus fom RPR-*.xml",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, files []string) error {
			fom, err := hla.CheckFOM(files...)
			if err != nil {
				return usageError{err}
			}
			for _, warning := range fom.Warnings {
				fmt.Fprintln(cmd.ErrOrStderr(), "warning:", terminal.Printable(warning, ""))
			}
			if strict && len(fom.Warnings) > 0 {
				return usagef("the FOM is incomplete; mend the names, or give the modules that define them")
			}
			return printResult(cmd, fomResult{fom})
		},
	}
	cmd.Flags().BoolVar(&strict, "strict", false, "fail if there is a warning")
	return cmd
}

type fomResult struct{ hla.FOM }

func (f fomResult) String() string {
	var lines []string
	add := func(format string, args ...any) {
		lines = append(lines, terminal.Printable(fmt.Sprintf(format, args...), ""))
	}
	classes := func(title string, all []hla.Class) {
		add("%s: %d", title, len(all))
		for _, c := range all {
			line := c.Name
			if len(c.Members) > 0 {
				line += ": " + strings.Join(c.Members, ", ")
			}
			if len(c.Dimensions) > 0 {
				line += " (in " + strings.Join(c.Dimensions, ", ") + ")"
			}
			add("  %s", line)
		}
	}
	add("modules: %d", len(f.Modules))
	for _, m := range f.Modules {
		add("  %s (IEEE 1516-%d)", m.File, m.Edition)
	}
	classes("object classes", f.Objects)
	classes("interaction classes", f.Interactions)
	add("dimensions: %d", len(f.Dimensions))
	for _, d := range f.Dimensions {
		add("  %s [0, %d)", d.Name, d.UpperBound)
	}
	add("data types: %d", f.DataTypes)
	return strings.Join(lines, "\n")
}
