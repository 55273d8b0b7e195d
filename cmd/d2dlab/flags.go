package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/d2dlab/d2dlab/internal/folder"
	"github.com/d2dlab/d2dlab/internal/runner"
	"github.com/d2dlab/d2dlab/internal/study"
	"github.com/d2dlab/d2dlab/scenarios"
)

// onScenario makes a command take a scenario, its overrides and a result folder.
func onScenario(c *cobra.Command, do func(s *scenarios.Scenario, out *output) error) *cobra.Command {
	out := addOutput(c, "result folder (default: a new one under runs/)")
	overrides := c.Flags().StringArray("set", nil, "override a scenario key, as `key.path=value` (repeatable)")
	c.Flags().String("seed", "", "the same as --set seed=`N`")
	c.Flags().String("frames", "", "the same as --set frames=`N`")
	c.Use += " [SCENARIO]"
	c.Args = cobra.MaximumNArgs(1)
	c.ValidArgsFunction = cobra.FixedCompletions(scenarios.Names(), cobra.ShellCompDirectiveDefault)
	c.RunE = func(c *cobra.Command, args []string) error {
		for _, key := range []string{"seed", "frames"} {
			if flag := c.Flag(key); flag.Changed {
				*overrides = append(*overrides, key+"="+flag.Value.String())
			}
		}
		s, err := scenarios.Load(append(args, "demo")[0], *overrides...)
		if err != nil {
			return err
		}
		out.dir = cmp.Or(out.dir, folder.Fresh(c.Name(), s.Blueprint().Name))
		return do(s, out)
	}
	return c
}

// addBatch adds the flags of a command that makes many runs.
func addBatch(c *cobra.Command, seeds int) func(*output) study.Batch {
	var batch study.Batch
	c.Flags().IntVar(&batch.Seeds, "seeds", seeds, "how many seeds to run, from the scenario's own up")
	c.Flags().StringVar((*string)(&batch.Engine), "engine", string(runner.Sim), "sim or run")
	c.Flags().IntVar(&batch.Jobs, "jobs", 0, "runs at once (default: one for each core, or 1 on the real clock)")
	cobra.CheckErr(c.RegisterFlagCompletionFunc("engine", cobra.FixedCompletions([]string{"sim", "run"}, cobra.ShellCompDirectiveNoFileComp)))
	return func(out *output) study.Batch {
		batch.Dir, batch.Progress = out.dir, out.progress("run")
		return batch
	}
}

func addVary(c *cobra.Command) *[]string {
	return c.Flags().StringArray("vary", nil, "a scenario key and its values, as `key=a,b,c` (repeatable)")
}
