package source

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/d2dlab/d2dlab/node/wire"
)

// Each slot of a live stream's file starts with the length of its block.
const lengthBytes = 4

func (l Layout) slot(k wire.Block) int64 {
	return int64(int(k)%l.Slots) * int64(lengthBytes+l.BlockBytes)
}

func (b *blocks) liveBlock(k wire.Block) ([]byte, error) {
	if n, err := b.file.ReadAt(b.buffer, b.slot(k)); n < lengthBytes {
		return nil, fmt.Errorf("reading block %d of the live stream: %w", k, err)
	}
	return b.buffer[lengthBytes:][:binary.BigEndian.Uint32(b.buffer)], nil
}

// Live cuts blocks from a pipe as they are due. A block holds what has come by then, so
// it may be short or empty. Each is also put in a file, where devices check what they decode.
type Live struct {
	layout Layout
	file   *os.File
	// Last is the last block, once the pipe has ended.
	Last wire.Block

	lock sync.Mutex
	// changed is signalled whenever waiting or ended changes.
	changed *sync.Cond
	waiting []byte
	ended   error
	// Blocks are cut after lead bytes, and then at multiples of unit.
	lead, unit int
	slot       []byte
}

// Follow waits until a pipe has begun, and goes on reading it, a few blocks ahead at most.
func Follow(ctx context.Context, pipe io.Reader, file *os.File, layout Layout) (*Live, error) {
	l := &Live{layout: layout, file: file, unit: 1}
	l.changed = sync.NewCond(&l.lock)
	go l.read(pipe)
	defer context.AfterFunc(ctx, func() { l.add(nil, ctx.Err()) })()
	l.lock.Lock()
	defer l.lock.Unlock()
	for len(l.waiting) < sniffBytes && l.ended == nil {
		l.changed.Wait()
	}
	if packets := findFraming(l.waiting[:min(len(l.waiting), sniffBytes)]); packets.stride > 0 &&
		layout.BlockBytes >= packets.stride {
		l.lead, l.unit = packets.lead(), packets.stride
	}
	if len(l.waiting) == 0 && ctx.Err() == nil {
		return nil, errEmptyPipe
	}
	return l, ctx.Err()
}

func (l *Live) read(pipe io.Reader) {
	buffer := make([]byte, 1<<16)
	for open := true; open; {
		n, err := pipe.Read(buffer)
		open = l.add(buffer[:n], err)
	}
}

func (l *Live) add(data []byte, ended error) (open bool) {
	l.lock.Lock()
	defer l.lock.Unlock()
	l.waiting = append(l.waiting, data...)
	l.ended = cmp.Or(l.ended, ended)
	l.changed.Broadcast()
	for len(l.waiting) > 2*l.layout.BlockBytes+sniffBytes && l.ended == nil {
		l.changed.Wait()
	}
	return l.ended == nil
}

// Block cuts the next block from what has arrived. It must be called once for each block, in order.
func (l *Live) Block(k wire.Block) ([]byte, error) {
	l.lock.Lock()
	defer l.lock.Unlock()
	n := min(len(l.waiting), l.layout.BlockBytes)
	switch {
	case l.ended != nil && !errors.Is(l.ended, io.EOF):
		return nil, fmt.Errorf("reading stream.source: %w", l.ended)
	case l.ended == nil || n < len(l.waiting):
		n -= (n - l.lead) % l.unit
		l.lead = 0
	case l.Last == 0 && n == 0:
		l.Last = k - 1
	case l.Last == 0:
		l.Last = k
	}
	l.slot = append(binary.BigEndian.AppendUint32(l.slot[:0], uint32(n)), l.waiting[:n]...)
	l.waiting = l.waiting[:copy(l.waiting, l.waiting[n:])]
	l.changed.Broadcast()
	_, err := l.file.WriteAt(l.slot, l.layout.slot(k))
	return l.slot[lengthBytes:], err
}
