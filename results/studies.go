package results

import "github.com/d2dlab/d2dlab/mechanism"

// Heading starts the document of each command that is not a run or a comparison.
type Heading struct {
	Format   int      `json:"format"`
	Command  string   `json:"command"`
	Name     string   `json:"name"`
	Version  string   `json:"version"`
	Warnings []string `json:"warnings"`
	// Notes help to read the result, the most important first. KeyNotes is as in a [Summary].
	Notes    []string `json:"notes,omitempty"`
	KeyNotes int      `json:"key_notes,omitempty"`
}

// Solution is a scenario's equilibrium.
type Solution struct {
	Heading
	Rule          string  `json:"rule"`
	Target        float64 `json:"target"`
	DeliveryRatio float64 `json:"delivery_ratio"`
	// Sustainable is set if the best allocation meets the target.
	Sustainable bool `json:"sustainable"`
	// Cures are single changes with which it would. Other allocators may need more.
	Cures        []string `json:"cures,omitempty"`
	SharingGain  *float64 `json:"sharing_gain"`
	B2DSavings   float64  `json:"b2d_savings"`
	MeanDeficit  float64  `json:"mean_deficit"`
	MeanCost     float64  `json:"mean_cost"`
	MeanTransfer float64  `json:"mean_transfer"`
	// ClusterValue is the mean of Ŵ.
	ClusterValue float64             `json:"cluster_value"`
	Viability    mechanism.Viability `json:"viability"`
	Converged    bool                `json:"converged"`
	Iterations   int                 `json:"iterations"`
}

// Audit is what a search for profitable lies found.
type Audit struct {
	Heading
	// Truthful is false if either search found a gain: that of single frames in the model, which fills the fields
	// from States to Worst, or the played one. So is IndividuallyRational, if the gain comes of not taking part.
	Truthful  bool   `json:"truthful"`
	Allocator string `json:"allocator"`
	// Played has each cheat that was simulated, on so many Seeds and after so many frames of Warmup.
	// Unless Settled, a cheat that runs up its deficit looks better than it is.
	Played []PlayedCheat `json:"played"`
	// Unjudged names the cheats that found no device to be tried on.
	Unjudged             []string   `json:"unjudged,omitempty"`
	Seeds                int        `json:"seeds"`
	Warmup               int        `json:"warmup"`
	Settled              *bool      `json:"settled"`
	ToSettle             string     `json:"to_settle,omitempty"`
	Rule                 string     `json:"rule"`
	States               int        `json:"states"`
	MaxGain              float64    `json:"max_gain"`
	ShareGaining         float64    `json:"share_gaining"`
	ShareFalseDeficit    float64    `json:"share_false_deficit"`
	ShareHiddenChunks    float64    `json:"share_hidden_chunks"`
	MinTransfer          float64    `json:"min_transfer"`
	IndividuallyRational bool       `json:"individually_rational"`
	ShareStayingOut      float64    `json:"share_staying_out"`
	MaxGainStayingOut    float64    `json:"max_gain_staying_out"`
	Worst                *Deviation `json:"worst"`
	// FeeTooHigh means that, in the model, some newcomers would rather only listen than pay the entry fee.
	FeeTooHigh bool `json:"fee_too_high"`
}

// PlayedCheat is how some devices fared by cheating, against themselves being honest on the same seeds.
type PlayedCheat struct {
	Behaviour string `json:"behaviour"`
	// Group is that of the devices that cheated. It is empty if all devices are in one.
	Group string `json:"group,omitempty"`
	// Gain is by how much their net cost fell, in each frame.
	Gain Estimate `json:"gain"`
	// Seeds is more than the audit's for a cheat that the first ones left in doubt.
	Seeds int `json:"seeds"`
	// Pays is set if the gain is beyond chance, after allowing for the number of cheats tried.
	Pays bool `json:"pays"`
}

// Deviation is a state in which the first device gains by not being honest.
type Deviation struct {
	Chunks  int     `json:"chunks"`
	Slots   int     `json:"slots"`
	Cluster []State `json:"cluster"`
	Honest  Play    `json:"honest"`
	Deviant Play    `json:"deviant"`
}

