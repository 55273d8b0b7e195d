package advice

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
)

// HasLongRun reports whether a crowd could go on for ever, as a recorded one cannot.
func HasLongRun(b *blueprint.Model) bool { return b.Movement.Trace == nil }

// OnOneSize tells how a crowd differs from the mean-field model, whose clusters all have one size.
func OnOneSize(b *blueprint.Model) (warnings, notes []string) {
	size := b.Census.Typical
	if b.Movement.Trace != nil {
		return []string{fmt.Sprintf("the model has only full clusters of %d, and a recorded crowd forms smaller ones, "+
			"which do worse; only a simulation has them", size)}, nil
	}
	if size != b.Census.Largest || b.Sizes != nil && slices.Min(b.Sizes) != size {
		notes = []string{fmt.Sprintf("Clusters differ in size, and this is the equilibrium of those with %d devices; "+
			"`d2dlab sim` works out one for each size.", size)}
	}
	return nil, notes
}

// OnSeeds says what an interval over seeds leaves out.
func OnSeeds(b *blueprint.Model) []string {
	var recorded []string
	if b.Movement.Trace != nil {
		recorded = append(recorded, "crowd")
	}
	if b.AnyLink(func(l *blueprint.Link) bool { return l.Trace != nil }) {
		recorded = append(recorded, "links")
	}
	if recorded == nil {
		return nil
	}
	return []string{"Every seed has the same recorded " + strings.Join(recorded, " and ") +
		", so the intervals do not show how much another recording could differ."}
}

func warmupTakesTheRecording(b *blueprint.Model) Advice {
	if !b.WarmupTakesTheRecording() {
		return Advice{}
	}
	return set("warmup=0").within(fmt.Sprintf(
		"%.0f%% of the recording passes in the warm-up, so the figures cover only its end; to measure all of it, ",
		100*b.Census.ShareInWarmup), "")
}

// mergingMatters forms the clusters with merging and without, and asks the model what each would deliver and be sent.
func mergingMatters(b *blueprint.Model) Advice {
	const noticeableDelivery, noticeableTraffic = 0.01, 0.05
	if b.Movement.Trace == nil || b.Movement.Clustering != blueprint.Keep || !b.Traits().Shares() {
		return Advice{}
	}
	keptRows, mergedRows := rowsBySize(b, blueprint.Keep), rowsBySize(b, blueprint.Merge)
	if slices.Equal(keptRows, mergedRows) {
		return Advice{}
	}
	forecast := b.Forecast()
	kept, merged := expectedTraffic(forecast, keptRows), expectedTraffic(forecast, mergedRows)
	var change string
	switch {
	case math.Abs(merged.Decoded-kept.Decoded) >= noticeableDelivery:
		change = fmt.Sprintf("the best sharing would deliver about %.0f%% and not %.0f%%",
			100*merged.Decoded, 100*kept.Decoded)
	case kept.Sent > 0 && math.Abs(merged.Sent/kept.Sent-1) >= noticeableTraffic:
		change = fmt.Sprintf("a device would be sent about %.3g chunks a frame and not %.3g", merged.Sent, kept.Sent)
	default:
		return Advice{}
	}
	return set("churn.clustering=merge").
		within("clusters that stand together never merge here, and if they did, "+change+"; for that, ", "")
}

// rowsBySize counts the measured device-frames by the size of their cluster.
func rowsBySize(b *blueprint.Model, rule blueprint.Clustering) []float64 {
	rows := make([]float64, b.PerCluster+1)
	for clusters, frames := range crowd.Rehearse(&b.Crowd, rule) {
		for _, members := range clusters {
			rows[len(members)] += float64(len(members)) * float64(frames)
		}
	}
	return rows
}

// expectedTraffic is what a device is sent and decodes in a frame, under Algorithm 1.
func expectedTraffic(forecast *blueprint.Forecast, rowsBySize []float64) (mean blueprint.Traffic) {
	all := floats.Sum(rowsBySize)
	for size, rows := range rowsBySize {
		if rows > 0 {
			model := forecast.Model(size)
			mean.Sent += rows / all * forecast.MeanSent(size)
			mean.Decoded += rows / all * model.BestDelivery()
		}
	}
	return mean
}
