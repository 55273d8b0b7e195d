// Package run makes one run: it solves the model, plays the scenario on either
// engine or reads its capture, and fills the result folder. Package study makes many.
package run

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/input/source"
	"github.com/d2dlab/d2dlab/internal/machine"
	"github.com/d2dlab/d2dlab/internal/measure/analysis"
	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/output/advice"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/internal/version"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/registry"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/simulator"
)

// The errors that come with a summary.
var (
	ErrUntrusted = errors.New("the figures cannot be trusted")
	ErrMissed    = errors.New("an expected bound was missed")
)

// Options says what to do besides working out the summary.
type Options struct {
	// Dir is the result folder. Nothing is written if it is empty.
	Dir                              string
	Playout, OmitFrames, OmitCapture bool
	// InProcess has an emulation's devices share the harness's process.
	InProcess bool
	Guest     GuestLimits
	// Unpriced skips transfers, and so mostly the solver.
	Unpriced bool
	// Unadvised leaves out warnings and advice, for the runs of a study that gives its own.
	Unadvised bool
	// Trial has some devices of a simulation cheat.
	Trial    blueprint.Trial
	Progress func(done, total int)
	// Cores is how many a run may use. 0 is all that affinity and quotas allow.
	Cores int
}

func (o Options) cores() int { return cmp.Or(o.Cores, machine.Cores()) }

// Engine is what plays a scenario.
type Engine string

// The engines.
const (
	Sim Engine = "sim"
	Run Engine = "run"
	// Programs is for a sweep of a user's commands, which [Exec] runs.
	Programs Engine = "exec"
)

// OnWallClock reports whether the engine goes by real time, under a scenario's clock.
func (e Engine) OnWallClock(clock blueprint.Clock) bool {
	return e == Run && clock == blueprint.Real || e == Programs && clock != blueprint.Virtual
}

// Play runs a scenario on the engine.
func (e Engine) Play(ctx context.Context, s *scenarios.Scenario, o Options) (*results.Summary, error) {
	if err := e.Check(s, o); err != nil {
		return nil, err
	}
	if o.Playout && (e != Run || o.Dir == "") {
		return nil, fault.Input("only an emulated run with a result folder has a stream to play out")
	}
	if e == Run {
		if err := checkSourceIsNoResult(s.Blueprint().Source, o.Dir); err != nil {
			return nil, err
		}
		return inFolder(string(Run), s, o, func(o Options) (*results.Summary, error) { return emulate(ctx, s, o) })
	}
	return inFolder(string(Sim), s, o, func(o Options) (*results.Summary, error) {
		m, err := begin(Sim, s, o)
		if err != nil {
			return nil, err
		}
		m.started = time.Now()
		return m.finish(ctx, blueprint.Memory, simulator.Simulate(ctx, m.run, m.analysis, o.cores()))
	})
}

// Of starts a run of a scenario, on the clock that the engine can keep.
func (e Engine) Of(s *scenarios.Scenario) *blueprint.Run {
	r := s.Blueprint().Run()
	if e == Sim {
		r.Clock = blueprint.Lockstep
	} else if e == Programs && !r.Clock.FreeRunning() {
		// Nothing can step a user's programs.
		r.Clock = blueprint.Real
	}
	return r
}

// Heading starts the document of a command.
func Heading(command string, s *scenarios.Scenario, warnings ...string) results.Heading {
	notes, keyNotes := advice.Notes(s, nil)
	return results.Heading{
		Format: results.Format, Command: command, Name: s.Blueprint().Name, Version: version.String(),
		Warnings: append([]string{}, warnings...), Notes: notes, KeyNotes: keyNotes,
	}
}

// inFolder measures into the result folder. A run that only misses a bound is a whole result.
func inFolder(
	command string, s *scenarios.Scenario, o Options, measure func(Options) (*results.Summary, error),
) (summary *results.Summary, err error) {
	summary, err = folder.Fill(o.Dir, command, s, func(dir string) (*results.Summary, error) {
		o.Dir = dir
		return measure(o)
	})
	if err == nil && len(summary.Missed) > 0 {
		err = fmt.Errorf("%w: %s", ErrMissed, strings.Join(summary.Missed, "; "))
	}
	return summary, err
}

// Check refuses, before anything is written, a scenario that the engine cannot play.
func (e Engine) Check(s *scenarios.Scenario, o Options) error {
	b := s.Blueprint()
	if e == Programs && !o.InProcess {
		// The allocator and the stream mean nothing to a user's programs.
		_, err := e.siteOf(e.Of(s), o)
		return err
	}
	if _, known := registry.Lookup(b.Allocator); !known {
		return fault.Input("d2d.allocator: this program has no allocator %q; "+
			"give its command with --allocator '%[1]s=COMMAND', or use the program that registers it, or one of %s",
			b.Allocator, strings.Join(registry.Names(), ", "))
	}
	if b.Source != "" {
		if _, err := source.IsPipe(b.Source); err != nil {
			return fault.Input("%w", err)
		}
	}
	if b.Live && e != Run {
		return fault.Input("only `run` can follow a pipe on the real clock; set `clock: lockstep`, which reads it to its end first")
	}
	if b.Live && b.Clock == blueprint.Virtual {
		return fault.Input("a pipe is written in real time, which the virtual clock cannot follow; " +
			"save it to a file, or set `clock: real`, or `clock: lockstep`, which reads it to its end first")
	}
	if o.InProcess && e != Run {
		return fault.Input("only the devices of an emulation can share a process; use --engine run, or leave --in-process out")
	}
	if o.InProcess && b.Clock.FreeRunning() {
		return fault.Input("devices that share a process take turns, so they cannot keep to the %s clock; "+
			"set clock: lockstep, or leave --in-process out", b.Clock)
	}
	if e == Sim {
		return nil
	}
	_, err := e.siteOf(e.Of(s), o)
	return err
}

