package results

import (
	"github.com/d2dlab/d2dlab/mechanism"
)

// Summary is the figures of one run. Means are over device-frames.
type Summary struct {
	Format int `json:"format"`
	// Complete is false if the run or its capture ended early. The figures then
	// cover the frames that were whole.
	Complete bool   `json:"complete"`
	Name     string `json:"name"`
	// Engine is "run" or "sim".
	Engine string `json:"engine"`
	Clock  string `json:"clock"`
	// InProcess means that the devices of a run shared one process, in place of having one each.
	InProcess bool `json:"in_process"`
	// Link is "netem", "relay" or, for the simulator, "memory".
	Link      string `json:"link"`
	Allocator string `json:"allocator"`
	// Code is empty in a summary from before there was a choice, and was then "rlc". Under any other,
	// DeliveryGap includes what the code itself loses, and there are no transfers.
	Code string `json:"code"`
	Rule string `json:"rule"`
	Seed uint64 `json:"seed"`

	// Warmup counts the frames that were played first, and Frames those measured after them.
	Warmup       int   `json:"warmup"`
	Frames       int   `json:"frames"`
	Devices      int   `json:"devices"`
	DeviceFrames int64 `json:"device_frames"`
	// MeanDevices is how many were there in a frame.
	MeanDevices float64 `json:"mean_devices"`

	Target        float64 `json:"target"`
	DeliveryRatio float64 `json:"delivery_ratio"`
	// SharingGain is the share of B2D chunks saved for each decoded block, against the same devices going Alone. It is
	// nil if nothing is decoded, with sharing or without. Both are nil in a summary from before they were worked out.
	SharingGain *float64 `json:"sharing_gain"`
	Alone       *Alone   `json:"alone"`
	// DeliveryGap is how much more Algorithm 1 would deliver from the same states, if all were honest and no
	// broadcast were lost.
	DeliveryGap float64 `json:"delivery_gap"`
	// B2DSavings is the paper's figure, which compares with a block's chunks over a link that loses nothing.
	B2DSavings    float64 `json:"b2d_savings"`
	B2DSent       int64   `json:"b2d_sent"`
	B2DReceived   int64   `json:"b2d_received"`
	D2DSent       int64   `json:"d2d_sent"`
	Collisions    int64   `json:"collisions"`
	CorruptBlocks int64   `json:"corrupt_blocks"`
	Departures    int64   `json:"departures"`
	MeanDeficit   float64 `json:"mean_deficit"`
	MeanCost      float64 `json:"mean_cost"`
	// CellLoad is nil without `b2d.cell`.
	CellLoad *CellLoad `json:"cell_load"`
	// Settled is false while deficits, costs, transfers and viability still show how
	// the run began. It is nil in a summary from before that was judged.
	Settled *bool `json:"settled"`
	// ToSettle then says how to get figures that have, or why there are none.
	ToSettle string `json:"to_settle,omitempty"`
	// DevicesJudged counts those that stayed for 20 measured frames, or for all. The
	// next two are over these, and are nil if there are none.
	DevicesJudged      int      `json:"devices_judged"`
	WorstDeliveryRatio *float64 `json:"worst_delivery_ratio"`
	DevicesBelowTarget *int     `json:"devices_below_target"`
	// WorstDevice is the number of the one that did worst, the lowest among equals. It is nil in a summary
	// from before it was recorded, too.
	WorstDevice *int `json:"worst_device"`
	// A stall is a run of lost blocks at one device, and a minute is one device's.
	// Both are nil in a summary from before stalls were counted.
	StallsPerMinute     *float64 `json:"stalls_per_minute"`
	LongestStallSeconds *float64 `json:"longest_stall_seconds"`
	// MeanTransfer is per lifetime. It and Viability are nil if the equilibrium
	// cannot be solved; a warning then says why.
	MeanTransfer *float64             `json:"mean_transfer"`
	Viability    *mechanism.Viability `json:"viability"`
	Losses       Losses               `json:"losses"`
	// Behaviours has the honest devices first.
	Behaviours []Behaviour `json:"behaviours"`
	// Groups has the devices in no group first, as "others".
	Groups []Group `json:"groups"`
	// ClusterSizes has each size that occurred, from the smallest. ShareAlone is the share of rows in clusters of one.
	ClusterSizes []ClusterSize `json:"cluster_sizes"`
	ShareAlone   float64       `json:"share_alone"`

	// Digest is the SHA-256 of the rows of frames.csv, without their transfers.
	Digest   string   `json:"digest"`
	Fidelity Fidelity `json:"fidelity"`
	// Missed describes each bound under `expect` that does not hold.
	Missed []string `json:"missed"`
	// Unchecked names the bounds that only `exec` can check.
	Unchecked []string `json:"unchecked,omitempty"`
	// Warnings are about the scenario, such as events that never happen.
	Warnings []string `json:"warnings"`
	// Notes help to read the result, the most important first.
	Notes []string `json:"notes,omitempty"`
	// KeyNotes is how many of the first notes are always printed, since they qualify the figures or say what to try.
	KeyNotes int `json:"key_notes,omitempty"`
	// PricingNote says in what the transfers are approximate, or why there are none.
	PricingNote string `json:"pricing_note,omitempty"`
	Timing      Timing `json:"timing"`
	Version     string `json:"version"`
	Kernel      string `json:"kernel"`
}

// CellLoad is what devices wanted in a frame, over what the cell can send.
type CellLoad struct {
	Mean float64 `json:"mean"`
	Peak float64 `json:"peak"`
	// ShareFull is the share of frames in which the cell could not send it all.
	ShareFull float64 `json:"share_full"`
}

