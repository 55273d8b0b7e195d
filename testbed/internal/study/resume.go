package study

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// Resumable is the error of a study that has kept its finished runs in a folder.
type Resumable struct {
	error
	Dir string
}

func (r *Resumable) Unwrap() error { return r.error }

// fill is [folder.Fill] for a study whose runs are not known beforehand. As a sweep does, it keeps each in the folder
// as it ends. They are of no more use once the result is whole.
func fill[T any](
	b Batch, command string, s *scenarios.Scenario, write func(b Batch, dir string) (*T, error),
) (*T, error) {
	b.hasher = &inputHasher{batch: b}
	parts := filepath.Join(b.Dir, folder.Parts)
	result, err := folder.Fill(b.Dir, command, s, func(dir string) (*T, error) {
		if kept, _ := os.ReadDir(parts); b.Dir != "" && len(kept) > 0 && b.Resuming != nil {
			b.Resuming(len(kept))
		}
		return write(b, dir)
	})
	if b.Dir == "" {
		return result, err
	} else if err == nil {
		return result, os.RemoveAll(parts)
	}
	if kept, _ := os.ReadDir(parts); len(kept) > 0 && !fault.IsInput(err) {
		err = &Resumable{err, b.Dir}
	}
	return result, err
}

// playOnce takes a run from the folder if that has it. It is known there by all that it depends on.
func (b Batch) playOnce(ctx context.Context, s *scenarios.Scenario, o run.Options) (*results.Summary, error) {
	if b.Dir == "" {
		return b.Engine.Play(ctx, s, o)
	}
	name := hashOf(bundled(s), fmt.Sprint(b.Engine, o.Trial, b.hasher.of(s)))
	path := filepath.Join(b.Dir, folder.Parts, name+".json")
	if kept := readPart(path); kept.finished() && kept.Summary != nil {
		for frame := range int(s.Model().Frames) {
			if o.Progress != nil {
				o.Progress(frame+1, kept.Summary.Frames)
			}
		}
		return kept.Summary, nil
	}
	summary, err := b.Engine.Play(ctx, s, o)
	if err != nil {
		return nil, err
	}
	if _, err := folder.Make(filepath.Dir(path)); err != nil {
		return nil, err
	}
	return summary, folder.WriteJSON(path, part{Summary: summary})
}
