package scenarios

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/node/wire"
)

// build checks the keys against one another, and translates them.
func (s *settings) build() (*blueprint.Blueprint, error) {
	b := new(s.Blueprint)
	b.Notices = slices.Clone(b.Notices)
	for _, step := range []func(*blueprint.Blueprint) error{
		s.buildCrowd, s.buildRecording, s.buildStream, s.buildCode, s.buildLinks, s.checkCell, s.buildLattice,
		s.buildScript, s.takeCensus, s.buildMedium, s.checkSize, s.checkBounds, s.checkParams,
	} {
		if err := step(b); err != nil {
			return nil, err
		}
	}
	b.Notes = append(b.Notes, b.OnLargeChunks()...)
	return b, nil
}

// blame gives a function that reports a clash between keys at one of them. It prefers a key from an override to one
// from the file, and otherwise takes the first that the user set.
func (s *settings) blame(paths ...string) func(format string, args ...any) error {
	chosen := paths[0]
	for _, path := range slices.Backward(paths) {
		if from, set := s.origins[path]; set && (from.Inline || !s.origins[chosen].Inline) {
			chosen = path
		}
	}
	return func(format string, args ...any) error { return s.origins[chosen].Errorf(chosen, format, args...) }
}

// warnOfNoEffect warns of a key that is set, although another key decides.
func (s *settings) warnOfNoEffect(b *blueprint.Blueprint, isSet bool, path, why string) {
	if isSet {
		b.Notices = append(b.Notices, path+" has no effect "+why)
	}
}

func (s *settings) buildMedium(b *blueprint.Blueprint) error {
	payload := b.PacketBytes(wire.D2DChunk) - wire.FrameOverhead
	b.D2DMegabits, b.NodeKeys = s.d2dRate, s.nodeKeys()
	b.Airtime = cmp.Or(s.airtime, usualAirtime)
	if s.d2dRate > 0 {
		b.Airtime = medium.Airtime(payload, s.d2dRate)
		s.warnOfNoEffect(b, s.airtime != 0 && s.airtime != usualAirtime, "d2d.airtime", "with d2d.rate")
	}
	s.buildRadio(b, payload)

	s.buildBackOff(b)
	b.Lossy = s.D2DLoss > 0 || b.Radio != nil
	if s.CollisionWindow > b.Airtime {
		return s.blame("d2d.collision_window", "d2d.airtime", "d2d.rate")(
			"broadcasts %v apart cannot collide when each lasts %v; keep d2d.collision_window within d2d.airtime", s.CollisionWindow, b.Airtime)
	}
	if busiest, room := time.Duration(s.Slots)*b.SlotTime(), s.Frame-3*b.Guard(); busiest > room {
		needed := time.Duration(float64(busiest)*float64(s.Frame)/float64(room) +
			float64(time.Millisecond-1)).Truncate(time.Millisecond)
		return s.blame("stream.frame", "d2d.slots", "d2d.airtime", "d2d.rate", "d2d.windows.phase1",
			"d2d.windows.phase2", "d2d.windows.phase3",
			"d2d.recode", "d2d.collision_window", "d2d.allocator", "devices")(
			"a frame of %s is too short for %d slots of up to %s each; set stream.frame to %s or more, or d2d.slots to %d or fewer",
			formatDuration(s.Frame), s.Slots, formatDuration(b.SlotTime()), formatDuration(needed), room/b.SlotTime())
	}
	return nil
}

// buildBackOff lays the scenario's windows and countdown over the allocator's own.
func (s *settings) buildBackOff(b *blueprint.Blueprint) {
	traits := b.Traits()
	_, b.Windows = node.BuiltIn(s.Allocator)
	for i, w := range s.windows {
		if w[1] == 0 {
			continue
		}
		b.Windows[i] = node.Window{Min: w[0], Max: w[1]}
		if !traits.DrawsFrom(i + 1) {
			b.Ignored = append(b.Ignored,
				fmt.Sprintf("d2d.windows.phase%d has no effect with the allocator %s", i+1, s.Allocator))
		}
	}
	if traits.MiniSlots != nil {
		// The allocator's last window grows to fit the mini-slots of the largest cluster.
		needed := time.Duration(traits.MiniSlots(b.Census.Largest, s.Slots)) * (s.CollisionWindow + time.Microsecond)
		b.Windows[2].Max = max(b.Windows[2].Max, needed)
	}
	b.Freeze = s.countdown == "freeze" && !traits.Restarts
	if s.countdown == "freeze" && !traits.Freezes() {
		b.Ignored = append(b.Ignored, "d2d.countdown has no effect with the allocator "+s.Allocator)
	}
}

