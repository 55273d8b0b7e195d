package run

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/output/advice"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/internal/version"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/usercmd"
)

// ErrCommand comes with the result of an `exec` in which a command failed by itself.
var ErrCommand = errors.New("a command failed")

// Exec runs commands on a scenario's network. Of the options it reads Dir, OmitCapture and Guest.
func Exec(ctx context.Context, s *scenarios.Scenario, c Commands, o Options) (found *results.Execution, err error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	b := Programs.Of(s)
	if err := Programs.Check(s, Options{Guest: o.Guest}); err != nil {
		return nil, err
	}
	until, err := c.lastHost(&b.Crowd)
	if err != nil {
		return nil, err
	}
	found, err = folder.Fill(o.Dir, "exec", s, func(dir string) (*results.Execution, error) {
		job, files := usercmd.Job{Device: c.Device, Server: c.Server, Until: until}, usercmd.Files{Capture: s.Blueprint().Capture}
		if dir != "" {
			files.LogDir, files.HostsDir = filepath.Join(dir, folder.Logs), filepath.Join(dir, folder.Hosts)
			if !o.OmitCapture {
				files.CapturePath = filepath.Join(dir, folder.Capture)
			}
			if _, err := folder.Make(files.LogDir); err != nil {
				return nil, err
			}
		}
		where, err := Programs.siteOf(b, Options{Dir: dir, Guest: o.Guest})
		if err != nil {
			return nil, err
		}
		outcome, err := where.host(ctx, s, job, files)
		if err != nil {
			return nil, err
		}
		found := execution(s, outcome, ctx.Err() == nil)
		found.Until, found.Warnings = until, append(found.Warnings, neverEnded(found, until)...)
		found.Kernel = where.kernel
		found.Notes, found.KeyNotes = advice.Notes(s, where.notes())
		contents := report.Contents{Plots: withEvents(outcome, &b.Crowd)}
		return found, cmp.Or(report.Save(dir, found, contents, report.ExecutionLayout), ctx.Err())
	})
	if err != nil {
		return found, err
	}
	return found, judgeExecution(found)
}

func execution(s *scenarios.Scenario, o *usercmd.Outcome, complete bool) *results.Execution {
	b := Programs.Of(s)
	found := &results.Execution{
		Heading:  Heading(string(Programs), s, append(ProgramWarnings(s), o.Warnings...)...),
		Complete: complete, Link: string(o.BackEnd), Seconds: o.Seconds, Hosts: o.Hosts, MissedFrames: o.MissedFrames,
		CellLoad: o.CellLoad, Clock: string(b.Clock), RelayLag: o.RelayLag,
	}
	if b.Clock == blueprint.Virtual && complete {
		found.Digest = &o.Digest
	}
	if bias := b.NetemBias(); bias != "" && o.BackEnd == blueprint.Netem {
		found.Warnings = append(found.Warnings, bias+"; use `b2d.link: relay`, or `auto`")
	}
	if o.ServerOpenedNoPort {
		found.Warnings = append(found.Warnings,
			"the server's command had opened no port that devices can reach after 5 s, so the devices started without waiting further")
	}
	addUp(found)
	found.Warnings = append(append(found.Warnings, wayOutOfRoot(o)...), report.Unreported(found)...)
	figure.JudgeExecution(&s.Blueprint().Expectations, found)
	return found
}

// neverEnded has a warning if the run was to last until a host's command ended, and the frames ran out first.
func neverEnded(e *results.Execution, until string) []string {
	ended := func(h results.Host) bool { return h.Name == until && h.Stopped != usercmd.ByEnd }
	if until == "" || !e.Complete || slices.ContainsFunc(e.Hosts, ended) {
		return nil
	}
	return []string{"the frames ran out before the command of " + until + " had ended; give more with --frames"}
}

// refusedPrivilege is how daemons tell that they could not give up root. nginx only tells its own log.
var refusedPrivilege = regexp.MustCompile(
	`(?i)not permitted|invalid argument|set\w*[ug]id|groups|chown|privilege|runtime directory|nginx`)

