package scenarios

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/source"
	"github.com/d2dlab/d2dlab/node/wire"
)

// buildStream works out the size of a chunk, and how many frames there are.
func (s *settings) buildStream(b *blueprint.Blueprint) error {
	warmup := float64(s.warmup)
	if s.warmup == autoWarmup {
		if s.Stay == 1 {
			return s.blame("warmup", "churn.stay")("auto is five mean lifetimes, and with churn.stay 1 nobody leaves; give warmup a number of frames")
		}
		warmup = blueprint.AutoWarmup(s.Stay)
	}
	if s.Source != "" && s.Clock == blueprint.Real {
		b.Live, _ = source.IsPipe(s.Source) // Only a run needs it to be there.
	}
	_, given := s.origins["frames"]
	var file *source.File
	if s.Source != "" && !b.Live && (!given || s.streamRate == autoRate) {
		var err error
		if file, err = source.Open(s.Source, math.MaxInt64); err != nil {
			return s.origins["stream.source"].errorf("", "%v", err)
		}
		defer file.Release()
	}
	if err := s.buildChunks(b, file); err != nil {
		return err
	}
	frames := float64(s.frames)
	switch trace := b.Movement.Trace; {
	case given:
	case b.Live:
		frames = max(maxFrames-warmup, 1)
	case file != nil:
		frames = float64(framesToFill(b, file))
	case trace != nil && trace.End > 0:
		frames = max(math.Floor(float64(lengthOf(&b.Movement)-b.Movement.Start)/float64(s.Frame))+1-warmup, 1)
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
		var playing time.Duration
		if file != nil {
			playing = file.Duration()
		}
		if playing == 0 {
			return s.blame("stream.rate")("auto needs an MPEG-TS in stream.source; give the rate, or convert the video with `ffmpeg -i video.mp4 -c copy video.ts`")
		}
		block := file.BlockBytesFor(max(int64(playing.Round(s.Frame)/s.Frame), 1))
		b.StreamRate = max(int64(math.Ceil(8*float64(block)/s.Frame.Seconds())), 1000)
	}
	if b.StreamRate == 0 {
		return nil
	}
	s.overruled(b, s.chunkBytes != 0 && s.chunkBytes != usualChunkBytes, "stream.chunk_bytes", "with stream.rate")
	block := math.Ceil(float64(b.StreamRate)*s.Frame.Seconds()/8 - 1e-6)
	if b.ChunkBytes = max(int(math.Ceil(block/float64(s.Chunks))), 1); b.ChunkBytes > maxChunkBytes {
		return s.blame("stream.rate", "stream.chunks", "stream.frame")("that makes chunks of %d bytes, past the limit of %d; use more stream.chunks or a shorter stream.frame", b.ChunkBytes, maxChunkBytes)
	}
	b.Notes = append(b.Notes, fmt.Sprintf("The stream of %.4g Mbit/s makes chunks of %d bytes.", float64(b.StreamRate)/1e6, b.ChunkBytes))
	return nil
}

// framesToFill also warns of a video that would not play at its own speed.
func framesToFill(b *blueprint.Blueprint, file *source.File) int64 {
	block := int64(b.Chunks * b.ChunkBytes)
	if b.StreamRate > 0 {
		block = int64(file.Aligned(int(block)))
	}
	frames := (file.Size + block - 1) / block
	if playing, takes := file.Duration(), time.Duration(min(frames, maxFrames))*b.Frame; playing > 0 && takes > playing+playing/20+b.Frame {
		b.Notices = append(b.Notices, fmt.Sprintf("stream.source plays for %v, but takes %v at this rate of %.0f kbit/s; set stream.rate to auto",
			roughly(playing), roughly(takes), 8*float64(block)/b.Frame.Seconds()/1e3))
	}
	return frames
}
