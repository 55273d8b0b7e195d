// Package capture writes and reads capture.pcapng, and holds the Wireshark plugin for it.
package capture

import (
	_ "embed"
	"encoding/binary"

	"github.com/d2dlab/d2dlab/node/wire"
)

// Dissector is a Wireshark plugin for the wire format.
//
//go:embed d2dlab.lua
var Dissector string

// Mark stands for a datagram that parses, at a tap, in a capture's seal. It rests on the checksum that follows the kind.
func Mark(tap wire.Tap, datagram []byte) uint32 {
	return binary.BigEndian.Uint32(datagram[wire.KindOffset+1:]) * (tap.Number<<4 | uint32(tap.Place)<<1 | 1)
}