// measurement is a run in progress: its analysis and its folder.
type measurement struct {
	engine                Engine
	options               Options
	run                   *blueprint.Run
	analysis              *analysis.Analysis
	streams               []*folder.Stream
	scenario              *scenarios.Scenario
	solverWarnings, notes []string
	pricingNote           string
	// origin is what made the packets.
	origin         capture.Origin
	began, started time.Time
}

// begin solves the model and opens the tables.
func begin(e Engine, s *scenarios.Scenario, o Options) (*measurement, error) {
	b := s.Blueprint()
	m := &measurement{
		engine: e, run: e.Of(s), options: o, began: time.Now(), scenario: s,
		origin: capture.Origin{Version: version.String(), Kernel: launcher.Kernel(), InProcess: o.InProcess},
	}
	m.run.Trial = o.Trial
	// The length of a live stream is not known, so its story is told afterwards, from its rows.
	wanted := analysis.Options{Plots: o.Dir != "", Story: o.Dir != "" && !b.Live}
	if o.Progress != nil {
		total := int(b.Frames)
		if b.Live {
			total = -1
		}
		wanted.Progress = func(frame int) { o.Progress(frame, total) }
	}
	if err := m.solve(&wanted); err != nil {
		return nil, err
	}
	var err error
	if o.Dir != "" {
		if wanted.Ledger, err = m.open(folder.Ledger, 1<<16); err == nil {
			wanted.Devices, err = m.open(folder.Devices, 1<<16)
		}
		if err == nil && !o.OmitFrames {
			wanted.Frames, err = m.open(folder.Frames, 1<<16)
		}
	}
	if err == nil {
		m.analysis, err = analysis.New(m.run, wanted)
	}
	if err != nil {
		return nil, cmp.Or(err, m.close())
	}
	return m, nil
}

func (m *measurement) open(name string, buffer int) (io.Writer, error) {
	stream, err := folder.Open(filepath.Join(m.options.Dir, name), buffer)
	if err == nil {
		m.streams = append(m.streams, stream)
	}
	return stream, err
}

func (m *measurement) close() (err error) {
	for _, stream := range m.streams {
		err = cmp.Or(stream.Close(), err)
	}
	return err
}

// finish sums up and saves whatever was measured before the run ended, well or
// with an error. It gives no summary if the result files are short.
func (m *measurement) finish(ctx context.Context, backEnd blueprint.BackEnd, ended error) (*results.Summary, error) {
	found, err := m.analysis.Finish()
	if err = cmp.Or(err, m.close()); err != nil {
		return nil, err
	}
	s, b := found.Summary, m.scenario.Blueprint()
	figure.Judge(&b.Expectations, s)
	s.Name, s.Engine, s.Link = b.Name, string(m.engine), string(backEnd)
	s.Version, s.Kernel, s.InProcess = m.origin.Version, m.origin.Kernel, m.origin.InProcess
	if !m.options.Unadvised {
		m.advise(found)
	}
	if !m.started.IsZero() {
		s.Timing = results.Timing{SetupSeconds: m.started.Sub(m.began).Seconds(), RunSeconds: time.Since(m.started).Seconds()}
	}
	s.Complete = s.Complete && ended == nil
	if interrupted := errors.Is(ended, context.Canceled) ||
		errors.Is(ended, context.DeadlineExceeded); ended != nil && !interrupted {
		s.Fidelity.OK, s.Fidelity.Problems = false, append(s.Fidelity.Problems, ended.Error())
	}
	if m.options.Dir != "" {
		if err := m.save(ctx, found); err != nil {
			return nil, cmp.Or(ended, err)
		}
	}
	return s, cmp.Or(ended, distrust(s))
}

func (m *measurement) advise(found *analysis.Result) {
	s, b := found.Summary, m.scenario.Blueprint()
	s.Warnings = append(s.Warnings, slices.Concat(advice.Warnings(m.scenario), b.Ignored, m.solverWarnings)...)
	key := append(advice.Texts(advice.OnMiss(m.scenario, s, found.ShortOfSlots)), advice.OnGroups(s)...)
	s.Notes, s.KeyNotes = advice.Notes(m.scenario, key, m.notes...)
	s.PricingNote, s.ToSettle = m.pricingNote, advice.ToSettle(&b.Model, b.Window()).Text
}

func distrust(s *results.Summary) error {
	switch {
	case !s.Fidelity.OK:
		return fmt.Errorf("%w: %s", ErrUntrusted, strings.Join(s.Fidelity.Problems, "; "))
	case !s.Complete:
		return fmt.Errorf("%w: the run is incomplete, with %d whole frames", ErrUntrusted, s.Frames)
	case s.DeviceFrames == 0:
		return fmt.Errorf("%w: nobody was there in any measured frame", ErrUntrusted)
	}
	return nil
}

func (m *measurement) save(ctx context.Context, found *analysis.Result) error {
	dir, story := m.options.Dir, found.Story
	if story != nil {
		// If this fails, the report tries again, and says why.
		_ = story.FindEffects(m.run.Model, resimulatorInARun(ctx))
		text, err := json.Marshal(story)
		if err != nil {
			return err
		}
		if err := folder.Write(filepath.Join(dir, folder.History), text); err != nil {
			return err
		}
	}
	tables := folder.Tables{folder.Deficits: analysis.BinTable(found.Plots.Deficits, "deficit")}
	layout := report.RunLayout(dir, story, resimulatorInARun(ctx))
	return report.Save(dir, found.Summary, report.Contents{Tables: tables, Plots: &found.Plots}, layout)
}
