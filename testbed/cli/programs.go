package cli

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/output/junit"
	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/usercmd"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

const variablesHelp = `

Commands get these variables, and the names server and device-N resolve in every host:
  D2DLAB_DEVICE, D2DLAB_GROUP      the device's number and its group
  D2DLAB_SERVER, D2DLAB_BROADCAST  the addresses of the server and of the cluster
  D2DLAB_B2D, D2DLAB_D2D           the host's own addresses
  D2DLAB_SEED, D2DLAB_PARAM_<NAME> the run's seed, and each of the scenario's params
  D2DLAB_OUT                       a folder to keep; report figures in its figures.json`

func addUntil(c *cobra.Command, commands *run.Commands) {
	c.Flags().StringVar(&commands.Until, "until", "",
		"end the run when the command of this `HOST` ends, such as server or device-1 (default: when those of all devices have)")
}

func addCommands(c *cobra.Command) *run.Commands {
	var commands run.Commands
	c.Long = c.Short + "." + variablesHelp
	c.Flags().StringVar(&commands.Device, "device", "", "the shell `command` that each device runs")
	c.Flags().StringVar(&commands.Server, "server", "",
		"the shell `command` that the server runs, before the devices start")
	return &commands
}

func execCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "exec",
		Short:   "Run your own commands on a scenario's network",
		Example: "  d2dlab exec android --device 'ping -c 20 -i 0.1 $D2DLAB_SERVER'\n  d2dlab exec android --server 'python3 -m http.server 80' --device 'curl -sS $D2DLAB_SERVER'",
	}
	var options run.Options
	commands := addCommands(c)
	addUntil(c, commands)
	c.Flags().BoolVar(&options.OmitCapture, "no-capture", false, "do not save the packets")
	addGuestLimits(c, &options.Guest)
	addJUnit(c)
	return onScenario(c, func(s *scenarios.Scenario, out *output) error {
		options.Dir = out.dir
		found, err := run.Exec(c.Context(), s, *commands, options)
		if found != nil {
			out.cases = junit.OfExecution(out.suite, &s.Blueprint().Expectations, found)
		}
		return show(out, found, report.OfExecution, err)
	})
}

// exitStatus ends the program without a word, as when it is a shell's.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprint("exit status ", int(s)) }

func shellCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "shell",
		Short:   "Open a shell in one host of a scenario's network",
		Example: "  d2dlab shell android\n  d2dlab shell android --on server\n  d2dlab shell android --on 2 --server 'iperf3 -s'",
	}
	commands, on := addCommands(c), c.Flags().String("on", "1", "the host: a device's number, or server")
	onScenario(c, func(s *scenarios.Scenario, _ *output) error {
		device, err := strconv.ParseUint(*on, 10, 31)
		if *on != "server" && (err != nil || device == 0) {
			return fault.Input("--on %s: give a device's number, or server", *on)
		}
		shell := usercmd.Shell{On: wire.Device(device)}
		if shell.Path, err = exec.LookPath(cmp.Or(os.Getenv("SHELL"), "/bin/sh")); err != nil {
			return fault.Input("%w; set SHELL to a shell that exists", err)
		}
		for _, warning := range run.ProgramWarnings(s) {
			fmt.Fprintln(os.Stderr, "warning:", warning)
		}
		return withTerminal(func(terminal bool, files ...*os.File) error {
			shell.Terminal = terminal
			status, err := run.Shell(c.Context(), s, *commands, shell, files...)
			if err == nil && status != 0 {
				return exitStatus(status)
			}
			return err
		})
	})
	// A shell leaves no result.
	cobra.CheckErr(cmp.Or(c.Flags().MarkHidden("out"), c.Flags().MarkHidden("json")))
	c.PreRunE = func(c *cobra.Command, _ []string) error {
		if c.Flag("out").Changed || c.Flag("json").Changed {
			return fault.Input("a shell leaves no result; for --out or --json, use `d2dlab exec`")
		}
		return nil
	}
	return c
}
