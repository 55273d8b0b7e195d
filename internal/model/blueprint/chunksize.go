package blueprint

import (
	"fmt"
	"math"
)

// packetBytes is about what one packet of a real network holds.
const packetBytes = 1500

// OnLargeChunks is a note for a scenario whose chunks would be several packets elsewhere, or else nothing.
func (b *Model) OnLargeChunks() []string {
	packets := (b.ChunkBytes + packetBytes - 1) / packetBytes
	if packets < 2 {
		return nil
	}
	loss := b.D2DLoss
	for _, l := range b.Links {
		loss = max(loss, l.Loss)
	}
	note := fmt.Sprintf("A chunk of %d bytes is lost or arrives as one packet here, where a real network would send it as %d "+
		"and lose it with any of them", b.ChunkBytes, packets)
	if loss > 0 && loss < 1 {
		note += fmt.Sprintf(": %.3g%% of packets, lost independently, would cost %.3g%% of such chunks",
			100*loss, 100*(1-math.Pow(1-loss, float64(packets))))
	}
	return []string{note + "."}
}
