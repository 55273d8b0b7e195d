package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
)

// Pipes keeps what has come through pipes, in temporary files. A scenario may need that to work
// out its length, and each run of a study needs the same bytes. The zero value has read nothing.
type Pipes struct {
	lock   sync.Mutex
	spools map[string]*spooledPipe
}

type spooledPipe struct {
	// reading holds a token while a run reads the pipe. It is a channel and not a mutex, so that a context can end the
	// wait.
	reading chan struct{}
	pipe    *File
	copy    File
}

// Open opens a source. A pipe is copied to a temporary file, up to the number of bytes needed.
func (p *Pipes) Open(ctx context.Context, path string, needed int64) (*File, error) {
	pipe, err := IsPipe(path)
	if err != nil {
		return nil, err
	}
	if !pipe {
		return Open(path)
	}
	k := p.spoolOf(path)
	select {
	case k.reading <- struct{}{}:
		defer func() { <-k.reading }()
		return k.read(ctx, path, needed)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (p *Pipes) spoolOf(path string) *spooledPipe {
	p.lock.Lock()
	defer p.lock.Unlock()
	if p.spools == nil {
		p.spools = map[string]*spooledPipe{}
	}
	if p.spools[path] == nil {
		p.spools[path] = &spooledPipe{reading: make(chan struct{}, 1)}
	}
	return p.spools[path]
}

// Forget lets go of the pipes, so that the next to open one gets what is written then. The
// temporary files have no names, and go when the last run that reads them has been collected.
func (p *Pipes) Forget() {
	p.lock.Lock()
	defer p.lock.Unlock()
	for path, k := range p.spools {
		select {
		case k.reading <- struct{}{}:
			k.pipe.Release()
			<-k.reading
			delete(p.spools, path)
		default:
			// Another run is reading it, and will forget it in its turn.
		}
	}
}

func (k *spooledPipe) read(ctx context.Context, path string, needed int64) (*File, error) {
	if k.pipe == nil {
		if err := k.begin(ctx, path); err != nil {
			return nil, err
		}
	}
	n, err := io.Copy(k.copy.File, io.LimitReader(interruptible{ctx, k.pipe.File}, min(needed, MostPiped+1)-k.copy.Size))
	k.copy.Size += n
	switch {
	case err != nil:
		return nil, fmt.Errorf("keeping stream.source in a temporary file: %w", err)
	case k.copy.Size == 0:
		return nil, errEmptyPipe
	case k.copy.Size > MostPiped:
		return nil, errors.New("stream.source has not ended after 4 GiB; set frames and stream.rate, or follow it live with `clock: real`")
	}
	return new(k.copy), nil
}

func (k *spooledPipe) begin(ctx context.Context, path string) error {
	pipe, err := OpenRaw(ctx, path)
	if err != nil {
		return err
	}
	temporary, err := os.CreateTemp("", "d2dlab-source")
	if err != nil {
		pipe.Release()
		return err
	}
	_ = os.Remove(temporary.Name()) // Only Windows cannot, while it is open.
	k.pipe, k.copy = pipe, File{File: temporary, shared: true}
	return nil
}

// interruptible reads a pipe until a context ends.
type interruptible struct {
	ctx  context.Context
	pipe *os.File
}

func (r interruptible) Read(p []byte) (int, error) {
	if err := awaitReadable(r.ctx, r.pipe); err != nil {
		return 0, err
	}
	return r.pipe.Read(p)
}
