package history

import (
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/results"
)

// ShortestJudgedStay keeps passers-by from counting as the worst device. In fewer frames, a single lost block
// would put a device below 0.95.
const ShortestJudgedStay = 20

// WorstDevices finds the worst device, and counts those below the target.
type WorstDevices struct {
	Target        float64
	judged, below int
	worst         float64
	worstDevice   wire.Device
}

// Add takes all the blocks of one device, in a run that measured so many frames. In a short run it must have
// stayed for all.
func (w *WorstDevices) Add(device wire.Device, blocks Count, measured wire.Block) {
	if blocks.Blocks < int64(min(ShortestJudgedStay, measured)) {
		return
	}
	ratio := blocks.Delivery()
	w.judged++
	if w.judged == 1 || ratio < w.worst || ratio == w.worst && device < w.worstDevice {
		w.worst, w.worstDevice = ratio, device
	}
	if ratio < w.Target {
		w.below++
	}
}

// Fill puts the findings in a summary.
func (w *WorstDevices) Fill(s *results.Summary) {
	s.DevicesJudged = w.judged
	if w.judged > 0 {
		s.WorstDeliveryRatio, s.DevicesBelowTarget = new(w.worst), new(w.below)
		s.WorstDevice = new(int(w.worstDevice))
	}
}
