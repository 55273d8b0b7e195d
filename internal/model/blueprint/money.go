package blueprint

import (
	"github.com/d2dlab/d2dlab/mechanism"
)

// Equilibria solves the model for clusters of a size.
type Equilibria func(size int) (*mechanism.Solution, error)

// Bill is what a device's stream takes, on average.
type Bill struct {
	// Sent is its B2D chunks in a frame, and SentAlone those that it would be sent if nobody shared.
	Sent, SentAlone float64
	// Transfer and Fee are for a lifetime, in units of cost.
	Transfer, Fee float64
}

// Viability puts the scenario's price on a bill.
func (b *Model) Viability(bill Bill) mechanism.Viability {
	// The server gives up on a lone link that cannot carry the stream. That does not make the stream cheaper than a block.
	alone := max(bill.SentAlone, float64(b.Chunks))
	market := mechanism.Market{
		DollarsPerGB:     b.PricePerGB,
		BitsPerSecond:    8 * alone * float64(b.ChunkBytes) / b.Frame.Seconds(),
		Frame:            b.Frame,
		Stay:             b.Stay,
		WorthlessDeficit: b.WorthlessDeficit,
		EntryFee:         bill.Fee,
	}
	return market.Viability((alone-bill.Sent)/alone, bill.Transfer)
}
