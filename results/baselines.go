package results

// Baselines is what each way to stream costs, on the same links, crowd and seeds.
type Baselines struct {
	Heading
	Target float64 `json:"target"`
	Seeds  int     `json:"seeds"`
	// MeanDevices is how many were there in a frame.
	MeanDevices float64 `json:"mean_devices"`
	// Order lists the keys of Schemes: scenario, alone, uncoded, binary, coded, retransmit, multicast and
	// sharing_retransmit.
	Order   []string          `json:"order"`
	Schemes map[string]Scheme `json:"schemes"`
	// ViewersRestOn names the cell, the stream, the clusters and the links that the schemes' viewers hold for.
	ViewersRestOn string `json:"viewers_rest_on,omitempty"`
	// Fidelity sums up the checks of all the runs. It is nil unless they were emulated.
	Fidelity *Fidelity `json:"fidelity,omitempty"`
}

// Scheme is one way to stream. All but the scenario's own are taken to have room in the cell.
type Scheme struct {
	// Send is the chunks for each device and frame: the number found for `b2d.send` under a sharing scheme, and
	// else a mean. It is nil if no number meets the target. Reason then says why, and the figures are of the best try.
	Send   *float64 `json:"send"`
	Reason string   `json:"reason,omitempty"`
	// SendAtLeast is the lowest number that could not be ruled out, or nil. It equals Send once the search is sure.
	SendAtLeast *float64 `json:"send_at_least"`
	// Assumes names what a computed scheme takes for granted, although the scenario lacks it.
	Assumes string `json:"assumes,omitempty"`
	// Code is the `stream.code` that a sharing scheme was played with.
	Code string `json:"code,omitempty"`
	// B2DPerBlock is the mean sent, over groups with a number of their own too.
	B2DPerBlock   float64 `json:"b2d_per_block"`
	DeliveryRatio float64 `json:"delivery_ratio"`
	// CI95 is nil for a scheme that is Computed, and not played.
	CI95     *float64 `json:"ci95"`
	Computed bool     `json:"computed"`
	// ChunksPerDecodedBlock and SharingGain are nil if nothing is decoded.
	ChunksPerDecodedBlock *float64 `json:"chunks_per_decoded_block"`
	SharingGain           *float64 `json:"sharing_gain"`
	// Viewers is how many such devices `b2d.cell` carries. It is nil without a cell, if no number meets the target,
	// and if the cell carries AnyNumber.
	Viewers   *int `json:"viewers"`
	AnyNumber bool `json:"any_number_of_viewers,omitempty"`
	// Groups has the devices in no group first, as "others". It is empty for a crowd without groups.
	Groups []SchemeGroup `json:"groups,omitempty"`
	// Curve is the delivery with other numbers of chunks, from the fewest.
	Curve []SchemePoint `json:"curve,omitempty"`
}

// SchemeGroup is how one group fares under a scheme, for each device and frame.
type SchemeGroup struct {
	Group         string   `json:"group"`
	B2DPerBlock   float64  `json:"b2d_per_block"`
	Broadcasts    float64  `json:"broadcasts"`
	DeliveryRatio float64  `json:"delivery_ratio"`
	SharingGain   *float64 `json:"sharing_gain"`
}

// SchemePoint is the delivery that some chunks for each device and frame buy.
type SchemePoint struct {
	B2DPerBlock   float64  `json:"b2d_per_block"`
	DeliveryRatio Estimate `json:"delivery_ratio"`
}
