package run

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/d2dlab/d2dlab/internal/measure/analysis"
	"github.com/d2dlab/d2dlab/internal/measure/history"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/registry"
	"github.com/d2dlab/d2dlab/testbed/internal/engine/simulator"
)

// resimulatorInARun never starts an allocator's command. That is started once for each run, and may keep files of its own.
func resimulatorInARun(ctx context.Context) history.Simulator {
	return func(b *blueprint.Model, scriptEnds, through wire.Block, each func(history.Row)) error {
		if registry.Command(b.Allocator) != "" {
			return errors.New("that would start the allocator's command again; `d2dlab report` does so if you give it --allocator")
		}
		return Resimulator(ctx)(b, scriptEnds, through, each)
	}
}

// Resimulator plays parts of a run again, with nothing measured but their rows.
func Resimulator(ctx context.Context) history.Simulator {
	return func(model *blueprint.Model, scriptEnds, through wire.Block, each func(history.Row)) error {
		b := &blueprint.Run{
			Model: model, Platform: blueprint.Platform{Clock: blueprint.Lockstep},
			Intervention: blueprint.Intervention{ScriptEnds: scriptEnds},
		}
		if _, known := registry.Lookup(b.Allocator); !known {
			return fmt.Errorf("this program has no allocator %s, which --allocator can give", b.Allocator)
		}
		unpriced := &measurement{run: b, options: Options{Unpriced: true}}
		if err := unpriced.solve(&analysis.Options{}); err != nil {
			return err
		}
		playing, stop := context.WithCancel(ctx)
		defer stop()
		a, err := analysis.New(b, analysis.Options{Rows: func(r history.Row) {
			if r.Frame <= through {
				each(r)
			}
		}, Progress: func(frame int) {
			if wire.Block(frame) >= through {
				stop()
			}
		}})
		if err != nil {
			return err
		}
		ended := simulator.Simulate(playing, b, a, unpriced.options.cores())
		if errors.Is(ended, context.Canceled) {
			ended = ctx.Err()
		}
		_, err = a.Finish()
		return cmp.Or(ended, err)
	}
}
