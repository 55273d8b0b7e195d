package blueprint

import (
	"math"

	"github.com/d2dlab/d2dlab/node/wire"
)

// AutoWarmup is the length of `warmup: auto`, in frames: five mean lifetimes.
func AutoWarmup(stay float64) float64 {
	const lifetimes = 5
	return math.Round(lifetimes / (1 - stay))
}

// Window is so many Frames that are measured, after a Warmup.
type Window struct{ Warmup, Frames wire.Block }

// Window gives the warm-up and the measured frames of the whole run.
func (b *Crowd) Window() Window { return Window{b.Warmup, b.Measured()} }

// Settled reports whether the measured frames have left the start behind.
//
// A run starts with nothing but newcomers, and only turnover brings the mix of ages
// that a crowd has in the long run. The share of rows that still belong to those
// first lives is about the relative error that this leaves in a mean deficit.
func (b *Crowd) Settled(w Window) bool {
	const mostFirstLives = 0.05
	if b.Stay == 1 || w.Frames == 0 {
		return false
	}
	return b.firstLives(w) <= mostFirstLives && !b.FarFromSteadySize(w) && !b.WarmupTakesTheRecording()
}

// firstLives is the chance that a device of the first frame is still there, averaged over the measured frames.
func (b *Crowd) firstLives(w Window) float64 {
	return math.Pow(b.Stay, float64(w.Warmup)) * (1 - math.Pow(b.Stay, float64(w.Frames))) / (1 - b.Stay) / float64(w.Frames)
}

// SteadySize is the mean crowd in the long run, for a scenario with arrivals in which devices leave.
func (b *Crowd) SteadySize() float64 { return b.Arrivals * b.Frame.Seconds() / (1 - b.Stay) }

// ExpectedSize is the mean crowd of such a scenario over the measured frames. Those there at the start thin
// out as the others build up.
func (b *Crowd) ExpectedSize(w Window) float64 {
	return b.SteadySize() + (float64(b.Starting())-b.SteadySize())*b.firstLives(w)
}

// FarFromSteadySize reports whether the expected size and the steady size differ by over a tenth.
func (b *Crowd) FarFromSteadySize(w Window) bool {
	const tolerance = 0.1
	return b.Arrivals > 0 && b.Stay < 1 && math.Abs(b.ExpectedSize(w)/b.SteadySize()-1) > tolerance
}

// WarmupTakesTheRecording reports whether most of a recorded crowd passes before measuring begins.
func (b *Crowd) WarmupTakesTheRecording() bool { return b.Census.ShareInWarmup > 0.5 }
