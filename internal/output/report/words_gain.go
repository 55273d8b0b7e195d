package report

import (
	"fmt"
	"math"

	"github.com/d2dlab/d2dlab/results"
)

// traffic ends a verdict with what sharing gained.
func traffic(r *results.Summary) string {
	switch {
	case r.SharingGain != nil:
		return gainInWords(*r.SharingGain) + givenRoom(r)
	case r.Alone == nil:
		// The summary is from before the gain was worked out.
		return lessOrMore(r.B2DSavings) + " B2D traffic than the stream would take over links that lose nothing"
	}
	return "links that could not carry the stream without sharing"
}

func gainInWords(gain float64) string {
	return lessOrMore(gain) + " B2D traffic for each decoded block than without sharing"
}

func lessOrMore(saved float64) string {
	return percent(math.Abs(saved)) + either(saved < 0, " more", " less")
}

// againstAlone gives the two amounts of traffic that the sharing gain compares.
func againstAlone(r *results.Summary) string {
	if r.Alone == nil || r.DeviceFrames == 0 {
		return ""
	}
	sent := float64(r.B2DSent) / float64(r.DeviceFrames)
	note := fmt.Sprintf("a device is sent %.3g chunks a frame; without sharing, %.3g would deliver %s",
		sent, r.Alone.MeanB2DSent, percent(r.Alone.DeliveryRatio))
	if r.SharingGain != nil && (r.DeliveryRatio < r.Target || *r.SharingGain == 0) {
		// The gain is then not against lone devices that meet the target.
		price := sent / r.DeliveryRatio
		note = fmt.Sprintf("%.3g chunks were sent for each block that arrived; without sharing it would take %.3g", price, price/(1-*r.SharingGain))
	}
	return note + givenRoom(r) + either(r.Alone.Estimated, " (estimated)", "")
}

// givenRoom qualifies the figures of devices that go alone, where those could well overfill the cell.
func givenRoom(r *results.Summary) string {
	if r.CellLoad == nil || r.CellLoad.Peak*r.Alone.MeanB2DSent*float64(r.DeviceFrames) <= float64(r.B2DSent) {
		return ""
	}
	return ", if the cell had no limit"
}
