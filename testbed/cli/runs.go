package cli

import (
	"github.com/spf13/cobra"

	"github.com/d2dlab/d2dlab/internal/output/junit"
	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

func playCommand(c *cobra.Command, engine run.Engine, options *run.Options) *cobra.Command {
	c.Flags().BoolVar(&options.OmitFrames, "no-frames", false, "leave frames.csv out")
	c.Long = c.Short + ".\nTransfers are printed once they have settled, as with --set warmup=auto. The report and --json always have them."
	addJUnit(c)
	addAllocators(c)
	return onScenario(c, func(s *scenarios.Scenario, out *output) error {
		options.Dir, options.Progress = out.dir, out.progress("frame")
		summary, err := engine.Play(c.Context(), s, *options)
		if summary != nil {
			out.cases = junit.OfRun(out.suite, &s.Blueprint().Expectations, summary)
		}
		return show(out, summary, report.OfRun, err)
	})
}

func runCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "run",
		Short:   "Emulate a scenario: namespaces, processes, packets and a capture",
		Example: "  d2dlab run paper\n  d2dlab run android --frames 40 --set clock=real\n  d2dlab run android --set stream.source=song.mp3 --playout",
	}
	var options run.Options
	c.Flags().BoolVar(&options.Playout, "playout", false,
		"save each device's decoded stream as playout/device-N, and with the source's extension")
	c.Flags().BoolVar(&options.OmitCapture, "no-capture", false, "measure from the packets, but do not save them")
	addInProcess(c, &options.InProcess)
	addGuestLimits(c, &options.Guest)
	return playCommand(c, run.Run, &options)
}

func simCommand() *cobra.Command {
	return playCommand(&cobra.Command{
		Use:        "sim",
		SuggestFor: []string{"simulate"},
		Short:      "Simulate a scenario in memory: the figures of run, sooner and on any system",
		Example:    "  d2dlab sim churn --seed 7\n  d2dlab sim stadium --set clusters=25000 --no-frames",
	}, run.Sim, &run.Options{})
}

func analyzeCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "analyze DIR",
		Aliases: []string{"analyse"},
		Short:   "Measure a run again from its capture.pcapng and scenario.yaml alone",
		Example: "  d2dlab analyze runs/first\n  d2dlab analyze runs/killed --out runs/rescued",
		Args:    arguments(1, 1, "one result folder"),
	}
	out := addOutput(c, "also write the tables and the report to this folder")
	c.RunE = func(c *cobra.Command, args []string) error {
		summary, err := run.Analyze(c.Context(), args[0], run.Options{Dir: out.dir, Progress: out.progress("frame")})
		return show(out, summary, report.OfRun, err)
	}
	return c
}
