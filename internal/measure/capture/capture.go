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

// Mark is what one datagram at one tap adds to a capture's seal, the sum that shows whether packets were lost or added.
// The datagram must parse, since the mark is made from its checksum, which follows its kind.
func Mark(tap wire.Tap, datagram []byte) uint32 {
	return binary.BigEndian.Uint32(datagram[wire.KindOffset+1:]) * (tap.Number<<4 | uint32(tap.Place)<<1 | 1)
}
