package cli

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/registry"
	"github.com/d2dlab/d2dlab/testbed/internal/meanfield"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
	"github.com/d2dlab/d2dlab/testbed/internal/study"
)

func solveCommand() *cobra.Command {
	return onScenario(&cobra.Command{
		Use:     "solve",
		Short:   "Work out, without a run, what devices are paid and whether that is affordable",
		Example: "  d2dlab solve paper\n  d2dlab solve churn --set mechanism.rule=pivot --json",
	}, func(s *scenarios.Scenario, out *output) error {
		found, err := meanfield.Solve(s, out.dir)
		return show(out, found, report.OfSolve, err)
	})
}

func auditCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "audit",
		Short:   "Search for cheats that pay, in the model and in simulation",
		Example: "  d2dlab audit churn\n  d2dlab audit churn --set mechanism.rule=observed --set d2d.allocator=slack",
	}
	states := c.Flags().Int("states", 20000, "how many states to draw from the equilibrium")
	batch := addBatch(c, study.AuditSeeds, false)
	c.Flag("seeds").Usage = "on how many seeds to simulate each cheat; 0 searches the model alone"
	return onScenario(c, func(s *scenarios.Scenario, out *output) error {
		found, err := study.Audit(c.Context(), s, *states, batch(out))
		return show(out, found, report.OfAudit, err)
	})
}

func compareCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "compare",
		Short: "Compare ways to decide who broadcasts when, such as back-off and central allocation",
		Example: "  d2dlab compare churn\n" +
			"  d2dlab compare churn --allocators backoff,ordered --set d2d.collision_window=20us\n" +
			"  d2dlab compare churn --allocator 'me/mine=python3 mine.py' --against slack",
	}
	var contest study.Contenders
	c.Flags().StringSliceVar(&contest.Allocators, "allocators", nil,
		"which to compare, as `a,b` (default: "+strings.Join(registry.Names(), ", ")+", and your own)")
	c.Flags().StringVar(&contest.Against, "against", node.Central,
		"the `NAME` of the allocator that the others are paired with")
	batch := addBatch(c, study.DefaultSeeds, true)
	return onScenario(c, func(s *scenarios.Scenario, out *output) error {
		contest.Usual = registry.Names()
		if err := checkAllCompared(c, contest); err != nil {
			return err
		}
		found, err := study.Compare(c.Context(), s, contest, batch(out))
		return show(out, found, report.OfComparison, err)
	})
}

func planCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "plan",
		Short:   "Find the fewest B2D chunks per device that meet the target",
		Example: "  d2dlab plan android\n  d2dlab plan android --set b2d.loss=40%",
	}
	batch := addBatch(c, study.DefaultSeeds, true)
	return onScenario(c, func(s *scenarios.Scenario, out *output) error {
		found, err := study.Plan(c.Context(), s, batch(out))
		return show(out, found, report.OfPlan, err)
	})
}

func baselinesCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "baselines",
		Short:   "Compare coded sharing with its rivals: no sharing, no coding, repeats and multicast",
		Example: "  d2dlab baselines android\n  d2dlab baselines android --set b2d.cell=50mbit",
	}
	batch := addBatch(c, study.DefaultSeeds, true)
	return onScenario(c, func(s *scenarios.Scenario, out *output) error {
		found, err := study.Baselines(c.Context(), s, batch(out))
		return show(out, found, report.OfBaselines, err)
	})
}

func sweepCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "sweep",
		Short:   "Run a grid of settings and seeds into sweep.csv; the same --out resumes it",
		Example: "  d2dlab sweep android --vary b2d.send=3,4,5 --vary b2d.loss=10%,30% --seeds 5\n  d2dlab sweep churn --vary 'b2d.send=[3,4],[4,5]' --shard 1/2 --out runs/grid",
	}
	vary, batch := addVary(c), addBatch(c, 1, true)
	addJUnit(c)
	commands := addCommands(c)
	addUntil(c, commands)
	c.Long = c.Short + ".\nWith --device it runs your own commands, as exec does: on all cores with the virtual clock, and else one run at a time." + variablesHelp
	shardText := c.Flags().String("shard", "1/1", "run only the I-th of N shares, as `I/N`")
	return onScenario(c, func(s *scenarios.Scenario, out *output) error {
		shard, err := study.ParseShard(*shardText)
		if err != nil {
			return err
		}
		runs := batch(out)
		if c.Flag("device").Changed || c.Flag("server").Changed || c.Flag("until").Changed {
			for _, name := range []string{"engine", allocatorFlag, "in-process"} {
				if c.Flag(name).Changed {
					return fault.Input("--%s is for d2dlab's own nodes, and --device takes their place; leave --%[1]s out", name)
				}
			}
			if err := commands.Check(); err != nil {
				return err
			}
			runs.Engine, runs.Commands = run.Programs, *commands
		}
		found, err := study.Sweep(c.Context(), s, *vary, shard, runs)
		if found != nil && c.Flag("junit").Changed {
			out.cases = study.SweepCases(out.suite, out.dir, shard)
		}
		return show(out, found, report.OfSweep, err)
	})
}

func slurmCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "slurm",
		Short:   "Write a sweep's job-array script for Slurm",
		Example: "  d2dlab slurm churn --vary d2d.slots=8,9,10 --seeds 100 --shards 20 --out runs/grid",
	}
	vary, batch := addVary(c), addBatch(c, 1, true)
	shards := c.Flags().Int("shards", 10, "how many jobs to split the sweep into")
	return onScenario(c, func(s *scenarios.Scenario, out *output) error {
		job, err := study.Slurm(s, *vary, *shards, batch(out))
		// A result folder holds no command, so those of allocators go to the script as its arguments.
		var arguments []string
		for _, allocator := range valuesOf(c, allocatorFlag) {
			arguments = append(arguments, "--"+allocatorFlag, allocator)
		}
		describe := func(job *results.SlurmJob) *report.Sheet { return report.OfJob(job, out.dir, arguments, study.Quote) }
		return show(out, job, describe, err)
	})
}

func mergeCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "merge DIR...",
		Short:   "Gather a sweep's shards into one sweep.csv, and name any that are missing",
		Example: "  d2dlab merge runs/grid\n  d2dlab merge runs/half-1 runs/half-2 --out runs/whole",
		Args:    arguments(1, study.MaxRuns, "the folders of a sweep's shards"),
	}
	out := addOutput(c, "result folder (default: DIR if there is one, else a new one under runs/)")
	c.RunE = func(_ *cobra.Command, dirs []string) error {
		if len(dirs) == 1 {
			out.dir = cmp.Or(out.dir, dirs[0])
		}
		out.dir = cmp.Or(out.dir, folder.Fresh("sweep", ""))
		found, err := study.Merge(dirs, out.dir)
		return show(out, found, report.OfSweep, err)
	}
	return c
}
