package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/internal/output/junit"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
	"github.com/d2dlab/d2dlab/testbed/internal/study"
)

// onScenario makes a command take a scenario, its overrides and a result folder.
func onScenario(c *cobra.Command, do func(s *scenarios.Scenario, out *output) error) *cobra.Command {
	out := addOutput(c, "result folder (default: a new one under runs/)")
	overrides := c.Flags().StringArray("set", nil, "override a scenario key, as `key.path=value` (repeatable)")
	c.Flags().String("seed", "", "the same as --set seed=`N`")
	c.Flags().String("frames", "", "the same as --set frames=`N`")
	c.Use += " [SCENARIO]"
	c.Args = func(c *cobra.Command, args []string) error {
		// A space in place of the = would otherwise pass for a wrong scenario.
		for _, override := range *overrides {
			if !strings.Contains(override, "=") {
				return fmt.Errorf("write --set %s as key.path=value, without spaces", override)
			}
		}
		return arguments(0, 1, "at most one SCENARIO")(c, args)
	}
	c.ValidArgsFunction = cobra.FixedCompletions(scenarios.Names(), cobra.ShellCompDirectiveDefault)
	c.RunE = func(c *cobra.Command, args []string) error {
		for _, key := range []string{"seed", "frames"} {
			if flag := c.Flag(key); flag.Changed {
				*overrides = append(*overrides, key+"="+flag.Value.String())
			}
		}
		began, name := time.Now(), append(args, "demo")[0]
		out.suite = c.Name() + " " + name
		s, err := load(c, name, *overrides)
		if err == nil {
			err = checkGuestLimits(c, s.Blueprint().Clock)
		}
		if err == nil {
			out.dir, out.suite = cmp.Or(out.dir, folder.Fresh(c.Name(), s.Blueprint().Name)),
				c.Name()+" "+cmp.Or(s.Blueprint().Name, name)
			suggestInProcess(c, run.Run.Of(s))
			err = do(s, out)
		}
		// A failure is written too, or CI would show an earlier file.
		if flag := c.Flag("junit"); flag != nil && flag.Changed {
			err = errors.Join(err, junit.Write(flag.Value.String(), out.suite, time.Since(began).Seconds(), out.cases, err))
		}
		return err
	}
	return c
}

func load(c *cobra.Command, name string, overrides []string) (*scenarios.Scenario, error) {
	allocators, err := registerAllocators(c)
	if err != nil {
		return nil, err
	}
	s, err := scenarios.Load(name, overrides...)
	if err != nil {
		return nil, err
	}
	return chooseAllocator(c, s, allocators)
}

// addJUnit has [onScenario] save the output's cases.
func addJUnit(c *cobra.Command) {
	c.Flags().String("junit", "", "also write a JUnit report for CI to this `FILE`")
}

// addBatch adds the flags of a command that makes many runs.
func addBatch(c *cobra.Command, seeds int, eitherEngine bool) func(*output) study.Batch {
	batch := study.Batch{Engine: run.Sim}
	addAllocators(c)
	c.Flags().IntVar(&batch.Seeds, "seeds", seeds, "how many seeds to run, from the scenario's own up")
	c.Flags().IntVar(&batch.Jobs, "jobs", 0, "runs at once (default: one for each core, or 1 on the real clock)")
	if eitherEngine {
		addInProcess(c, &batch.InProcess)
		addGuestLimits(c, &batch.Guest)
		c.Flags().StringVar((*string)(&batch.Engine), "engine", string(run.Sim), "sim or run")
		cobra.CheckErr(c.RegisterFlagCompletionFunc("engine",
			cobra.FixedCompletions([]string{"sim", "run"}, cobra.ShellCompDirectiveNoFileComp)))
	}
	return func(out *output) study.Batch {
		batch.Dir, batch.Progress, batch.FrameProgress = out.dir, out.progress("run"), out.progress("frame")
		batch.SearchProgress = out.estimate()
		batch.Resuming = func(runs int) { fmt.Fprintf(os.Stderr, "Resuming, with %d runs that had finished.\n", runs) }
		return batch
	}
}

func addVary(c *cobra.Command) *[]string {
	return c.Flags().StringArray("vary", nil, "a scenario key and its values, as `key=a,b,c` (repeatable)")
}

// setsKey reports whether a flag such as --set or --vary gives a scenario key a value, by its path or within its section.
func setsKey(c *cobra.Command, flag, key string) bool {
	section, name, _ := strings.Cut(key, ".")
	inMapping := regexp.MustCompile(`[{,]\s*["']?` + name + `["']?\s*:`)
	return slices.ContainsFunc(valuesOf(c, flag), func(setting string) bool {
		path, value, _ := strings.Cut(strings.ToLower(setting), "=")
		path = strings.TrimSpace(path)
		return path == key || path == section && inMapping.MatchString(value)
	})
}

// arguments checks how many there are, and says what is wanted.
func arguments(least, most int, wanted string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return fmt.Errorf("give %s", wanted)
		}
		return nil
	}
}

func suggestFlag(c *cobra.Command, err error) error {
	typed, unknown := strings.CutPrefix(err.Error(), "unknown flag: ")
	if !unknown {
		return err
	}
	var names []string
	c.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, "--"+f.Name) })
	return fmt.Errorf("%w; %s", err, fault.Suggest(typed, names))
}
