package results

// Comparison is how allocators fare against the first of them, on paired seeds.
type Comparison struct {
	Format  int    `json:"format"`
	Command string `json:"command"`
	Version string `json:"version"`
	Name    string `json:"name"`
	Engine  string `json:"engine"`
	// Seeds is how many were run, from FirstSeed up.
	FirstSeed uint64  `json:"first_seed"`
	Seeds     int     `json:"seeds"`
	Frames    int     `json:"frames"`
	Warmup    int     `json:"warmup"`
	Target    float64 `json:"target"`
	// Settled is as in a [Summary]. While it is false, costs and value errors show how the runs began.
	Settled  *bool  `json:"settled"`
	ToSettle string `json:"to_settle,omitempty"`
	// DeficitCap is the scenario's, or nil. A device at the cap loses blocks at no
	// further cost, so the value error then understates how allocators differ.
	DeficitCap *float64 `json:"deficit_cap"`
	// MeanLifetime is for how many frames a viewer stays, on which costs and value errors depend. It is 0 in a
	// comparison from before that was recorded.
	MeanLifetime float64 `json:"mean_lifetime"`
	// Fidelity sums up the checks of all the runs. It is nil unless they were emulated.
	Fidelity *Fidelity `json:"fidelity,omitempty"`
	// Order lists the allocators as they were given, after the one that they are paired with: `central`, unless
	// another was named.
	Order      []string             `json:"order"`
	Allocators map[string]Allocator `json:"allocators"`
	// Figures has all that a point of a sweep has, by allocator and then by key. It is nil in a comparison from
	// before they were recorded.
	Figures map[string]map[string]Estimate `json:"figures,omitempty"`
	// Groups is empty if all devices are in one.
	Groups []ComparedGroup `json:"groups,omitempty"`
	// Warnings gathers those of the runs.
	Warnings []string `json:"warnings"`
	// Notes help to read the result, the most important first. KeyNotes is as in a [Summary].
	Notes    []string `json:"notes,omitempty"`
	KeyNotes int      `json:"key_notes,omitempty"`
}

// Allocator is one allocator's figures over the seeds.
type Allocator struct {
	DeliveryRatio Estimate `json:"delivery_ratio"`
	DeliveryGap   Estimate `json:"delivery_gap"`
	// ValueError is its mean cost above that of the first allocator, as a fraction of it. It
	// is nil if the first costs nothing and this one does not.
	ValueError *Estimate `json:"value_error"`
	MeanCost   Estimate  `json:"mean_cost"`
	// Collisions is the number of slots lost to them, per cluster and frame.
	Collisions Estimate `json:"collisions"`
	Losses     Losses   `json:"losses"`
	// B2DPerBlock is the chunks sent for each device and frame. It is nil in a comparison from before that was recorded.
	B2DPerBlock *Estimate `json:"b2d_per_block"`
	// SharingGain is nil if one of its runs has none.
	SharingGain *Estimate `json:"sharing_gain"`
	// These are its figures less the first allocator's, seed by seed. They are nil in a comparison from before
	// they were recorded.
	DeliveryDifference *Estimate `json:"delivery_difference"`
	CostDifference     *Estimate `json:"cost_difference"`
}

// ComparedGroup is how one group's devices fare under each allocator.
type ComparedGroup struct {
	Group string `json:"group"`
	// Seeds counts those on which it had a device. With fewer than two, the group is left out.
	Seeds      int                     `json:"seeds"`
	Allocators map[string]GroupFigures `json:"allocators"`
}

// GroupFigures are as in an [Allocator], for one group.
type GroupFigures struct {
	DeliveryRatio      Estimate  `json:"delivery_ratio"`
	DeliveryDifference Estimate  `json:"delivery_difference"`
	SharingGain        *Estimate `json:"sharing_gain"`
}

// Estimate is a mean over seeds, with the half-width of its 95% confidence interval.
type Estimate struct {
	Mean float64 `json:"mean"`
	CI95 float64 `json:"ci95"`
}
