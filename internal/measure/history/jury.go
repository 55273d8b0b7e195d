package history

import (
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
)

// ShortestJudgedStay keeps passers-by from counting as the worst device. In fewer frames, a single lost block
// would put a device below 0.95.
const ShortestJudgedStay = 20

// Jury finds the worst device, and counts those below the target.
type Jury struct {
	Target float64
	// Frames is how many were measured. In a short run, a device must have stayed for all.
	Frames        wire.Block
	judged, below int
	worst         float64
}

// Judge takes all the blocks of one device.
func (j *Jury) Judge(device Count) {
	if device.Blocks < int64(min(ShortestJudgedStay, j.Frames)) {
		return
	}
	ratio := device.Delivery()
	j.judged++
	if j.judged == 1 || ratio < j.worst {
		j.worst = ratio
	}
	if ratio < j.Target {
		j.below++
	}
}

// Fill puts the findings in a summary.
func (j *Jury) Fill(s *results.Summary) {
	s.DevicesJudged = j.judged
	if j.judged > 0 {
		s.WorstDeliveryRatio, s.DevicesBelowTarget = new(j.worst), new(j.below)
	}
}