func (s *settings) buildLattice(b *blueprint.Blueprint) error {
	scaled := s.target * maxTargetSteps
	if math.Round(scaled) < 1 || math.Abs(scaled-math.Round(scaled)) > 1e-9 {
		return s.blame("qoe.target")("%s does not do; give a target above 0 with at most four decimals",
			formatNumber(s.target))
	}
	target := big.NewRat(int64(math.Round(scaled)), maxTargetSteps)
	b.Lattice = mechanism.Lattice{
		Target: mechanism.Deficit(target.Num().Int64()), Block: mechanism.Deficit(target.Denom().Int64()),
	}
	var exact bool
	b.Lattice.Cap, exact = latticeSteps(b.Lattice, s.deficitCap)
	if !exact {
		return s.blame("qoe.deficit_cap", "qoe.target")("%s", offLattice(b.Lattice, s.deficitCap))
	}
	block := float64(b.Lattice.Block)
	b.NewcomerMin = mechanism.Deficit(math.Ceil(s.newcomers[0]*block - 1e-6))
	b.NewcomerMax = mechanism.Deficit(math.Floor(s.newcomers[1]*block + 1e-6))
	if b.NewcomerMin > b.NewcomerMax {
		return s.blame("churn.newcomer_deficit", "qoe.target")("%s", offLattice(b.Lattice, s.newcomers[0]))
	}
	s.noteRounding(b, "qoe.target", s.target, b.Lattice.Target)
	s.noteRounding(b, "qoe.deficit_cap", s.deficitCap, b.Lattice.Cap)
	s.noteRounding(b, "churn.newcomer_deficit", s.newcomers[0], b.NewcomerMin)
	s.noteRounding(b, "churn.newcomer_deficit", s.newcomers[1], b.NewcomerMax)
	return nil
}

// noteRounding tells of a number of blocks that had to move to lie on the lattice.
func (s *settings) noteRounding(b *blueprint.Blueprint, path string, written float64, used mechanism.Deficit) {
	if blocks := b.Lattice.Blocks(used); blocks != written {
		b.Notices = append(b.Notices, fmt.Sprintf("%s: %s is taken as %s, since deficits move in steps of %s",
			path, formatNumber(written), formatNumber(blocks), formatNumber(b.Lattice.Blocks(1))))
	}
}

// latticeSteps converts blocks to steps of the lattice, and reports whether they are a whole number of steps.
func latticeSteps(l mechanism.Lattice, blocks float64) (d mechanism.Deficit, exact bool) {
	scaled := blocks * float64(l.Block)
	return mechanism.Deficit(math.Round(scaled)), math.Abs(scaled-math.Round(scaled)) < 1e-5
}

func offLattice(l mechanism.Lattice, blocks float64) string {
	return "with this target deficits move in steps of " + formatNumber(l.Blocks(1)) + ", and " + formatNumber(blocks) +
		" is not one; use a multiple of the step"
}

// checkSize refuses a scenario whose devices would together hold too much memory.
func (s *settings) checkSize(b *blueprint.Blueprint) error {
	devices, sent := b.Census.Peak, b.UsuallySent()
	held := 3*s.Chunks + 6*(sent+min(s.Slots, b.Census.Largest*maxSend))
	inFlight := 0
	for _, l := range b.Links {
		if l.Weight > 0 && b.MayBeLate(&l) {
			inFlight = max(inFlight, min(l.Holds(), int(b.Frames)*sent))
		}
	}
	if bytes := int64(devices) * int64(2000+held*(s.Chunks+16)+inFlight*(s.Chunks+64)); bytes > maxWorkingBytes {
		return s.blame("clusters", "devices", "stream.chunks", "b2d.send", "d2d.slots")(
			"%d devices with these chunks and slots would hold about %d GiB, past the limit of %d; use fewer of them", devices, bytes>>30+1, maxWorkingBytes>>30)
	}
	return nil
}
