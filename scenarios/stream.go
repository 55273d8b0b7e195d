package scenarios

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/d2dlab/d2dlab/internal/input/source"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/mechanism"
	"github.com/d2dlab/d2dlab/node/wire"
)

// buildStream works out the size of a chunk, and how many frames there are.
func (s *settings) buildStream(b *blueprint.Blueprint) error {
	warmup := float64(s.warmup)
	if s.warmup == autoWarmup {
		if s.Stay == 1 {
			return s.blame("warmup",
				"churn.stay")("auto is five mean lifetimes, and with churn.stay 1 nobody leaves; give warmup a number of frames")
		}
		warmup = blueprint.AutoWarmup(s.Stay)
	}
	_, given := s.origins["frames"]
	file, err := s.openSource(b, !given || s.streamRate == autoRate)
	if err != nil {
		return s.origins["stream.source"].Errorf("stream.source", "%v", err)
	}
	defer file.Release()
	if err := s.buildChunks(b, file); err != nil {
		return err
	}
	frames := float64(s.frames)
	switch {
	case given:
	case b.Live:
		frames = max(maxFrames-warmup, 1)
	case file != nil:
		frames = float64(framesToFill(b, file))
	case framesToTheEnd(b) > 0:
		frames = max(framesToTheEnd(b)-warmup, 1)
	}
	if warmup+frames > maxFrames {
		return s.blame("warmup", "frames", "stream.source", "churn.trace", "churn.stay")(
			"%.0f frames of warm-up and %.0f to measure are past the limit of %d in all; set fewer frames", warmup, frames, maxFrames)
	}
	b.Warmup, b.Frames = wire.Block(warmup), wire.Block(warmup+frames)
	return nil
}

func (s *settings) buildChunks(b *blueprint.Blueprint, file *source.File) error {
	b.ChunkBytes, b.StreamRate = cmp.Or(s.chunkBytes, usualChunkBytes), s.streamRate
	if s.streamRate == autoRate {
		if b.Live {
			return s.blame("stream.rate")("a live stream cannot be read ahead; give its rate, such as 1.2mbit")
		}
		playing, err := playingOf(file)
		if err != nil {
			return s.blame("stream.rate")("%v", err)
		}
		if playing.Breaks > 0 {
			b.Notes = append(b.Notes,
				fmt.Sprintf("The clock of stream.source starts anew or jumps (breaks: %d). Without those gaps it plays for %v.",
					playing.Breaks, roughly(playing.Duration)))
		}
		block := file.BlockBytesFor(max(int64(playing.Duration.Round(s.Frame)/s.Frame), 1))
		b.StreamRate = max(int64(math.Ceil(8*float64(block)/s.Frame.Seconds())), 1000)
	}
	if b.StreamRate == 0 {
		return nil
	}
	s.warnOfNoEffect(b, s.chunkBytes != 0 && s.chunkBytes != usualChunkBytes, "stream.chunk_bytes", "with stream.rate")
	block := math.Ceil(float64(b.StreamRate)*s.Frame.Seconds()/8 - 1e-6)
	b.ChunkBytes = max(int(math.Ceil(block/float64(s.Chunks))), 1)
	if b.ChunkBytes > maxChunkBytes {
		return s.blame("stream.rate", "stream.chunks",
			"stream.frame")("that makes chunks of %d bytes, past the limit of %d; use more stream.chunks or a shorter stream.frame", b.ChunkBytes, maxChunkBytes)
	}
	b.Notes = append(b.Notes,
		fmt.Sprintf("The stream of %.4g Mbit/s makes chunks of %d bytes.", float64(b.StreamRate)/1e6, b.ChunkBytes))
	return nil
}

// framesToFill is how many frames the file fills. It warns of a video that would not play at its own speed.
func framesToFill(b *blueprint.Blueprint, file *source.File) int64 {
	layout := b.LayoutOver(file)
	frames, block := layout.Blocks(), layout.BlockBytes
	if playing, takes := file.Playing().Duration,
		time.Duration(min(frames, maxFrames))*b.Frame; playing > 0 && takes > playing+playing/20+b.Frame {
		b.Notices = append(b.Notices,
			fmt.Sprintf("stream.source plays for %v, but takes %v at this rate of %.0f kbit/s; set stream.rate to auto",
				roughly(playing), roughly(takes), 8*float64(block)/b.Frame.Seconds()/1e3))
	}
	return frames
}

// buildCode warns of the keys that have no effect under the chosen code, and turns off recoding where it is impossible.
func (s *settings) buildCode(b *blueprint.Blueprint) error {
	if b.Recode && !b.Coding().CanRecode() {
		b.Recode = false
		b.Ignored = append(b.Ignored, "d2d.recode has no effect with stream.code "+b.Code+", since plain pieces are not combined")
	}
	if !b.Coding().HasPayments() && (b.EntryFee != 0 || b.Rule != mechanism.Paper) {
		b.Ignored = append(b.Ignored,
			"mechanism.rule and mechanism.entry_fee have no effect with stream.code "+b.Code+", which has no payments")
	}
	return nil
}

func (s *settings) checkCell(b *blueprint.Blueprint) error {
	if b.Cell == 0 || b.CellChunks() > 0 {
		return nil
	}
	least := math.Ceil(8 * float64(b.PacketBytes(wire.B2DChunk)) / b.Frame.Seconds() / 1000)
	return s.blame("b2d.cell", "stream.chunk_bytes", "stream.rate", "stream.frame")(
		"the cell could not send a single chunk in a frame; set b2d.cell to %.0fkbit or more", least)
}
