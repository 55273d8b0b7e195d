package mechanism

import "time"

// Market puts money on a stream.
type Market struct {
	// DollarsPerGB is the price of 10⁹ bytes by B2D.
	DollarsPerGB  float64
	BitsPerSecond float64
	Frame         time.Duration
	// Stay is the chance that a device stays another frame, below 1.
	Stay float64
	// WorthlessDeficit is the cost in a frame that cancels what the frame saves.
	WorthlessDeficit float64
	// EntryFee is what each newcomer pays, in units of cost.
	EntryFee float64
}

// Viability weighs, over one device's lifetime, the money that sharing saves
// against the money that it takes to make devices share.
type Viability struct {
	B2DOnlyCents float64 `json:"b2d_only_cents"`
	SavedCents   float64 `json:"saved_cents"`
	// EntryFee is in units of cost.
	EntryFee float64 `json:"entry_fee"`
	// SubsidyCents is the mean transfer in money, less the entry fee. A device puts as
	// much in escrow when it joins, and expects it back.
	SubsidyCents float64 `json:"subsidy_cents"`
	EscrowCents  float64 `json:"escrow_cents"`
	// CentsPerUnit turns costs and transfers into money.
	CentsPerUnit float64 `json:"cents_per_unit"`
	Viable       bool    `json:"viable"`
}

// Viability prices a share of B2D traffic saved, and a mean transfer per lifetime.
func (m Market) Viability(savings, meanTransfer float64) Viability {
	frameCents := 100 * m.DollarsPerGB * m.BitsPerSecond / 8 * m.Frame.Seconds() / 1e9
	v := Viability{B2DOnlyCents: frameCents / (1 - m.Stay), EntryFee: m.EntryFee}
	v.SavedCents = savings * v.B2DOnlyCents
	v.CentsPerUnit = max(savings, 0) * frameCents / m.WorthlessDeficit
	v.SubsidyCents = (meanTransfer - m.EntryFee) * v.CentsPerUnit
	v.EscrowCents = v.SubsidyCents
	v.Viable = v.SavedCents > max(v.SubsidyCents, 0)
	return v
}
