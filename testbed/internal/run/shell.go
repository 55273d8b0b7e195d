package run

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/hostlinks"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/usercmd"
)

// Shell runs a shell in one host, on its standard input, output and error, and returns its exit status.
func Shell(
	ctx context.Context, s *scenarios.Scenario, c Commands, shell usercmd.Shell, files ...*os.File,
) (int, error) {
	b, name := Programs.Of(s), hostlinks.HostName(shell.On)
	if b.Clock == blueprint.Virtual {
		return 0, fault.Input("the virtual clock jumps ahead whenever all programs wait, so it would not wait for you to type; " +
			"add --set clock=real, or use `d2dlab exec`")
	}
	if shell.On > 0 {
		if known := crowd.Known(&b.Crowd); int(shell.On) > len(known) || known[shell.On-1].First > 1 {
			return 0, fault.Input("--on %d: no such device is there at the start; name one that is, or server", shell.On)
		}
	}
	if shell.On == 0 && c.Server != "" {
		return 0, fault.Input("the shell takes the place of the server's command; leave --server out, and type it there")
	}
	where, err := Programs.siteOf(b, Options{})
	if err != nil {
		return 0, err
	}
	job := usercmd.Job{Device: c.Device, Server: c.Server, Shell: &shell}
	outcome, err := where.host(ctx, s, job, usercmd.Files{}, files...)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return 0, err
	}
	for _, warning := range append(outcome.Warnings, wayOutOfRoot(outcome)...) {
		fmt.Fprintln(files[2], "warning:", warning)
	}
	h := outcome.Hosts[slices.IndexFunc(outcome.Hosts, func(h results.Host) bool { return h.Name == name })]
	if other := slices.IndexFunc(outcome.Hosts,
		func(h results.Host) bool { return h.Name != name && h.Failed() }); other >= 0 {
		return 0, fmt.Errorf("%w: %s", ErrCommand, report.Failure(&outcome.Hosts[other]))
	}
	if h.Exit == nil {
		return 0, fmt.Errorf("the scenario ended the shell: %s has a %s in it", name, h.Stopped)
	}
	return *h.Exit, nil
}
