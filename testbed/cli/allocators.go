package cli

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/registry"
	"github.com/d2dlab/d2dlab/testbed/internal/study"
)

const allocatorFlag = "allocator"

func addAllocators(c *cobra.Command) {
	c.Flags().StringArray(allocatorFlag, nil, "an allocator in any language, as `owner/name=COMMAND` (repeatable)")
}

// valuesOf gives those of a flag that can be repeated, or none if the command lacks it.
func valuesOf(c *cobra.Command, flag string) []string {
	values, _ := c.Flags().GetStringArray(flag)
	return values
}

// registerAllocators makes the commands that were given known, and lists their names.
func registerAllocators(c *cobra.Command) (names []string, err error) {
	for _, given := range valuesOf(c, allocatorFlag) {
		name, command, _ := strings.Cut(given, "=")
		name = strings.ToLower(strings.TrimSpace(name))
		switch {
		case slices.Contains(node.Names(), name):
			return nil, fault.Input("--allocator is for your own; to choose a built-in one, write --set d2d.allocator=%s", name)
		case registry.AddCommand(name, strings.TrimSpace(command)) != nil:
			return nil, fault.Input("--allocator %s: give a name of the form owner/name that is not yet taken, and a "+
				"command, as in --allocator 'me/mine=python3 mine.py'", name)
		}
		names = append(names, name)
	}
	return names, nil
}

// chooseAllocator puts the allocator that was given in the scenario, unless the user has chosen one in another way.
func chooseAllocator(c *cobra.Command, s *scenarios.Scenario, given []string) (*scenarios.Scenario, error) {
	inUse := s.Model().Allocator
	if len(given) == 0 || c.Flag("allocators") != nil || slices.Contains(given, inUse) || setsKey(c, "vary", "d2d.allocator") {
		return s, nil
	}
	if setsKey(c, "set", "d2d.allocator") || !slices.Contains(node.Names(), inUse) {
		fmt.Fprintln(os.Stderr, "warning: --allocator has no effect, since d2d.allocator is", inUse)
		return s, nil
	}
	if len(given) > 1 {
		return nil, fault.Input("choose one of the allocators given, as in --set d2d.allocator=%s", given[0])
	}
	return s.With("d2d.allocator=" + given[0])
}

// givenAllocators lists the names of those that the flag gives.
func givenAllocators(c *cobra.Command) (names []string) {
	for _, given := range valuesOf(c, allocatorFlag) {
		name, _, _ := strings.Cut(given, "=")
		names = append(names, strings.ToLower(strings.TrimSpace(name)))
	}
	return names
}

// checkAllCompared refuses an allocator that is given, and then left out of a comparison.
func checkAllCompared(c *cobra.Command, contest study.Contenders) error {
	for _, name := range givenAllocators(c) {
		named := func(other string) bool { return strings.EqualFold(strings.TrimSpace(other), name) }
		if len(contest.Allocators) > 0 && !slices.ContainsFunc(contest.Allocators, named) && !named(contest.Against) {
			return fault.Input("--allocator %s would not be compared; add it to --allocators, or leave it out", name)
		}
	}
	return nil
}
