package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/cmd/warpbus/internal/launch"
	"github.com/warpbus/warpbus/internal/bus/connflags"
	"github.com/warpbus/warpbus/internal/bus/names"
	"github.com/warpbus/warpbus/internal/text/terminal"
	"github.com/warpbus/warpbus/internal/ui/webview"
)

// guardFlag makes the command the process that cleans up after another. A subcommand
// would take a name from users' files.
const guardFlag = "as-guard"

type runOptions struct {
	config warpbus.Config
	record string
	ui     pageFlag
	guard  bool
}

// pageFlag is --ui for package pflag.
type pageFlag struct{ webview.Flag }

func (*pageFlag) Type() string { return "address" }

func newRunCommand() *cobra.Command {
	var o runOptions
	cmd := &cobra.Command{
		Use:   "run FILE",
		Short: "Start a node and all the programs of a federation",
		Long: `Start a node, unless given --server, and then each program in the file, in the file's folder and with no shell:

  federates:
    - {name: plant, command: [python3, plant.py]}
    - {name: control, command: [./control]}

Each finds its server, federation, name and the number to expect in its environment.
If one fails, the rest are stopped. docs/run.md has the manual.`,
		Example: "  warpbus run federation.yaml\n  warpbus run federation.yaml --ui --record first",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if o.guard {
				signal.Ignore(os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
				launch.Guard(os.Stdin)
				return nil
			}
			// The programs do not get the terminal's signals, as each has a process group.
			signals := []os.Signal{syscall.SIGQUIT}
			if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
				signals = append(signals, syscall.SIGHUP)
			}
			ctx, stop := signal.NotifyContext(cmd.Context(), signals...)
			defer stop()
			return o.run(ctx, cmd, args[0])
		},
	}
	addConnectionFlags(cmd, &o.config)
	flags := cmd.Flags()
	flags.Lookup("server").Usage = "NATS `URL`, or several with commas between (default: a node of its own)"
	flags.StringVar(&o.config.Federation, "federation", "", "`name` of the federation (default: the file's)")
	flags.StringVar(&o.record, "record", "", "have each program record itself under this new `folder`")
	flags.VarPF(&o.ui, "ui", "", "serve a page that shows the run, on a free port, or on loopback at --ui=HOST:PORT").NoOptDefVal = "true"
	flags.BoolVar(&o.guard, guardFlag, false, "")
	cobra.CheckErr(errors.Join(flags.MarkHidden("peer-timeout"), flags.MarkHidden(guardFlag), cmd.MarkFlagDirname("record")))
	return cmd
}

func (o *runOptions) run(ctx context.Context, cmd *cobra.Command, path string) (err error) {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	file, err := o.read(cmd, path, self)
	if err != nil {
		return usageError{err}
	}
	console := &launch.Console{Out: cmd.OutOrStdout(), Err: os.Stderr}
	console.JSON, _ = cmd.Flags().GetBool("json")
	if os.Getenv("TERM") != "dumb" {
		console.Columns, _, _ = term.GetSize(int(os.Stderr.Fd())) // 0 unless it is a terminal
	}
	if o.config.Server != "" {
		connflags.Complete(&o.config.Server, &o.config.Credentials)
	} else {
		node, failed := bus.StartNode(ctx, bus.NodeConfig{Logger: terminal.Logger(os.Stderr)})
		if failed != nil {
			return failed
		}
		defer func() { err = errors.Join(err, node.Close()) }()
		if o.config.Server = node.URL(); file.Outside > 0 {
			console.Say("waiting for %s from outside: --server %s --federation %q --expect %d", count(file.Outside, "member"), node.URL(), file.Federation, file.Expect)
		}
	}
	if o.ui.Address != "" {
		page, err := o.showPage(ctx, file.Federation, console)
		if err != nil {
			return err
		}
		defer page.End()
	}
	err = launch.Run(ctx, file, launch.Options{
		Server: o.config.Server, Credentials: o.config.Credentials, Record: o.record,
		Self: self, Guard: []string{self, cmd.Name(), "--" + guardFlag, "--", path}, Console: console,
	})
	if errors.Is(err, errOutputClosed) {
		return errors.New("standard output was closed, so the programs were stopped") // which is no success
	}
	return err
}

// read checks all that can be checked before anything starts.
func (o *runOptions) read(cmd *cobra.Command, path, self string) (*launch.File, error) {
	file, err := launch.Read(path, self)
	if err != nil {
		return nil, err
	}
	if cmd.Flags().Changed("federation") {
		file.Federation = o.config.Federation
	}
	switch err := names.Check("federation's name", file.Federation); {
	case err != nil:
		return nil, err
	case o.config.Server == "" && o.config.Credentials != (warpbus.Credentials{}):
		return nil, errors.New("there are credentials, but no --server to show them to")
	case !cmd.Flags().Changed("record"):
		return file, nil
	case o.record == "":
		return nil, errors.New("--record needs a folder")
	}
	if entries, err := os.ReadDir(o.record); len(entries) > 0 {
		return nil, fmt.Errorf("--record: %s is not empty; name a new folder", o.record)
	} else if err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("--record: %w", err)
	}
	o.record, err = filepath.Abs(o.record)
	return file, err
}

// showPage waits until a person at a terminal has opened the page.
func (o *runOptions) showPage(ctx context.Context, federation string, console *launch.Console) (*webview.Server, error) {
	source, err := webview.Live(ctx, o.config.Server, o.config.Credentials, federation)
	if err != nil {
		return nil, err
	}
	page, err := webview.Start(ctx, o.ui.Address, source)
	if err != nil {
		return nil, fmt.Errorf("--ui: %w", err)
	}
	console.Say("page at %s", page.URL())
	if !console.JSON && term.IsTerminal(int(os.Stdin.Fd())) && term.IsTerminal(int(os.Stdout.Fd())) {
		console.Say("the run starts when the page is opened")
		select {
		case <-page.Opened():
		case <-ctx.Done():
		}
	}
	return page, nil
}
