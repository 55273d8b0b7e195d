package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/d2dlab/d2dlab/internal/fault"
)

// compressors are the other tools that captures get compressed with. Each unpacks with -d.
var compressors = []struct{ tool, suffix, magic string }{
	{"zstd", ".zst", "\x28\xb5\x2f\xfd"}, {"lz4", ".lz4", "\x04\x22\x4d\x18"},
	{"xz", ".xz", "\xfd7zXZ"}, {"bzip2", ".bz2", "BZh"},
}

// Open opens a saved capture, also one that has since been gzipped under either name.
func Open(path string) (*os.File, error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		if zipped, err := os.Open(path + ".gz"); err == nil {
			return zipped, nil
		}
		for _, p := range compressors {
			if _, err := os.Stat(path + p.suffix); err == nil {
				return nil, fault.Input("the capture is compressed as %s%s; unpack it with `%s -d`", path, p.suffix, p.tool)
			}
		}
	}
	if err != nil {
		return nil, fault.Input("cannot read the capture: %w; only `d2dlab run` writes one", err)
	}
	return file, nil
}

// unpack undoes gzip, and names what else other tools may have made of a capture.
func unpack(in io.Reader) (*bufio.Reader, error) {
	const buffer = 1 << 16
	plain := bufio.NewReaderSize(in, buffer)
	starts := func(magic string) bool {
		head, _ := plain.Peek(len(magic)) // A short file is found out later.
		return bytes.Equal(head, []byte(magic))
	}
	if starts("\x1f\x8b") {
		unzipped, err := gzip.NewReader(plain)
		if err != nil {
			return nil, fault.Input("the capture is gzipped, but damaged: %w", err)
		}
		plain = bufio.NewReaderSize(unzipped, buffer)
	}
	for _, p := range compressors {
		if starts(p.magic) {
			return nil, fault.Input("the capture is compressed; unpack it with `%s -d`", p.tool)
		}
	}
	if starts("\xd4\xc3\xb2\xa1") || starts("\x4d\x3c\xb2\xa1") || starts("\xa1\xb2") {
		return nil,
			fault.Input("the capture is not a pcapng file but a classic pcap, which has lost the names of its interfaces; " +
				"give the original, or one saved as pcapng")
	}
	return plain, nil
}
