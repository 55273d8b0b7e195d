// Package cli is the d2dlab command line. A program that registers its own allocator
// and then calls [Main] has every command, with that allocator in each.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/internal/version"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
	"github.com/d2dlab/d2dlab/testbed/internal/study"
)

const (
	exitFailed      = 1
	exitBadInput    = 2
	exitMissed      = 3
	exitInterrupted = 130
)

// Main runs the command in os.Args, and exits with its status.
func Main() { os.Exit(execute()) }

func execute() int {
	ctx := untilSignalled()
	parsed := false
	root := rootCommand()
	root.PersistentPreRun = func(*cobra.Command, []string) { parsed = true }
	command, err := root.ExecuteContextC(ctx)
	var status exitStatus
	if kept, ok := errors.AsType[*study.Resumable](err); ok {
		defer fmt.Fprintln(os.Stderr, "The finished runs are kept. To go on, give the same command with --out", study.Quote(kept.Dir))
	}
	switch {
	case err == nil:
		return 0
	case errors.As(err, &status):
		return int(status)
	case ctx.Err() != nil:
		if unfinished, ok := errors.AsType[*folder.Unfinished](err); ok {
			fmt.Fprintln(os.Stderr, "d2dlab: interrupted; the earlier result is kept, and this one is in", unfinished.Dir)
		} else {
			fmt.Fprintln(os.Stderr, "d2dlab: interrupted")
		}
		return exitInterrupted
	case !parsed:
		fmt.Fprintf(os.Stderr, "d2dlab: %v\nSee `%s --help`.\n", err, command.CommandPath())
		return exitBadInput
	}
	fmt.Fprintln(os.Stderr, "d2dlab:", err)
	switch {
	case fault.IsInput(err):
		return exitBadInput
	case errors.Is(err, run.ErrMissed):
		return exitMissed
	}
	return exitFailed
}

// untilSignalled ends at Ctrl-C, at a request to terminate, or when the terminal closes.
func untilSignalled() context.Context {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	// Under nohup a closed terminal is to change nothing.
	if !signal.Ignored(syscall.SIGHUP) {
		signal.Notify(signals, syscall.SIGHUP)
	}
	// A reader that goes away, as head does, then only fails a write.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		<-signals
		cancel()
		// A second Ctrl-C ends the program at once. Shells and timeout repeat a signal by themselves, but sooner.
		time.Sleep(time.Second)
		signal.Reset(os.Interrupt, syscall.SIGTERM)
	}()
	return ctx
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "d2dlab",
		Short: "Emulate and measure live streaming over device-to-device networks",
		Long: `Emulate and measure live streaming over device-to-device networks.

B2D is the cellular link from base station to device, and D2D is device to device.
SCENARIO is a YAML file or a built-in name, and defaults to demo.
Exit status: 0 done, 1 failed or the figures cannot be trusted, 2 bad input,
3 an expected bound missed or two results differ, 130 interrupted.`,
		Example:       "  d2dlab run\n  d2dlab scenarios android > mine.yaml\n  d2dlab compare mine.yaml",
		Version:       version.String(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetFlagErrorFunc(suggestFlag)
	cobra.EnableCommandSorting = false
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Start with these:", []*cobra.Command{runCommand(), compareCommand(), execCommand()}},
		{"Try a scenario:", []*cobra.Command{scenariosCommand(), simCommand(), shellCommand()}},
		{"Study many runs:", []*cobra.Command{baselinesCommand(), planCommand(), sweepCommand(), slurmCommand(), mergeCommand()}},
		{"Study the payments:", []*cobra.Command{solveCommand(), auditCommand()}},
		{"Look into a result:", []*cobra.Command{reportCommand(), diffCommand(), analyzeCommand(), dissectorCommand()}},
		{"Set up this machine:", []*cobra.Command{doctorCommand(), kernelCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, c := range group.commands {
			c.GroupID = group.title
			root.AddCommand(c)
		}
	}
	return root
}
