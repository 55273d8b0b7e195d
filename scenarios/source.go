package scenarios

import (
	"context"
	"errors"
	"math"

	"github.com/d2dlab/d2dlab/internal/input/source"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
)

const toTransportStream = "`ffmpeg -i video.mp4 -c copy video.ts`"

// openSource gives the file to stream, if other keys follow from it. Otherwise it need not be there until a
// run, and a pipe is left alone.
func (s *settings) openSource(b *blueprint.Blueprint, needed bool) (*source.File, error) {
	if s.Source == "" {
		return nil, nil
	}
	pipe, missing := source.IsPipe(s.Source)
	b.Live = pipe && s.Clock.FreeRunning()
	if b.Live || !needed && (pipe || missing != nil) {
		return nil, nil //nolint:nilerr // Only a run needs the file, and it says so then.
	}
	file, err := b.Pipes.Open(context.Background(), s.Source, math.MaxInt64)
	if err != nil && needed {
		return nil, err
	} else if err != nil {
		return nil, nil //nolint:nilerr // A run reports it.
	}
	const playlist = "stream.source is a playlist, which only names the files of a video; make one file of them with `ffmpeg -i playlist.m3u8 -c copy video.ts`"
	switch kind := file.Kind(); {
	case kind == source.Playlist && needed:
		file.Release()
		return nil, errors.New(playlist)
	case kind == source.Playlist:
		b.Notices = append(b.Notices, playlist)
	case kind == source.MP4:
		b.Notices = append(b.Notices,
			"stream.source is an MP4, which will not play past its first lost block; for a video that does, convert it with "+
				toTransportStream)
	}
	return file, nil
}

// playingOf measures how long the source plays, for `stream.rate: auto`.
func playingOf(file *source.File) (source.Playing, error) {
	if file == nil || file.Kind() != source.TransportStream {
		return source.Playing{},
			errors.New("auto needs an MPEG-TS in stream.source; give the rate, or convert the video with " + toTransportStream)
	}
	playing := file.Playing()
	if playing.Duration == 0 {
		return playing, errors.New("auto goes by the clock references of an MPEG-TS, and stream.source has too few; give the rate, or write it anew with `ffmpeg -i old.ts -c copy new.ts`")
	}
	return playing, nil
}
