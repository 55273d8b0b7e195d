package analysis

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/results"
)

// Finish closes the analysis. The caller fills in what packets cannot tell:
// engine, link, timing, versions and warnings. The plots are nil unless asked for.
func (a *Analysis) Finish() (*results.Summary, *results.Plots, error) {
	b := a.b
	if a.join(); a.ended {
		a.closeThrough(a.last)
	}
	measured := max(a.done, b.Warmup) - b.Warmup
	a.viewers.jury.Frames = measured
	a.writeOut(a.roster.Present()...)
	if err := cmp.Or(a.err, a.table.flush(), a.ledger.failure(), a.viewers.err); err != nil {
		return nil, nil, err
	}
	s := &results.Summary{
		Format: results.Format, Complete: a.ended && a.done == a.last, Name: b.Name,
		Clock: string(b.Clock), Allocator: b.Allocator, Rule: string(b.Rule), Seed: b.Seed,
		Warmup: int(b.Warmup), Frames: int(measured), Settled: new(b.Settled(measured)), Target: b.Target(),
		CorruptBlocks: a.checks.corrupt, Digest: a.table.sum(), Missed: []string{}, Warnings: []string{},
	}
	a.tally.fill(s)
	a.viewers.fill(s)
	s.Alone.Estimated = a.loners.estimated()
	s.Fidelity = a.fidelity(s.Complete)
	for _, bound := range b.Expect {
		if miss := missed(bound, Figure(s, bound.Key)); miss != "" {
			s.Missed = append(s.Missed, miss)
		}
	}
	if !strings.HasPrefix(s.Digest, b.Digest) {
		s.Missed = append(s.Missed, fmt.Sprintf("digest is %s, and not the expected %s", s.Digest[:len(b.Digest)], b.Digest))
	}
	return s, a.plots.finish(a.typical), nil
}

// Figure reads one of blueprint.Figures from a summary. It is nil if the run has none.
func Figure(s *results.Summary, key string) *float64 {
	count := func(n int64) *float64 { return new(float64(n)) }
	var below *float64
	if s.DevicesBelowTarget != nil {
		below = count(int64(*s.DevicesBelowTarget))
	}
	return map[string]*float64{
		"sharing_gain": s.SharingGain, "mean_devices": new(float64(s.DeviceFrames) / float64(max(s.Frames, 1))),
		"worst_delivery_ratio": s.WorstDeliveryRatio, "devices_below_target": below,
		"stalls_per_minute": s.StallsPerMinute, "longest_stall_seconds": s.LongestStallSeconds,
		"frames": count(int64(s.Frames)), "devices": count(int64(s.Devices)), "device_frames": count(s.DeviceFrames),
		"delivery_ratio": &s.DeliveryRatio, "delivery_gap": &s.DeliveryGap, "b2d_savings": &s.B2DSavings,
		"b2d_sent": count(s.B2DSent), "b2d_received": count(s.B2DReceived), "d2d_sent": count(s.D2DSent),
		"collisions": count(s.Collisions), "corrupt_blocks": count(s.CorruptBlocks), "departures": count(s.Departures),
		"mean_deficit": &s.MeanDeficit, "mean_cost": &s.MeanCost, "mean_transfer": s.MeanTransfer,
	}[key]
}

func missed(bound blueprint.Bound, figure *float64) string {
	switch {
	case figure == nil:
		return bound.Key + " has a bound, but could not be worked out"
	case bound.Min != nil && *figure < *bound.Min:
		return fmt.Sprintf("%s is %.10g, below the expected minimum of %g", bound.Key, *figure, *bound.Min)
	case bound.Max != nil && *figure > *bound.Max:
		return fmt.Sprintf("%s is %.10g, above the expected maximum of %g", bound.Key, *figure, *bound.Max)
	}
	return ""
}
