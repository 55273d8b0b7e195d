package source

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"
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
	// shared files last as long as the process, since a pipe can be read only once.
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

// OpenRaw opens a path as it is.
func OpenRaw(path string) (*File, error) {
	if path == Stdin {
		return &File{File: os.Stdin, shared: true}, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("stream.source cannot be read: %w", err)
	}
	return &File{File: file}, nil
}

// Open opens a source. Of a pipe it reads, and keeps, as much as is needed.
func Open(path string, needed int64) (*File, error) {
	pipe, err := IsPipe(path)
	if err != nil {
		return nil, err
	} else if pipe {
		return keep(path, needed)
	}
	f, err := OpenRaw(path)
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

type keptPipe struct {
	File
	pipe *File
}

var (
	keptLock sync.Mutex
	kept     = map[string]*keptPipe{}
)

func keep(path string, needed int64) (*File, error) {
	keptLock.Lock()
	defer keptLock.Unlock()
	if kept[path] == nil {
		pipe, err := OpenRaw(path)
		if err != nil {
			return nil, err
		}
		copied, err := os.CreateTemp("", "d2dlab-source")
		if err != nil {
			return nil, err
		}
		_ = os.Remove(copied.Name()) // Only Windows cannot, while it is open.
		kept[path] = &keptPipe{File{File: copied, shared: true}, pipe}
	}
	k := kept[path]
	n, err := io.Copy(k.File.File, io.LimitReader(k.pipe, min(needed, MostPiped+1)-k.Size))
	switch k.Size += n; {
	case err != nil:
		return nil, fmt.Errorf("keeping stream.source in a temporary file: %w", err)
	case k.Size == 0:
		return nil, errEmptyPipe
	case k.Size > MostPiped:
		return nil, errors.New("stream.source has not ended after 4 GiB; set frames and stream.rate, or follow it live with `clock: real`")
	}
	return new(k.File), nil
}
