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

// validator is a reader that passes on only whole, well-formed pcapng blocks. pcapgo takes a cut file for a clean end,
// and allocates whatever length a packet or an interface claims.
type validator struct {
	in    *bufio.Reader
	order binary.ByteOrder
	// block is the current pcapng block, of which rest is still to be read.
	block, rest []byte
	offset      int64
	interfaces  int
	// damage is why the validator stopped before the end of the file.
	damage error
}

func (v *validator) Read(p []byte) (int, error) {
	for len(v.rest) == 0 {
		if v.damage != nil {
			return 0, io.EOF
		}
		if _, err := v.in.Peek(1); errors.Is(err, io.EOF) {
			return 0, io.EOF
		}
		v.damage = v.next()
	}
	n := copy(p, v.rest)
	v.rest = v.rest[n:]
	return n, nil
}

func (v *validator) next() error {
	const least = 12
	head, err := v.in.Peek(least)
	if n := min(len(head), 4); v.order == nil && string(head[:n]) != "\n\r\r\n"[:n] {
		return errNotPcapng
	}
	if err != nil {
		return v.cut(err)
	}
	if binary.BigEndian.Uint32(head) == sectionBlock {
		v.order = binary.LittleEndian
		if binary.BigEndian.Uint32(head[8:]) == byteOrderMagic {
			v.order = binary.BigEndian
		}
	}
	kind, length := v.order.Uint32(head), v.order.Uint32(head[4:])
	damaged := func() error { return fmt.Errorf("it is damaged at byte %d", v.offset) }
	if length < least || length%4 != 0 || length > maxBlockBytes {
		return damaged()
	}
	v.block = slices.Grow(v.block[:0], int(length))[:length]
	if _, err := io.ReadFull(v.in, v.block); err != nil {
		return v.cut(err)
	}
	if v.order.Uint32(v.block[length-4:]) != length || !v.wellFormed(kind, v.block[8:length-4]) {
		return damaged()
	}
	v.offset += int64(length)
	if kind == sectionBlock || kind == interfaceBlock || kind == packetBlock {
		v.rest = v.block
	}
	return nil
}

func (v *validator) cut(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("it is cut off after byte %d", v.offset)
	}
	return err
}

func (v *validator) wellFormed(kind uint32, body []byte) bool {
	switch kind {
	case sectionBlock:
		v.interfaces = 0
		return len(body) >= 16 && v.wellFormedOptions(body[16:])
	case interfaceBlock:
		v.interfaces++
		if len(body) < 8 || v.interfaces > maxInterfaces {
			return false
		}
		clear(body[4:8]) // The snap length, which pcapgo would allocate.
		return v.wellFormedOptions(body[8:])
	case packetBlock:
		return len(body) >= 20 && v.order.Uint32(body[12:]) <= uint32(len(body)-20)
	}
	return true
}

func (v *validator) wellFormedOptions(options []byte) bool {
	for len(options) > 0 {
		size := 4 + (int(v.order.Uint16(options[2:]))+3)/4*4
		if size > len(options) {
			return false
		}
		options = options[size:]
	}
	return true
}
