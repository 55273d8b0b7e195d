// Package figure is the table of a run's figures. The bounds that a scenario can
// set, the columns of a sweep, its plots and their explanations all follow from it.
package figure

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/results"
)

// Reach is how far a sweep carries a figure. Each includes those before it.
type Reach int

const (
	// InBounds is for a figure that only `expect` can name.
	InBounds Reach = iota
	// InRuns gives it a column in sweep.csv.
	InRuns
	// InPoints averages it over the seeds, in points.csv.
	InPoints
	// InPlots gives it a plot, and a column in the table that is printed.
	InPlots
)

// Figure is one row of the table.
type Figure struct {
	// Key is its name in summary.json, under `expect` and in the CSV files.
	Key string
	// Of reads it from a summary. It gives nil if the run has none.
	Of    func(*results.Summary) *float64
	Reach Reach
	// Label is its name for people, and Meaning explains that in a report.
	Label, Meaning string
	// Share means that it is shown in percent.
	Share bool
	// Headline is its place, from 1, among those that open a run's summary. The others have 0.
	Headline int
}

type summary = results.Summary

// All is in the order of the CSV columns. New ones go last, for scripts that count columns.
var All = []Figure{
	// These two have no columns, since scenario keys have their names.
	{Key: "frames", Of: func(s *summary) *float64 { return count(&s.Frames) }},
	{Key: "devices", Of: func(s *summary) *float64 { return count(&s.Devices) }},
	{Key: "device_frames", Of: func(s *summary) *float64 { return count(&s.DeviceFrames) }, Reach: InRuns},
	{
		Key: "delivery_ratio", Of: func(s *summary) *float64 { return &s.DeliveryRatio }, Reach: InPlots,
		Label: "delivery ratio", Share: true, Headline: 1,
		Meaning: "The share of blocks that devices decoded in time. A block is one frame's worth of the stream.",
	},
	{
		Key: "delivery_gap", Of: func(s *summary) *float64 { return &s.DeliveryGap }, Reach: InPoints,
		Label: "delivery gap", Share: true,
		Meaning: "How much more the best sharing, Algorithm 1, would deliver if all were honest, " +
			"no broadcast were lost and no chunk repeated the others.",
	},
	{
		Key: "b2d_savings", Of: func(s *summary) *float64 { return &s.B2DSavings }, Reach: InPlots,
		Label: "B2D savings", Share: true, Headline: 5,
		Meaning: "The paper's figure: how much less the base station sent than the whole stream to every device, " +
			"as if its links lost nothing.",
	},
	{Key: "b2d_sent", Of: func(s *summary) *float64 { return count(&s.B2DSent) }, Reach: InRuns},
	{Key: "b2d_received", Of: func(s *summary) *float64 { return count(&s.B2DReceived) }, Reach: InRuns},
	{Key: "d2d_sent", Of: func(s *summary) *float64 { return count(&s.D2DSent) }, Reach: InRuns},
	{Key: "collisions", Of: func(s *summary) *float64 { return count(&s.Collisions) }, Reach: InRuns},
	{Key: "corrupt_blocks", Of: func(s *summary) *float64 { return count(&s.CorruptBlocks) }, Reach: InRuns},
	{Key: "departures", Of: func(s *summary) *float64 { return count(&s.Departures) }, Reach: InRuns},
	{
		Key: "mean_deficit", Of: func(s *summary) *float64 { return &s.MeanDeficit }, Reach: InRuns,
		Label: "mean deficit", Meaning: "How many blocks a device lags behind its target.",
	},
	{
		Key: "mean_cost", Of: func(s *summary) *float64 { return &s.MeanCost }, Reach: InPlots,
		Label: "mean cost", Meaning: "How much a device minds lagging behind its target, in each frame.",
	},
	{
		Key: "mean_transfer", Of: func(s *summary) *float64 { return s.MeanTransfer }, Reach: InPlots,
		Label: "mean transfer", Meaning: "What the mechanism pays a device for taking part, in units of cost.",
	},
	{
		Key: "worst_delivery_ratio", Of: func(s *summary) *float64 { return s.WorstDeliveryRatio }, Reach: InPlots,
		Label: "worst device", Share: true, Headline: 2,
		Meaning: "The lowest delivery of any device that stayed for 20 frames.",
	},
	{Key: "devices_below_target", Of: func(s *summary) *float64 { return count(s.DevicesBelowTarget) }, Reach: InRuns},
	{
		Key: "stalls_per_minute", Of: func(s *summary) *float64 { return s.StallsPerMinute }, Reach: InPoints,
		Label: "stalls", Headline: 3,
		Meaning: "A stall is a run of lost blocks at one device, which a viewer sees as a freeze.",
	},
	{Key: "longest_stall_seconds", Of: func(s *summary) *float64 { return s.LongestStallSeconds }, Reach: InRuns},
	{
		Key: "sharing_gain", Of: func(s *summary) *float64 { return s.SharingGain }, Reach: InPlots,
		Label: "sharing gain", Share: true, Headline: 4,
		Meaning: "How many fewer chunks the base station sent for each decoded block than the same devices would need " +
			"on their own. B2D is base station to device, and D2D device to device.",
	},
	{Key: "mean_devices", Of: meanDevices, Reach: InPoints},
}

func count[T int | int64](n *T) *float64 {
	if n == nil {
		return nil
	}
	return new(float64(*n))
}

// meanDevices is worked out anew, since the summaries of a sweep may be from before it was saved.
func meanDevices(s *summary) *float64 {
	return new(float64(s.DeviceFrames) / float64(max(s.Frames, 1)))
}

// In lists the figures that reach at least so far, in the order of the table.
func In(reach Reach) []Figure {
	return slices.DeleteFunc(slices.Clone(All), func(f Figure) bool { return f.Reach < reach })
}

// HeadlinesFirst puts figures in the order in which people read them.
func HeadlinesFirst(figures []Figure) []Figure {
	place := func(f Figure) int { return cmp.Or(f.Headline, len(All)) }
	return slices.SortedStableFunc(slices.Values(figures), func(a, b Figure) int { return place(a) - place(b) })
}

// Missed says how a summary misses a bound. It is empty if the bound holds.
func Missed(bound blueprint.Bound, s *results.Summary) string {
	value := All[slices.IndexFunc(All, func(f Figure) bool { return f.Key == bound.Key })].Of(s)
	switch {
	case value == nil:
		return bound.Key + " has a bound, but could not be worked out"
	case bound.Min != nil && *value < *bound.Min:
		return fmt.Sprintf("%s is %.10g, below the expected minimum of %g", bound.Key, *value, *bound.Min)
	case bound.Max != nil && *value > *bound.Max:
		return fmt.Sprintf("%s is %.10g, above the expected maximum of %g", bound.Key, *value, *bound.Max)
	}
	return ""
}
