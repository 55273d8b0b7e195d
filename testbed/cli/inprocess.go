package cli

import (
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

func addInProcess(c *cobra.Command, inProcess *bool) {
	c.Flags().BoolVar(inProcess, "in-process", false,
		"have the emulated devices share one process: the same packets and digest, much sooner")
}

// suggestInProcess tells of the flag before an emulation that will take long without it.
func suggestInProcess(c *cobra.Command, b *blueprint.Run) {
	// These are about what a device costs on two cores.
	const toStart, perFrame, long = 12 * time.Millisecond, 300 * time.Microsecond, 8 * time.Second
	flag, engine := c.Flag("in-process"), c.Flag("engine")
	if flag == nil || flag.Changed || engine != nil && engine.Value.String() != string(run.Run) ||
		b.Clock.FreeRunning() {
		return
	}
	runs, _ := c.Flags().GetInt("seeds") // A single run has no such flag.
	each := toStart.Seconds() + perFrame.Seconds()*float64(b.Frames)
	if float64(max(runs, 1)*b.Census.Peak)*each >= long.Seconds() {
		fmt.Fprintln(os.Stderr,
			"This will take a while. With --in-process it is much quicker, and gives the same figures.")
	}
}
