package source

import (
	"slices"
	"strings"
)

// Kind is what a file holds, as far as that matters to a stream.
type Kind int

// The kinds.
const (
	Other Kind = iota
	TransportStream
	// MP4 has an index of where its samples lie, as MOV does.
	MP4
	// Playlist only names the files that hold the video.
	Playlist
)

// Kind tells the kind from the file's content. It avoids package regexp, which would slow the start of every device's
// process.
func (f *File) Kind() Kind {
	const boxLength = 4
	start := string(f.start(sniffBytes))
	text := strings.TrimLeft(start, "\ufeff \t\r\n")
	switch {
	case startsWithAny(text, "#EXTM3U", "[playlist]", "ffconcat "),
		strings.HasPrefix(text, "<") && strings.Contains(text, "<MPD"):
		return Playlist
	case startsWithAny(start[min(boxLength, len(start)):], "ftyp", "styp", "moov", "mdat"):
		return MP4
	case f.framing().stride > 0:
		return TransportStream
	}
	return Other
}

func startsWithAny(text string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(text, prefix) })
}
