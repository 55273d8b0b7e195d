package cli

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/kernel"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

func kernelCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "kernel [SOURCE]",
		Short: "Build the private kernel that `clock: virtual` needs, once",
		Long: `Build the private kernel that ` + "`clock: virtual`" + ` needs, once.

SOURCE is a tarball or a folder of Linux 6.12 or later, and by default the newest under /usr/src.
The kernel goes into your cache, or into the folder that ` + kernel.FolderVariable + ` names.`,
		Example: "  d2dlab kernel\n  d2dlab kernel linux-6.18.tar.xz",
		Args:    arguments(0, 1, "at most one SOURCE"),
		RunE: func(c *cobra.Command, args []string) error {
			var out output
			k, built, err := kernel.Build(c.Context(), append(args, "")[0], kernel.Progress{
				Step: func(what string) { fmt.Fprintln(os.Stderr, what) }, Compiled: out.progress("file"),
			})
			out.clearBar()
			switch {
			case err != nil:
				return err
			case built:
				return printText(fmt.Appendf(nil, "Built %s in %s\n", k.Name(), k.Dir))
			}
			return printText(fmt.Appendf(nil, "%s is already in %s\n", k.Name(), k.Dir))
		},
	}
}

const stallFlag, memoryFlag = "max-stall", "guest-memory"

func addGuestLimits(c *cobra.Command, limits *run.GuestLimits) {
	c.Flags().DurationVar(&limits.Stall, stallFlag, 0,
		"end the run if the virtual clock stands still for this `TIME` (default: 1m, or 1s for each device if that is more)")
	c.Flags().IntVar((*int)(&limits.Memory), memoryFlag, 0,
		"the memory of the virtual clock's kernel, in `MiB` (default: by the size of the crowd)")
}

// checkGuestLimits refuses those flags where no private kernel will run.
func checkGuestLimits(c *cobra.Command, clock blueprint.Clock) error {
	variesClock := setsKey(c, "vary", "clock")
	engine, device := c.Flag("engine"), c.Flag("device")
	simulates := engine != nil && engine.Value.String() == string(run.Sim) && (device == nil || !device.Changed)
	for _, name := range []string{stallFlag, memoryFlag} {
		switch flag := c.Flag(name); {
		case flag == nil || !flag.Changed:
		case clock != blueprint.Virtual && !variesClock:
			return fault.Input("--%s is for the virtual clock; add --set clock=virtual, or leave it out", name)
		case simulates:
			return fault.Input("--%s is for an emulation; add --engine run, or leave it out", name)
		}
	}
	return nil
}