// Alone is how a run's devices would fare without sharing, if each were sent what its own link needs,
// coded with rlc and with no limit to the cell.
type Alone struct {
	// MeanB2DSent is in chunks, for each device and frame.
	MeanB2DSent   float64 `json:"mean_b2d_sent"`
	DeliveryRatio float64 `json:"delivery_ratio"`
	// Estimated means that chunks can be late on a link, as on a recorded one, so that its delivery was played and
	// not calculated.
	Estimated bool `json:"estimated"`
}

// Losses splits the blocks that were not delivered by cause, as shares of all
// device-frames. They add up to 1 − DeliveryRatio.
type Losses struct {
	// Unavoidable blocks are those that Algorithm 1 loses too.
	Unavoidable float64 `json:"unavoidable"`
	// WrongDevice blocks had to go, but not this device's.
	WrongDevice float64 `json:"wrong_device"`
	// Needless blocks were given up, or went unserved, beyond those that had to go.
	Needless float64 `json:"needless"`
	Collided float64 `json:"collided"`
	D2DLoss  float64 `json:"d2d_loss"`
	// ShortOfRank blocks had enough chunks, but dependent ones.
	ShortOfRank float64 `json:"short_of_rank"`
	Killed      float64 `json:"killed"`
	// CellFull blocks could have been decoded with the chunks that the cell had no room for.
	CellFull float64 `json:"cell_full"`
}

// Cause is one way to lose a block.
type Cause struct {
	// Key is its name in JSON, and Label its name for people.
	Key, Label string
	Share      *float64
}

// ByCause lists the fields of l, with the unavoidable losses first.
func (l *Losses) ByCause() []Cause {
	return []Cause{
		{"unavoidable", "unavoidable", &l.Unavoidable},
		{"wrong_device", "wrong device", &l.WrongDevice},
		{"needless", "needless", &l.Needless},
		{"collided", "collided", &l.Collided},
		{"d2d_loss", "D2D loss", &l.D2DLoss},
		{"short_of_rank", "short of rank", &l.ShortOfRank},
		{"killed", "killed", &l.Killed},
		{"cell_full", "cell full", &l.CellFull},
	}
}

// Behaviour is how the devices with one behaviour fared, per device-frame.
type Behaviour struct {
	Behaviour     string  `json:"behaviour"`
	Devices       int     `json:"devices"`
	DeviceFrames  int64   `json:"device_frames"`
	DeliveryRatio float64 `json:"delivery_ratio"`
	MeanCost      float64 `json:"mean_cost"`
	// MeanPayment is the transfer paid in a frame, and NetCost is the cost, with entry fees, less that.
	MeanPayment *float64 `json:"mean_payment"`
	NetCost     *float64 `json:"net_cost"`
}

// Group is how the devices of one group fared, per device-frame.
type Group struct {
	Group           string   `json:"group"`
	Devices         int      `json:"devices"`
	DeviceFrames    int64    `json:"device_frames"`
	DeliveryRatio   float64  `json:"delivery_ratio"`
	SharingGain     *float64 `json:"sharing_gain"`
	B2DSavings      float64  `json:"b2d_savings"`
	MeanB2DSent     float64  `json:"mean_b2d_sent"`
	MeanB2DReceived float64  `json:"mean_b2d_received"`
	MeanD2DSent     float64  `json:"mean_d2d_sent"`
	MeanCost        float64  `json:"mean_cost"`
	// MeanPayment and NetCost are as for a [Behaviour].
	MeanPayment *float64 `json:"mean_payment"`
	NetCost     *float64 `json:"net_cost"`
}

// ClusterSize is how devices fared while their cluster had one size.
type ClusterSize struct {
	Size         int   `json:"size"`
	DeviceFrames int64 `json:"device_frames"`
	// Share is of all device-frames.
	Share         float64  `json:"share"`
	DeliveryRatio float64  `json:"delivery_ratio"`
	SharingGain   *float64 `json:"sharing_gain"`
	B2DSavings    float64  `json:"b2d_savings"`
}

// Fidelity is the run's check of itself.
type Fidelity struct {
	// OK is false if there are Problems: the figures then cannot be trusted.
	OK       bool     `json:"ok"`
	Problems []string `json:"problems"`
	// Warnings tell of poor timing, and of a run that will not repeat.
	Warnings []string `json:"warnings"`

	CaptureDrops int64 `json:"capture_drops"`
	StrayPackets int64 `json:"stray_packets"`
	// Disagreements counts rows in which a device's own record differs from the capture.
	Disagreements int64 `json:"disagreements"`
	// B2DLoss and D2DLoss are the shares of chunks that the links really lost, over
	// the warm-up too. They leave out collisions, and the chunks that the next two count.
	B2DLoss float64 `json:"b2d_loss"`
	D2DLoss float64 `json:"d2d_loss"`
	// B2DCutOff chunks were sent into an outage, and B2DLate ones arrived after their frame.
	B2DCutOff     int64 `json:"b2d_cut_off"`
	B2DLate       int64 `json:"b2d_late"`
	LateTimers    int64 `json:"late_timers"`
	SharedSlots   int64 `json:"shared_slots"`
	OverrunFrames int64 `json:"overrun_frames"`
}

// Timing is the wall-clock time that a run took.
type Timing struct {
	SetupSeconds float64 `json:"setup_seconds"`
	RunSeconds   float64 `json:"run_seconds"`
}
