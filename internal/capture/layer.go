// Package capture writes and reads capture.pcapng. Each [wire.Tap] is one named
// interface of the file.
package capture

import (
	_ "embed"
	"fmt"
	"strconv"
	"strings"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"github.com/d2dlab/d2dlab/internal/wire"
)

// Dissector is a Wireshark plugin for the wire format.
//
//go:embed d2dlab.lua
var Dissector string

// layerType takes a number from the range that gopacket leaves to applications.
var layerType = gopacket.RegisterLayerType(wire.Port, gopacket.LayerTypeMetadata{Name: "d2dlab", Decoder: gopacket.DecodeFunc(decode)})

func init() { layers.RegisterUDPPortLayerType(wire.Port, layerType) }

// layer is the wire format as gopacket sees it.
type layer struct {
	layers.BaseLayer
	wire.Packet
}

func (l *layer) LayerType() gopacket.LayerType     { return gopacket.LayerType(wire.Port) }
func (l *layer) CanDecode() gopacket.LayerClass    { return l.LayerType() }
func (l *layer) NextLayerType() gopacket.LayerType { return gopacket.LayerTypeZero }

func (l *layer) DecodeFromBytes(data []byte, _ gopacket.DecodeFeedback) error {
	l.Contents = data
	return l.Parse(data)
}

func decode(data []byte, builder gopacket.PacketBuilder) error {
	l := &layer{}
	if err := l.DecodeFromBytes(data, builder); err != nil {
		return err
	}
	builder.AddLayer(l)
	return nil
}

const uplinkName = "uplink"

var prefixes = map[wire.Place]string{wire.B2D: "b2d-", wire.D2D: "d2d-", wire.Medium: "cluster-"}

func nameOf(tap wire.Tap) string {
	if tap.Place == wire.Uplink {
		return uplinkName
	}
	return fmt.Sprint(prefixes[tap.Place], tap.Number)
}

// tapOf is the zero Tap for an interface that is not d2dlab's.
func tapOf(name string) wire.Tap {
	if name == uplinkName {
		return wire.Tap{Place: wire.Uplink}
	}
	for place, prefix := range prefixes {
		if rest, found := strings.CutPrefix(name, prefix); found {
			if number, err := strconv.ParseUint(rest, 10, 32); err == nil {
				return wire.Tap{Place: place, Number: uint32(number)}
			}
		}
	}
	return wire.Tap{}
}
