package run

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
)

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
	m, err := begin(Run, s, o)
	if err != nil {
		return nil, err
	}
	m.started = time.Now()
	reading, err := m.read(file)
	if err != nil {
		return nil, cmp.Or(err, m.close())
	}
	m.origin = reading.Origin
	if reading.Damage != nil {
		err = fmt.Errorf("%w: the capture is incomplete: %w", ErrUntrusted, reading.Damage)
	}
	backEnd := m.run.BackEnd
	if run := m.analysis.Run(); run != nil && run.Netem {
		backEnd = blueprint.Netem
	} else if run != nil {
		backEnd = blueprint.Relay
	}
	return m.finish(ctx, backEnd, cmp.Or(ctx.Err(), err))
}
