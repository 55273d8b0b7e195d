package run

import (
	"cmp"
	"context"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/input/source"
	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/emulator"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/launcher"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/registry"
)

// emulation measures a run from its capture as that is written, exactly as
// [Analyze] does later.
type emulation struct {
	*measurement
	site    *site
	backEnd blueprint.BackEnd
	file    io.Writer
	source  *source.File
}

func emulate(ctx context.Context, s *scenarios.Scenario, o Options) (*results.Summary, error) {
	b := s.Blueprint()
	where, err := Run.siteOf(Run.Of(s), o)
	if err != nil {
		return nil, err
	}
	m, err := begin(Run, s, o)
	if err != nil {
		return nil, err
	}
	e := &emulation{measurement: m, site: where, file: io.Discard, source: &source.File{}}
	m.origin.Kernel = where.kernel
	job := emulator.Job{
		Run: m.run, Origin: m.origin, Capture: b.Capture, AllocatorCommand: registry.Command(b.Allocator),
		Cores: o.cores(), InProcess: o.InProcess,
	}
	if err = e.prepare(ctx, &job); err == nil {
		err = emulator.Run(ctx, job, where.Site, e, e.source.File)
	}
	e.source.Release()
	if o.Playout {
		folder.HandOverAll(filepath.Join(o.Dir, folder.Playout))
	}
	m.notes = where.notes()
	if m.started.IsZero() {
		return nil, cmp.Or(err, m.close())
	}
	if o.Playout && b.Source != "" {
		nameLikeTheSource(o.Dir, b.Source)
	}
	return m.finish(ctx, e.backEnd, err)
}

var plainExtension = regexp.MustCompile(`^\.[[:alnum:]]{1,8}$`)

// nameLikeTheSource gives the playout the source's extension. A pipe has none, but an MPEG-TS is known by its content.
func nameLikeTheSource(dir, path string) {
	extension := filepath.Ext(path)
	if pipe, _ := source.IsPipe(path); !pipe && plainExtension.MatchString(extension) {
		folder.NamePlayouts(dir, extension)
		return
	}
	played, err := source.Open(filepath.Join(dir, folder.FirstPlayout(dir)))
	if err != nil {
		return
	}
	defer played.Release()
	if played.Kind() == source.TransportStream {
		folder.NamePlayouts(dir, ".ts")
	}
}

// checkSourceIsNoResult keeps a run from replacing the file that it streams.
func checkSourceIsNoResult(path, dir string) error {
	streamed, err := os.Stat(path)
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

func (e *emulation) prepare(ctx context.Context, job *emulator.Job) (err error) {
	if job.Layout, err = e.openSource(ctx); err != nil {
		return cmp.Or(ctx.Err(), fault.Input("%w", err))
	}
	if e.options.Dir == "" {
		return nil
	}
	if e.options.Playout {
		job.PlayoutDir = e.site.playoutDir()
		if _, err := folder.Make(filepath.Join(e.options.Dir, folder.Playout)); err != nil {
			return err
		}
	}
	if e.options.OmitCapture {
		return nil
	}
	// Unbuffered, so that a run that is killed keeps all that it had measured.
	e.file, err = e.open(folder.Capture, 1)
	return err
}

func (e *emulation) openSource(ctx context.Context) (layout source.Layout, err error) {
	b := e.scenario.Blueprint()
	layout.BlockBytes = b.Chunks * b.ChunkBytes
	var file *source.File
	switch {
	case b.Source == "":
		return layout, nil
	case b.Live:
		// A device checks a block two frames after it is cut, unless it stalls.
		layout.Slots = 4 + int(blueprint.LongestStall/b.Frame)
		file, err = source.OpenRaw(ctx, b.Source)
	default:
		file, err = b.Pipes.Open(ctx, b.Source, int64(b.Frames)*int64(layout.BlockBytes))
		if err == nil {
			layout = b.LayoutOver(file)
		}
	}
	if err == nil {
		e.source = file
	}
	return layout, err
}

// Ready notes the back end in scenario.yaml, since `auto` could differ on another machine.
func (e *emulation) Ready(r launcher.Ready) error {
	e.started, e.backEnd = time.Now(), r.BackEnd
	if e.options.Dir == "" {
		return nil
	}
	resolved, err := e.scenario.With("b2d.link=" + string(r.BackEnd))
	if err != nil {
		return err
	}
	return folder.WriteScenario(e.options.Dir, string(Run), resolved)
}

func (e *emulation) Warn(warnings ...string) { e.analysis.Warn(warnings...) }

func (e *emulation) Output(in io.Reader) error {
	in = io.TeeReader(in, e.file)
	if e.run.Clock == blueprint.Real {
		ahead := readAhead(in)
		defer func() { _ = ahead.Close() }() // It cannot fail.
		in = ahead
	}
	_, err := e.read(in)
	if err != nil {
		return err
	}
	// The rest of a capture that could not be read is still kept.
	_, _ = io.Copy(io.Discard, in)
	// The reading takes a failed write for a cut file. The file remembers it, and fails again.
	_, err = e.file.Write(nil)
	return err
}

// readAhead goes on reading while the analysis solves for a new size of cluster. The real clock does not wait.
func readAhead(in io.Reader) *io.PipeReader {
	// A copy reads 32 kB at a time, so the queue holds up to 256 MB.
	queue := make(pieces, 8192)
	out, writer := io.Pipe()
	go func() {
		_, _ = io.Copy(queue, in) // To the reader, an error is the end of the capture.
		close(queue)
	}()
	go func() {
		for piece := range queue {
			_, _ = writer.Write(piece) // Once the reader has gone, the rest is dropped.
		}
		_ = writer.Close() // It cannot fail.
	}()
	return out
}

// pieces queues what is written to it.
type pieces chan []byte

func (p pieces) Write(piece []byte) (int, error) {
	p <- slices.Clone(piece)
	return len(piece), nil
}

func (m *measurement) read(in io.Reader) (capture.Reading, error) {
	reading, err := capture.Read(in, m.analysis)
	if reading.Altered {
		m.analysis.Altered()
	}
	return reading, err
}
