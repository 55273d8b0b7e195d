package scenarios

import (
	"fmt"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/medium"
)

// buildRadio sets what distance does to a broadcast of so many bytes.
func (s *settings) buildRadio(b *blueprint.Blueprint, payload int) {
	if !hasPositions(b) {
		s.warnOfNoEffect(b, s.radio != usualRadio, "d2d.radio", "without positions in churn.trace")
		s.warnOfNoEffect(b, s.Movement.Range != defaults().Movement.Range, "d2d.range", "without positions in churn.trace")
		return
	}
	radio := s.radio
	radio.Frames = medium.Frames(payload)
	if radio.Fading > 0 || radio.Loss(s.Movement.Range) > 0 {
		b.Radio = &radio
	}
	// A preamble is sent at the lowest rate, whatever the rate of the rest of the packet.
	b.SensingRange = radio.Reach(min(radio.ThresholdDBm, medium.Sensitivity(medium.Rates()[0])))
	if s.d2dRate > 0 {
		s.checkThreshold(b, radio)
	}
}

// checkThreshold warns of a radio that reaches further than its rate allows, where that would show within a cluster.
func (s *settings) checkThreshold(b *blueprint.Blueprint, radio medium.Radio) {
	const noticeableLoss = 0.01
	standard := radio
	standard.ThresholdDBm = medium.Sensitivity(s.d2dRate)
	if standard.Loss(s.Movement.Range)-radio.Loss(s.Movement.Range) < noticeableLoss {
		return
	}
	b.Notices = append(b.Notices, fmt.Sprintf(
		"the radio's range does not follow d2d.rate: it reaches %.0f m here, where 802.11a at %d Mbit/s is only sure to reach %.0f m; for that, set d2d.radio.threshold: %gdBm",
		radio.Reach(radio.ThresholdDBm), s.d2dRate, radio.Reach(standard.ThresholdDBm), standard.ThresholdDBm))
}
