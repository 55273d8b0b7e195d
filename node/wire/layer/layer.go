// Package layer teaches gopacket the wire format. Once it is imported, gopacket
// decodes d2dlab's UDP port into a [Layer]. It is apart from package wire because
// gopacket's tables would swell every device's process.
package layer

import (
	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"github.com/d2dlab/d2dlab/node/wire"
)

// Type takes a number from the range that gopacket leaves to applications.
var Type = gopacket.RegisterLayerType(wire.Port,
	gopacket.LayerTypeMetadata{Name: "d2dlab", Decoder: gopacket.DecodeFunc(decode)})

func init() { layers.RegisterUDPPortLayerType(wire.Port, Type) }

// Layer is a [wire.Packet] as a gopacket.Layer and a gopacket.DecodingLayer.
type Layer struct {
	wire.Packet
	datagram []byte
}

// LayerType is [Type].
func (l *Layer) LayerType() gopacket.LayerType { return gopacket.LayerType(wire.Port) }

// CanDecode is [Type].
func (l *Layer) CanDecode() gopacket.LayerClass { return l.LayerType() }

// NextLayerType is none.
func (l *Layer) NextLayerType() gopacket.LayerType { return gopacket.LayerTypeZero }

// LayerContents is the datagram, as far as it was captured.
func (l *Layer) LayerContents() []byte { return l.datagram }

// LayerPayload is empty: a chunk's payload is in Coded.
func (l *Layer) LayerPayload() []byte { return nil }

// DecodeFromBytes is [wire.Packet.Parse].
func (l *Layer) DecodeFromBytes(data []byte, _ gopacket.DecodeFeedback) error {
	l.datagram = data
	return l.Parse(data)
}

func decode(data []byte, builder gopacket.PacketBuilder) error {
	l := &Layer{}
	if err := l.DecodeFromBytes(data, builder); err != nil {
		return err
	}
	builder.AddLayer(l)
	return nil
}