// State is a device's chunks and deficit.
type State struct {
	Chunks  int     `json:"chunks"`
	Deficit float64 `json:"deficit"`
	// Lot is its place in ties, from 1.
	Lot int `json:"lot"`
}

// Play is what a device reports, if anything, and what comes of it.
type Play struct {
	Report  *State `json:"report"`
	Decodes bool   `json:"decodes"`
	// Deficit is the true one after the frame. Own is its Cost plus the discounted value of that deficit.
	Deficit  float64 `json:"deficit"`
	Cost     float64 `json:"cost"`
	Own      float64 `json:"own"`
	Transfer float64 `json:"transfer"`
	Net      float64 `json:"net"`
}

// Plan is the fewest B2D chunks that meet the target. Its figures are nil if no number does.
type Plan struct {
	Heading
	Target        float64  `json:"target"`
	Seeds         int      `json:"seeds"`
	Feasible      bool     `json:"feasible"`
	Send          *int     `json:"send"`
	DeliveryRatio *float64 `json:"delivery_ratio"`
	CI95          *float64 `json:"ci95"`
	SharingGain   *float64 `json:"sharing_gain"`
	B2DSavings    *float64 `json:"b2d_savings"`
	// Reason is why no number does.
	Reason string  `json:"reason"`
	Trials []Trial `json:"trials"`
	// SendAtLeast is the lowest number that could not be ruled out, or nil. It equals Send once the search is sure.
	SendAtLeast *int `json:"send_at_least"`
	// Fidelity sums up the checks of all the runs. It is nil unless they were emulated.
	Fidelity *Fidelity `json:"fidelity,omitempty"`
}

// Trial is one number of chunks that a plan simulated.
type Trial struct {
	Send          int      `json:"send"`
	DeliveryRatio Estimate `json:"delivery_ratio"`
	Meets         bool     `json:"meets"`
}

// Sweep sums up a grid of runs.
type Sweep struct {
	Heading
	Engine string `json:"engine"`
	Vary   []Axis `json:"vary"`
	Seeds  int    `json:"seeds"`
	// Groups names those whose figures the points have too, as groups.NAME.delivery_ratio and groups.NAME.sharing_gain.
	Groups []string `json:"groups,omitempty"`
	// Figures names those that a user's commands reported, which the points have as figures.NAME.
	Figures []string `json:"figures,omitempty"`
	// Runs is the size of the grid. Reused counts the finished runs that were already there.
	Runs     int  `json:"runs"`
	Finished int  `json:"finished"`
	Reused   int  `json:"reused"`
	Failed   int  `json:"failed"`
	Missed   int  `json:"missed"`
	Complete bool `json:"complete"`
	// Unchecked names the bounds that its engine cannot check.
	Unchecked []string `json:"unchecked,omitempty"`
	// ToSettle is that of the first run that has not settled.
	ToSettle string `json:"to_settle,omitempty"`
	// Points has one entry for each combination of values that has a finished run.
	Points []Point `json:"points"`
}

// Axis is a scenario key, and the values that a sweep gives it.
type Axis struct {
	Key    string   `json:"key"`
	Values []string `json:"values"`
}

// Point is one combination of a sweep's values, over its seeds.
type Point struct {
	Values []string `json:"values"`
	Seeds  int      `json:"seeds"`
	// Target and Settled are those of its runs' summaries. Target is 0 in a sweep from before it was recorded.
	Target  float64                  `json:"target"`
	Settled *bool                    `json:"settled"`
	Figures map[string]PointEstimate `json:"figures"`
}

// PointEstimate is like an [Estimate], but one seed gives it no interval.
type PointEstimate struct {
	Mean float64  `json:"mean"`
	CI95 *float64 `json:"ci95"`
}

// Doctor is what a machine can do.
type Doctor struct {
	Heading
	Kernel string  `json:"kernel"`
	CanRun bool    `json:"can_run"`
	Checks []Check `json:"checks"`
}

// Check is one thing that the doctor tried. Detail has the fix if it failed.
type Check struct {
	Name   string `json:"name"`
	OK     bool   `json:"ok"`
	Detail string `json:"detail"`
}

// SlurmJob is a sweep that is ready for Slurm.
type SlurmJob struct {
	Heading
	Script string `json:"script"`
	Runs   int    `json:"runs"`
	Shards int    `json:"shards"`
}