// wayOutOfRoot has a warning if a command may have failed or hung for want of another user.
func wayOutOfRoot(o *usercmd.Outcome) []string {
	wentWrong := func(h results.Host) bool { return h.Failed() || h.Name != "server" && h.Stopped == usercmd.ByEnd }
	refused := func(h results.Host) bool { return refusedPrivilege.MatchString(h.Command + h.Output) }
	if !o.OnlyRoot || !slices.ContainsFunc(o.Hosts, wentWrong) || !slices.ContainsFunc(o.Hosts, refused) {
		return nil
	}
	return []string{"root is the only user in your user namespace, so a daemon cannot give up root. Install the package uidmap " +
		"and get ids with `sudo usermod --add-subuids 100000-165535 --add-subgids 100000-165535 $USER`, " +
		"or use `--set clock=virtual`, or run as root"}
}

// addUp fills in the totals over the devices.
func addUp(e *results.Execution) {
	e.SlowestSeconds, e.Figures = new(0.0), figure.MeansOver(e.Hosts)
	for _, h := range e.Hosts[min(len(e.Hosts), 1):] {
		e.B2DBytes += h.B2DBytes
		e.D2DBytes += h.D2DBytes
		e.Dropped += h.B2DDropped + h.UplinkDropped + h.D2DDropped
		*e.SlowestSeconds = max(*e.SlowestSeconds, h.Seconds)
		if h.Stopped == usercmd.ByEnd {
			e.Unfinished++
		}
	}
}

// withEvents adds to the plots what the script did before the commands ended.
func withEvents(o *usercmd.Outcome, b *blueprint.Crowd) *results.Plots {
	plots := &o.Plots
	// A user's programs are measured from their start.
	for _, stretch := range history.StretchesOf(b, 0) {
		at := b.Begin(stretch.First - 1)
		kills := func(e blueprint.Event) bool { return e.Frame == stretch.First && e.Action == blueprint.Kill }
		if len(stretch.Events) == 1 && slices.ContainsFunc(b.Events, kills) {
			at = b.Middle(stretch.First - 1)
		}
		if len(stretch.Events) > 0 && at.Seconds() <= o.Seconds {
			plots.Events = append(plots.Events, results.Event{Seconds: at.Seconds(), Text: strings.Join(stretch.Events, "; ")})
		}
	}
	return plots
}

// ProgramWarnings says what of a scenario does not apply to a user's programs.
func ProgramWarnings(s *scenarios.Scenario) []string {
	b := s.Blueprint()
	warnings := append([]string{}, b.Notices...)
	if len(b.NodeKeys) > 0 {
		warnings = append(warnings, "ignored, since only d2dlab's own nodes use them: "+strings.Join(b.NodeKeys, ", "))
	}
	return warnings
}

func judgeExecution(e *results.Execution) error {
	failed := slices.DeleteFunc(slices.Clone(e.Hosts), func(h results.Host) bool { return !h.Failed() })
	if len(failed) > 0 {
		const notFound = 127
		hint := ""
		if *failed[0].Exit == notFound && e.Clock == string(blueprint.Virtual) {
			hint = "\nThe virtual clock has the usual PATH and not yours, so name a program of your own by its path"
		}
		return fmt.Errorf("%w: %s%s", ErrCommand, report.Failure(&failed[0]), hint)
	}
	if malformed := report.MalformedFigures(e); malformed != "" {
		return fmt.Errorf("%w: %s", ErrCommand, malformed)
	}
	if e.MissedFrames > 0 {
		return fmt.Errorf("%w: %s", ErrUntrusted, report.Overload(e))
	}
	if len(e.Missed) > 0 {
		return fmt.Errorf("%w: %s", ErrMissed, strings.Join(e.Missed, "; "))
	}
	return nil
}

func (s *site) host(
	ctx context.Context, scenario *scenarios.Scenario, job usercmd.Job, files usercmd.Files, shellFiles ...*os.File,
) (*usercmd.Outcome, error) {
	b := scenario.Blueprint()
	job.Environment = append(forHosts(s.Environment()), variablesOf(b.Seed, b.Params)...)
	job.Run, files.Origin = Programs.Of(scenario), capture.Origin{Version: version.String(), Kernel: s.kernel}
	return usercmd.Run(ctx, job, s.Site, files, shellFiles...)
}
