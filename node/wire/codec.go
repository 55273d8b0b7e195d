package wire

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"time"
)

const (
	magic   = 'D'<<8 | '2'
	version = 1
	// KindOffset is where a datagram holds its kind.
	KindOffset = 3
	// The checksum covers all but itself and the payload, which captures may leave out.
	checksumOffset, checksumEnd = 4, 8
	// FrameOverhead is the length of the Ethernet, IPv4 and UDP headers.
	FrameOverhead = 14 + 20 + 8
)

// ErrVersion is the error for a packet that a later d2dlab wrote.
var ErrVersion = errors.New("a d2dlab packet of a later version")

var (
	errForeign = errors.New("not a d2dlab packet")
	errDamaged = errors.New("a damaged d2dlab packet")
)

// Append appends the datagram to dst.
func (p *Packet) Append(dst []byte) []byte {
	c := codec{data: binary.BigEndian.AppendUint16(dst, magic), writing: true}
	c.data = append(c.data, version, byte(p.Kind), 0, 0, 0, 0)
	p.fields(&c)
	header := c.data[len(dst):]
	binary.BigEndian.PutUint32(header[checksumOffset:], checksum(header))
	if p.hasPayload() {
		return append(c.data, p.Coded.Payload...)
	}
	return c.data
}

// Parse overwrites p with a datagram, whose payload may be cut short. p then
// points into data.
func (p *Packet) Parse(data []byte) error {
	if len(data) < checksumEnd || binary.BigEndian.Uint16(data) != magic {
		return errForeign
	}
	if data[2] != version {
		return ErrVersion
	}
	*p = Packet{Kind: Kind(data[KindOffset]), Turns: p.Turns[:0], Seated: p.Seated[:0]}
	c := codec{data: data[checksumEnd:]}
	p.fields(&c)
	header := data[:len(data)-len(c.data)]
	if c.failed || len(c.data) > int(p.PayloadBytes) ||
		checksum(header) != binary.BigEndian.Uint32(data[checksumOffset:]) {
		return errDamaged
	}
	p.Coded.Payload = c.data
	return nil
}

// Size is the length of the datagram, with its whole payload.
func (p *Packet) Size() int { return len(p.Append(nil)) - len(p.Coded.Payload) + int(p.PayloadBytes) }

func (p *Packet) hasPayload() bool { return p.Kind == B2DChunk || p.Kind == D2DChunk }

func checksum(header []byte) uint32 {
	return crc32.Update(crc32.ChecksumIEEE(header[:checksumOffset]), crc32.IEEETable, header[checksumEnd:])
}

// fields writes or reads the packet's fields, so that both directions share one layout.
func (p *Packet) fields(c *codec) {
	number(c, 4, &p.Block)
	number(c, 4, &p.Device)
	number(c, 8, &p.At)
	c.microseconds(&p.Late)
	switch p.Kind {
	case Start, End:
		if p.Run == nil {
			p.Run = new(Run)
		}
		p.Run.fields(c)
	case B2DChunk:
		number(c, 2, &p.Slot)
		p.codedFields(c)
	case D2DChunk:
		number(c, 2, &p.Slot)
		number(c, 1, &p.Phase)
		c.microseconds(&p.Backoff)
		p.deficitFields(c)
		p.codedFields(c)
	case Carrier:
		number(c, 2, &p.Slot)
	case Report:
		p.deficitFields(c)
		number(c, 2, &p.Chunks)
		c.rest(&p.Pieces)
	case Schedule:
		list(c, &p.Turns, func(i int) {
			number(c, 4, &p.Turns[i].Device)
			number(c, 2, &p.Turns[i].Slots)
			number(c, 1, &p.Turns[i].Phase)
		})
		c.rest(&p.Pieces)
	case Seats:
		list(c, &p.Seated, func(i int) { number(c, 4, &p.Seated[i]) })
	case Status:
		p.deficitFields(c)
		number(c, 4, &p.Life)
		number(c, 2, &p.Previous.B2DReceived)
		number(c, 2, &p.Previous.D2DReceived)
		c.flags(&p.Previous.Decoded, &p.Previous.Corrupt, &p.Previous.CutShort)
		number(c, 6, &p.Previous.Deficit)
	default:
		c.failed = true
	}
}

func (r *Run) fields(c *codec) {
	number(c, 8, &r.Seed)
	number(c, 4, &r.Frames)
	number(c, 4, &r.Devices)
	number(c, 2, &r.Chunks)
	number(c, 2, &r.Slots)
	number(c, 8, &r.Frame)
	number(c, 8, &r.Epoch)
	c.flags(&r.Netem, &r.Seeded)
	number(c, 4, &r.Drops)
	number(c, 4, &r.Seal)
}

func (p *Packet) deficitFields(c *codec) {
	number(c, 6, &p.Deficit)
	number(c, 2, &p.Steps)
}

func (p *Packet) codedFields(c *codec) {
	number(c, 4, &p.Coded.BlockBytes)
	number(c, 2, &p.PayloadBytes)
	count := len(p.Coded.Coefficients)
	number(c, 2, &count)
	if c.writing {
		c.data = append(c.data, p.Coded.Coefficients...)
	} else {
		p.Coded.Coefficients = c.take(count)
	}
}

// codec appends fields to data, or takes them off its front.
type codec struct {
	data            []byte
	writing, failed bool
}

func (c *codec) take(n int) []byte {
	if n > len(c.data) {
		c.failed = true
		return nil
	}
	taken := c.data[:n:n]
	c.data = c.data[n:]
	return taken
}

// rest writes or reads a list that fills the datagram to its end, and takes no room if it is empty.
func (c *codec) rest(list *[]byte) {
	if c.writing {
		c.data = append(c.data, *list...)
	} else if len(c.data) > 0 {
		*list = c.take(len(c.data))
	}
}

// number writes or reads a big-endian integer of so many bytes.
func number[T ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~int64 | ~int](c *codec, size int, v *T) {
	if c.writing {
		for shift := 8 * (size - 1); shift >= 0; shift -= 8 {
			c.data = append(c.data, byte(uint64(*v)>>shift))
		}
		return
	}
	var n uint64
	for _, b := range c.take(size) {
		n = n<<8 | uint64(b)
	}
	*v = T(n)
}

// list writes or reads a count of two bytes, and then has item do the same for each element.
func list[T any](c *codec, items *[]T, item func(i int)) {
	count := len(*items)
	number(c, 2, &count)
	for i := 0; i < count && !c.failed; i++ {
		if !c.writing {
			*items = append(*items, *new(T))
		}
		item(i)
	}
}

func (c *codec) microseconds(d *time.Duration) {
	n := uint32(min(d.Microseconds(), math.MaxUint32))
	number(c, 4, &n)
	if !c.writing {
		*d = time.Duration(n) * time.Microsecond
	}
}

// flags writes or reads one byte, with the first flag in its lowest bit.
func (c *codec) flags(flags ...*bool) {
	var bits uint8
	for i, flag := range flags {
		if *flag {
			bits |= 1 << i
		}
	}
	number(c, 1, &bits)
	c.failed = c.failed || bits>>len(flags) != 0
	for i, flag := range flags {
		*flag = bits>>i&1 != 0
	}
}
