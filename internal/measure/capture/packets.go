package capture

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/google/gopacket/pcapgo"
)

// Packet is what a capture records of any packet, whatever it carries.
type Packet struct {
	At        time.Time
	Interface string
	Length    int
}

// Packets reads any capture, one packet at a time.
type Packets struct {
	validator validator
	file      *pcapgo.NgReader
}

// NewPackets starts reading at the first packet.
func NewPackets(in io.Reader) (*Packets, error) {
	plain, err := unpack(in)
	return &Packets{validator: validator{in: plain}}, err
}

// Next gives the next packet, or io.EOF after the last.
func (p *Packets) Next() (_ Packet, err error) {
	defer func() {
		// pcapgo divides by zero on some timestamp resolutions.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("it is damaged (%v)", cause)
		} else if errors.Is(err, io.EOF) && p.validator.damage != nil {
			err = p.validator.damage
		}
	}()
	if p.file == nil {
		if p.file, err = pcapgo.NewNgReader(&p.validator, pcapgo.NgReaderOptions{WantMixedLinkType: true}); err != nil {
			return Packet{}, err
		}
	}
	_, info, err := p.file.ZeroCopyReadPacketData()
	if err != nil {
		return Packet{}, err
	}
	described, err := p.file.Interface(info.InterfaceIndex)
	return Packet{At: info.Timestamp, Interface: described.Name, Length: info.Length}, err
}
