package runner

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
	"github.com/d2dlab/d2dlab/internal/harness"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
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
	job := harness.Job{Blueprint: s.Blueprint()}
	if err := protect(ctx, job.Blueprint, o.Dir); err != nil {
		return nil, err
	}
	m, err := begin(string(Run), s, job.Blueprint, o)
	if err != nil {
		return nil, err
	}
	e := &emulation{measurement: m, scenario: s, file: io.Discard}
	job.Origin = capture.Origin{Version: m.version, Kernel: m.kernel}
	if err = e.prepare(&job); err == nil {
		err = harness.Run(ctx, job, e)
	}
	job.Source.Close()
	if m.started.IsZero() && ctx.Err() == nil {
		err = cmp.Or(err, m.close())
		if errors.Is(err, harness.ErrUnavailable) && o.Dir != "" {
			_ = folder.Discard(o.Dir, string(Run)) // What is left is harmless.
		}
		return nil, err
	}
	return m.finish(Run, e.backEnd, err)
}

// protect keeps an earlier result from being replaced by a run that cannot start.
func protect(ctx context.Context, b *blueprint.Blueprint, dir string) error {
	if dir == "" {
		return nil
	}
	earlier, err := folder.Earlier(dir, string(Run))
	if len(earlier) == 0 {
		return err
	}
	source, _ := os.Stat(b.Source)
	for _, path := range earlier {
		if file, err := os.Stat(filepath.Join(dir, path)); err == nil && source != nil && os.SameFile(file, source) {
			return folder.Occupied(dir, "the file to stream")
		}
	}
	_, err = harness.Probe(ctx, *b)
	return err
}

func (e *emulation) prepare(job *harness.Job) (err error) {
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
		if err := os.Mkdir(job.PlayoutDir, 0o777); err != nil {
			return err
		}
	}
	// Unbuffered, so that a run that is killed keeps all that it had measured.
	e.file, err = e.open(folder.Capture, 1)
	return err
}

// Ready notes the back end in scenario.yaml, since `auto` could differ on another machine.
func (e *emulation) Ready(r harness.Ready) error {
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
	file, err := os.Open(filepath.Join(dir, folder.Capture))
	if err != nil {
		return nil, fault.Input("cannot read the capture: %w; only `d2dlab run` writes one", err)
	}
	defer file.Close()
	defer context.AfterFunc(ctx, func() { file.Close() })()
	m, err := begin("analyze", s, s.Blueprint(), o)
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
