package single

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/capture"
	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/folder"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/emulator"
)

// emulation measures a run from its capture as that is written, exactly as
// [Analyze] does later.
type emulation struct {
	*measurement
	scenario *scenarios.Scenario
	backEnd  blueprint.BackEnd
	file     io.Writer
}

func emulate(ctx context.Context, s *scenarios.Scenario, o Options) (*results.Summary, error) {
	job := emulator.Job{Blueprint: s.Blueprint()}
	m, err := begin(job.Blueprint, o)
	if err != nil {
		return nil, err
	}
	e := &emulation{measurement: m, scenario: s, file: io.Discard}
	job.Origin = capture.Origin{Version: m.version, Kernel: m.kernel}
	if err = e.prepare(&job); err == nil {
		err = emulator.Run(ctx, job, e)
	}
	job.Source.Close()
	if job.PlayoutDir != "" {
		folder.HandOverAll(job.PlayoutDir)
	}
	if m.started.IsZero() {
		return nil, cmp.Or(err, m.close())
	}
	return m.finish(Run, e.backEnd, err)
}

// checkSourceIsNoResult keeps a run from replacing the file that it streams.
func checkSourceIsNoResult(source, dir string) error {
	streamed, err := os.Stat(source)
	if err != nil || dir == "" {
		return nil //nolint:nilerr // Without a source or a folder there is nothing to lose.
	}
	found := false
	_, _ = folder.List(dir, func(path string) bool { // A folder that is not there holds no source.
		file, err := os.Stat(filepath.Join(dir, path))
		found = err == nil && os.SameFile(file, streamed)
		return found
	})
	if found {
		return folder.Occupied(dir, "the file to stream")
	}
	return nil
}

func (e *emulation) prepare(job *emulator.Job) (err error) {
	if source := job.Blueprint.Source; source != "" {
		if job.SourceSize, err = blueprint.SourceSize(source); err != nil {
			return err
		}
		if job.Source, err = os.Open(source); err != nil {
			return fault.Input("stream.source cannot be read: %w", err)
		}
	}
	if e.options.Dir == "" {
		return nil
	}
	if e.options.Playout {
		job.PlayoutDir = filepath.Join(e.options.Dir, "playout")
		if _, err := folder.Make(job.PlayoutDir); err != nil {
			return err
		}
	}
	// Unbuffered, so that a run that is killed keeps all that it had measured.
	e.file, err = e.open(folder.Capture, 1)
	return err
}

// Ready notes the back end in scenario.yaml, since `auto` could differ on another machine.
func (e *emulation) Ready(r emulator.Ready) error {
	e.started, e.backEnd = time.Now(), r.BackEnd
	if e.options.Dir == "" {
		return nil
	}
	resolved, err := e.scenario.With("b2d.link=" + string(r.BackEnd))
	if err != nil {
		return err
	}
	return folder.WriteScenario(e.options.Dir, string(Run), resolved.YAML())
}

func (e *emulation) Capture(in io.Reader) error {
	copied := &tee{in: in, out: e.file}
	_, err := e.read(copied)
	return cmp.Or(copied.err, err)
}

func (m *measurement) read(in io.Reader) (capture.Reading, error) {
	reading, err := capture.Read(in, m.analysis)
	if reading.Altered {
		m.analysis.Altered()
	}
	return reading, err
}

// tee is io.TeeReader, but remembers a failed write, which a reader would take for a cut file.
type tee struct {
	in  io.Reader
	out io.Writer
	err error
}

func (t *tee) Read(p []byte) (int, error) {
	n, err := t.in.Read(p)
	if _, t.err = t.out.Write(p[:n]); t.err != nil {
		return 0, t.err
	}
	return n, err
}

// Analyze measures a run again, from its capture and its scenario alone.
func Analyze(ctx context.Context, dir string, o Options) (*results.Summary, error) {
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return nil, fault.Input("%s is a file; give the run's folder, %s", dir, filepath.Dir(dir))
	}
	s, err := scenarios.Load(filepath.Join(dir, folder.Scenario))
	if errors.Is(err, os.ErrNotExist) {
		return nil, fault.Input("%s has no %s; give the result folder of `d2dlab run`", dir, folder.Scenario)
	} else if err != nil {
		return nil, err
	}
	file, err := capture.Open(filepath.Join(dir, folder.Capture))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	defer context.AfterFunc(ctx, func() { file.Close() })()
	return inFolder("analyze", s, o, func(o Options) (*results.Summary, error) { return analyze(ctx, s, file, o) })
}

func analyze(ctx context.Context, s *scenarios.Scenario, file io.Reader, o Options) (*results.Summary, error) {
	m, err := begin(s.Blueprint(), o)
	if err != nil {
		return nil, err
	}
	m.started = time.Now()
	reading, err := m.read(file)
	if err != nil {
		return nil, cmp.Or(err, m.close())
	}
	m.version, m.kernel = reading.Version, reading.Kernel
	if reading.Damage != nil {
		err = fmt.Errorf("%w: the capture is incomplete: %w", ErrUntrusted, reading.Damage)
	}
	backEnd := s.Blueprint().BackEnd
	if run := m.analysis.Run(); run != nil && run.Netem {
		backEnd = blueprint.Netem
	} else if run != nil {
		backEnd = blueprint.Relay
	}
	return m.finish(Run, backEnd, cmp.Or(ctx.Err(), err))
}
