package capture

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

const (
	sectionBlock   = 0x0a0d0d0a
	interfaceBlock = 1
	packetBlock    = 6
	byteOrderMagic = 0x1a2b3c4d

	maxBlockBytes = 1 << 20
	maxInterfaces = 1 << 16
)

var errNotPcapng = errors.New("it is not a pcapng file")

// validator passes on only whole, well-formed blocks. pcapgo takes a cut file for a
// clean end, and allocates whatever length a packet or an interface claims.
type validator struct {
	in    *bufio.Reader
	order binary.ByteOrder
	// block is the current one, of which rest is still to be read.
	block, rest []byte
	offset      int64
	interfaces  int
	// damage is why the guard stopped before the end.
	damage error
}

func (g *validator) Read(p []byte) (int, error) {
	for len(g.rest) == 0 {
		if g.damage != nil {
			return 0, io.EOF
		}
		if _, err := g.in.Peek(1); errors.Is(err, io.EOF) {
			return 0, io.EOF
		}
		g.damage = g.next()
	}
	n := copy(p, g.rest)
	g.rest = g.rest[n:]
	return n, nil
}

func (g *validator) next() error {
	const least = 12
	head, err := g.in.Peek(least)
	if n := min(len(head), 4); g.order == nil && string(head[:n]) != "\n\r\r\n"[:n] {
		return errNotPcapng
	}
	if err != nil {
		return g.cut(err)
	}
	if binary.BigEndian.Uint32(head) == sectionBlock {
		g.order = binary.LittleEndian
		if binary.BigEndian.Uint32(head[8:]) == byteOrderMagic {
			g.order = binary.BigEndian
		}
	}
	kind, length := g.order.Uint32(head), g.order.Uint32(head[4:])
	damaged := func() error { return fmt.Errorf("it is damaged at byte %d", g.offset) }
	if length < least || length%4 != 0 || length > maxBlockBytes {
		return damaged()
	}
	g.block = slices.Grow(g.block[:0], int(length))[:length]
	if _, err := io.ReadFull(g.in, g.block); err != nil {
		return g.cut(err)
	}
	if g.order.Uint32(g.block[length-4:]) != length || !g.wellFormed(kind, g.block[8:length-4]) {
		return damaged()
	}
	g.offset += int64(length)
	if kind == sectionBlock || kind == interfaceBlock || kind == packetBlock {
		g.rest = g.block
	}
	return nil
}

func (g *validator) cut(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("it is cut off after byte %d", g.offset)
	}
	return err
}

func (g *validator) wellFormed(kind uint32, body []byte) bool {
	switch kind {
	case sectionBlock:
		g.interfaces = 0
		return len(body) >= 16 && g.wellFormedOptions(body[16:])
	case interfaceBlock:
		g.interfaces++
		if len(body) < 8 || g.interfaces > maxInterfaces {
			return false
		}
		clear(body[4:8]) // The snap length, which pcapgo would allocate.
		return g.wellFormedOptions(body[8:])
	case packetBlock:
		return len(body) >= 20 && g.order.Uint32(body[12:]) <= uint32(len(body)-20)
	}
	return true
}

func (g *validator) wellFormedOptions(options []byte) bool {
	for len(options) > 0 {
		size := 4 + (int(g.order.Uint16(options[2:]))+3)/4*4
		if size > len(options) {
			return false
		}
		options = options[size:]
	}
	return true
}
