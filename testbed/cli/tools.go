package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/internal/output/diff"
	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/doctor"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

func reportCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "report DIR",
		Short: "Write a result's report.html and plots again",
		Example: "  d2dlab report runs/first\n  d2dlab report runs/loss --format pdf,png\n" +
			"  d2dlab report runs/crowd --x mean_devices --y delivery_ratio",
		Args: arguments(1, 1, "one result folder"),
	}
	formats := c.Flags().StringSlice("format", []string{"svg"},
		"the plots' formats, as `svg,pdf,png`; the last two fit a journal's column")
	var axes report.Axes
	c.Flags().StringVar(&axes.X, "x", "",
		"for a sweep: add a plot against this varied key or figure, by its `NAME` in points.csv")
	c.Flags().StringVar(&axes.Y, "y", "", "the `NAME` of the figure that this plot shows (default: delivery_ratio)")
	addAllocators(c)
	c.RunE = func(c *cobra.Command, args []string) error {
		given, err := registerAllocators(c)
		if err != nil {
			return err
		}
		if summary, err := results.Read(args[0]); given != nil && (err != nil || !slices.Contains(given, summary.Allocator)) {
			return fault.Input("--allocator is for the report of a run with that allocator, which %s is not; leave it out", args[0])
		}
		for i, format := range *formats {
			(*formats)[i] = strings.ToLower(strings.TrimSpace(format))
			if !slices.Contains(report.Formats(), (*formats)[i]) {
				return fault.Input("--format %s: %s", format, fault.Suggest(format, report.Formats()))
			}
		}
		if err := report.Write(args[0],
			report.Options{Formats: *formats, Axes: axes, Simulate: run.Resimulator(c.Context())}); err != nil {
			return err
		}
		return (&output{dir: args[0]}).tellFolder(stdout, "")
	}
	return c
}

func scenariosCommand() *cobra.Command {
	c := &cobra.Command{
		Use:               "scenarios [NAME]",
		Short:             "List the built-in scenarios, or print one to start from",
		Example:           "  d2dlab scenarios android > mine.yaml\n  d2dlab scenarios android --all\n  d2dlab scenarios --schema > scenario.schema.json",
		Args:              arguments(0, 1, "at most one NAME"),
		ValidArgsFunction: cobra.FixedCompletions(scenarios.Names(), cobra.ShellCompDirectiveNoFileComp),
	}
	schema := c.Flags().Bool("schema", false, "print the JSON Schema of scenarios, for editors")
	all := c.Flags().Bool("all", false, "print every key, with the defaults filled in")
	c.RunE = func(_ *cobra.Command, args []string) error {
		switch {
		case *schema && (*all || len(args) > 0):
			return fault.Input("the schema is the same for every scenario; give --schema alone")
		case *schema:
			return printText(scenarios.Schema())
		case *all:
			s, err := scenarios.Parse(nil)
			if len(args) > 0 {
				s, err = scenarios.Load(args[0])
			}
			if err != nil {
				return err
			}
			return printText(s.YAML())
		case len(args) == 0:
			return listScenarios()
		}
		text, err := scenarios.BuiltIn(args[0])
		if err != nil {
			return err
		}
		return printText(text)
	}
	return c
}

// listScenarios describes each by the comment on its first line.
func listScenarios() error {
	var list []byte
	for _, name := range scenarios.Names() {
		text, err := scenarios.BuiltIn(name)
		if err != nil {
			return err
		}
		comment, _, _ := strings.Cut(string(text), "\n")
		list = fmt.Appendf(list, "%-8s %s\n", name, strings.TrimPrefix(comment, "# "))
	}
	return printText(list)
}

func dissectorCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "dissector",
		Short:   "Print the Wireshark plugin for d2dlab's packets",
		Example: "  d2dlab dissector > d2dlab.lua\n  tshark -X lua_script:d2dlab.lua -r runs/first/capture.pcapng",
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return printText([]byte(capture.Dissector)) },
	}
}

func doctorCommand() *cobra.Command {
	c := &cobra.Command{
		Use: "doctor", Short: "Tell what this machine can do, and the fix for what it cannot",
		Example: "  d2dlab doctor", Args: cobra.NoArgs,
	}
	out := addOutput(c, "")
	c.RunE = func(c *cobra.Command, _ []string) error {
		found, err := doctor.Examine(c.Context())
		return show(out, found, report.OfDoctor, err)
	}
	return c
}

func diffCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "diff A B",
		Short: "Tell what differs between two results, and where it begins",
		Long: `Tell what differs between two results, and where it begins.

It exits with 0 if their settings, input files and figures agree, and with 3 if not.
Timing and versions are shown, but do not count.`,
		Example: "  d2dlab diff runs/before runs/after",
		Args:    arguments(2, 2, "two result folders"),
	}
	out := addOutput(c, "")
	c.RunE = func(c *cobra.Command, args []string) error {
		found, err := diff.Between(c.Context(), args[0], args[1])
		if err = show(out, found, report.OfDiff, err); err == nil && !found.Same {
			return exitStatus(exitMissed)
		}
		return err
	}
	return c
}
