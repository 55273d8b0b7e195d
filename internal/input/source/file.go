package source

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// MostPiped is how much of a pipe is kept, in a temporary file, for a run that is not live.
const MostPiped = 4 << 30

var errEmptyPipe = errors.New("stream.source ended before its first byte; check the program that feeds it")

// File is a source that can be read at any place.
type File struct {
	*os.File
	Size int64
	// shared files are not closed, since a pipe can be read only once.
	shared bool
}

// Release closes the file, unless later runs need it.
func (f *File) Release() {
	if f != nil && !f.shared {
		f.Close()
	}
}

// IsPipe tells whether a path can be read only once. It fails for one that cannot be streamed at all.
func IsPipe(path string) (bool, error) {
	info, err := os.Stat(path)
	if path == Stdin {
		info, err = os.Stdin.Stat()
	}
	switch {
	case err != nil:
		return false, fmt.Errorf("stream.source cannot be read (%w); a path is relative to the scenario file or, with --set, to the current folder", err)
	case info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket) != 0:
		return true, nil
	case !info.Mode().IsRegular() || info.Size() == 0:
		return false, fmt.Errorf("stream.source %q is empty, or neither a file nor a pipe; name a file with something in it, or pipe one in", path)
	}
	return false, nil
}

// OpenRaw opens a path as it is. For a named pipe it waits until the writer has begun, or ctx ends.
func OpenRaw(ctx context.Context, path string) (*File, error) {
	if path == Stdin {
		return &File{File: os.Stdin, shared: true}, nil
	}
	file, err := openWhenWritten(ctx, path)
	if err != nil {
		return nil, fmt.Errorf("stream.source cannot be read: %w", err)
	}
	return &File{File: file}, nil
}

// Open opens a regular file.
func Open(path string) (*File, error) {
	f, err := OpenRaw(context.Background(), path)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err != nil {
		f.Release()
		return nil, err
	}
	f.Size = info.Size()
	return f, nil
}
