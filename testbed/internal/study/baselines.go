package study

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/internal/output/advice"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/internal/output/report"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/results"
	"github.com/d2dlab/d2dlab/scenarios"
	"github.com/d2dlab/d2dlab/testbed/internal/run"
)

// Baselines finds what each way to stream costs on a scenario's links, crowd and seeds.
func Baselines(ctx context.Context, s *scenarios.Scenario, batch Batch) (*results.Baselines, error) {
	if err := cmp.Or(batch.check(s, 2), batch.canPlay(s)); err != nil {
		return nil, err
	}
	b := s.Model()
	c := &baselineStudy{given: s, Baselines: results.Baselines{
		Heading: run.Heading("baselines", s, advice.Warnings(s)...), Target: b.Target(), Seeds: batch.Seeds,
		Schemes: map[string]results.Scheme{},
	}}
	return fill(batch, c.Command, s, func(batch Batch, dir string) (*results.Baselines, error) {
		// It searches for lone devices, for each plain code and for the two others.
		c.player = newPlayer(batch, b.Target(), 3+len(plainCodes(b)))
		if err := c.playAll(ctx); err != nil {
			return nil, err
		}
		c.Notes, c.KeyNotes = advice.Notes(s, append(advice.OnSeeds(b), c.caveats()...), c.remarks()...)
		tables := folder.Tables{folder.Baselines: baselinesTable(&c.Baselines)}
		return &c.Baselines, report.Save(dir, &c.Baselines, report.Contents{Tables: tables}, report.BaselinesLayout)
	})
}

// baselineStudy is the schemes' figures, as they come in.
type baselineStudy struct {
	results.Baselines
	*player
	given *scenarios.Scenario
	// asGiven is the runs of the scenario itself. The computed schemes go by the seeds of aloneRuns, to be paired with those.
	asGiven, aloneRuns []*results.Summary
	// handicaps are the ways in which a rival was not at its best.
	handicaps []string
}

func (c *baselineStudy) add(name string, scheme results.Scheme) {
	c.Order, c.Schemes[name] = append(c.Order, name), scheme
}

func (c *baselineStudy) playAll(ctx context.Context) error {
	if err := c.playAsGiven(ctx); err != nil {
		return err
	}
	alone, uniform, err := c.playAlone(ctx)
	if err != nil {
		return err
	}
	c.add("alone", alone)
	for _, sharing := range []struct {
		name  string
		codes []string
	}{{"uncoded", plainCodes(c.given.Model())}, {"binary", []string{code.Binary}}, {"coded", []string{code.RLC}}} {
		scheme, err := c.playSharing(ctx, sharing.codes)
		if err != nil {
			return fmt.Errorf("the scheme %s: %w", sharing.name, err)
		}
		c.add(sharing.name, scheme)
	}
	computed, err := newComputedSchemes(c.given, c.aloneRuns)
	if err != nil {
		return err
	}
	c.add("retransmit", computed.retransmit(alone))
	c.add("multicast", computed.multicast(uniform))
	c.add("sharing_retransmit", computed.sharingRetransmit(c.Schemes["retransmit"], c.Schemes["coded"]))
	for _, name := range []string{"uncoded", "binary", "coded", "sharing_retransmit"} {
		// What they need holds only for a whole cluster.
		if fit := c.Schemes[name].Viewers; fit != nil && *fit < c.given.Model().Census.Typical {
			*fit = 0
		}
	}
	c.Fidelity = c.fidelity()
	return nil
}

// variant is the scenario with room in the cell, so that a scheme's cost is known even where it would not fit.
func (c *baselineStudy) variant(settings ...string) (*scenarios.Scenario, error) {
	return c.given.With(append(settings, "b2d.cell=none", "expect={}")...)
}

func (c *baselineStudy) playAsGiven(ctx context.Context) error {
	s, err := c.given.With("expect={}")
	if err != nil {
		return err
	}
	t, err := c.decide(ctx, s)
	if err != nil {
		return err
	}
	c.asGiven = t.runs
	c.MeanDevices = over(c.asGiven, func(r *results.Summary) float64 { return r.MeanDevices }).Mean
	scheme := measured(c.asGiven)
	scheme.Send, scheme.SendAtLeast = new(scheme.B2DPerBlock), new(scheme.B2DPerBlock)
	if b := s.Model(); b.Cell > 0 {
		// What devices wanted counts, since a full cell sends each less.
		load := over(c.asGiven, func(r *results.Summary) float64 { return r.CellLoad.Mean }).Mean
		scheme.Viewers, c.ViewersRestOn = viewers(b, load*float64(b.CellChunks())/c.MeanDevices), viewersRestOn(b, c.asGiven)
	}
	c.add("scenario", scheme)
	return nil
}

// find searches a variant of the scenario for the chunks that it needs.
func (c *baselineStudy) find(ctx context.Context, settings ...string) (results.Scheme, *search, error) {
	s, err := c.variant(settings...)
	if err != nil {
		return results.Scheme{}, nil, err
	}
	found, err := c.search(ctx, s)
	if err != nil {
		return results.Scheme{}, nil, err
	}
	shown := found.shown()
	scheme := measured(found.trials[shown].runs)
	scheme.Reason = found.whyNot()
	if found.send > 0 {
		scheme.Send, scheme.Viewers = new(float64(shown)), viewers(c.given.Model(), scheme.B2DPerBlock)
	}
	if found.atLeast > 0 {
		scheme.SendAtLeast = new(float64(found.atLeast))
	}
	var tries [][]*results.Summary
	for _, send := range slices.Compact(slices.Sorted(slices.Values(append(found.sends(), shown-2, shown-1, shown+1)))) {
		if send < 1 || send > blueprint.MaxSend {
			continue
		}
		if s, err = found.sending(send); err != nil {
			return scheme, nil, err
		}
		runs, err := c.play(ctx, s, c.batch.Seeds)
		if err != nil {
			return scheme, nil, err
		}
		tries = append(tries, runs)
	}
	scheme.Curve = curve(tries)
	return scheme, found, nil
}

// better is the scheme that meets the target with fewer chunks, or else the one that delivers more. A tie goes to the first.
func better(a, b results.Scheme) results.Scheme {
	switch {
	case a.Send != nil && (b.Send == nil || a.B2DPerBlock <= b.B2DPerBlock):
		return a
	case b.Send != nil || b.DeliveryRatio > a.DeliveryRatio:
		return b
	}
	return a
}

// plainCodes lists those that uncoded sharing may choose from. Where no broadcast is lost and there is a slot for
// each piece, the two deliver alike, and none is quicker to play.
func plainCodes(b *blueprint.Model) []string {
	if !b.Lossy && b.CollisionWindow == 0 && b.Slots >= b.Chunks {
		return []string{code.None}
	}
	return []string{code.Plain, code.None}
}

// playSharing takes the best of some codes.
func (c *baselineStudy) playSharing(ctx context.Context, codes []string) (best results.Scheme, err error) {
	for _, name := range codes {
		settings := []string{"stream.code=" + name}
		if !c.given.Model().Traits().Shares() {
			settings = append(settings, "d2d.allocator="+node.Central)
		}
		if _, err := c.variant(settings...); err != nil && name == code.Plain {
			c.handicaps = append(c.handicaps, "a frame is too short for the repeats of uncoded")
			continue
		}
		scheme, _, err := c.find(ctx, settings...)
		if err != nil {
			return scheme, err
		}
		if scheme.Code = name; best.Code == "" {
			best = scheme
		}
		best = better(best, scheme)
	}
	return best, nil
}

func unsure(s results.Scheme) bool { return s.Send != nil && *s.SendAtLeast < *s.Send }

// caveats tells in what the comparison could be unfair or inexact.
func (c *baselineStudy) caveats() (notes []string) {
	b := c.given.Model()
	if own, anyLeft := advice.GroupsWithOwnSend(b); len(own) > 0 && anyLeft {
		c.handicaps = append(c.handicaps, "some groups have a fixed b2d.send (group "+strings.Join(own, ", group ")+")")
	}
	if b.Mobility == blueprint.Shuffle && b.Clusters > 1 {
		c.handicaps = append(c.handicaps, "devices change clusters in every frame, which hurts uncoded most")
	}
	if len(c.handicaps) > 0 {
		notes = append(notes, "The rivals may not be at their best: "+strings.Join(c.handicaps, ", and ")+".")
	}
	if c.asGiven[0].Alone.Estimated {
		notes = append(notes, "The gains and the computed schemes are estimates, since chunks can come late on these links.")
	}
	if b.Cell > 0 {
		notes = append(notes, "Only the first row is limited by b2d.cell: the others show what a scheme needs, even if that would not fit.")
	}
	return notes
}

// remarks explains what may be surprising in the table.
func (c *baselineStudy) remarks() (notes []string) {
	b, coded, given := c.given.Model(), c.Schemes["coded"], c.Schemes["scenario"]
	_, anyLeft := advice.GroupsWithOwnSend(b)
	for _, remark := range []struct {
		holds bool
		text  string
	}{
		{len(b.Behaviours) > 0, "The scenario's cheating devices cheat under every scheme that shares."},
		{!anyLeft, "The schemes that share send all groups one number of chunks, in place of their own b2d.send."},
		{!b.Traits().Shares(), "The scenario shares nothing, so the schemes that share use the allocator central."},
		{slices.ContainsFunc(slices.Collect(maps.Values(c.Schemes)), unsure), tooClose(c.mostSeeds())},
		{
			given.DeliveryRatio >= c.Target && given.B2DPerBlock < 0.99*coded.B2DPerBlock,
			"Your scenario can beat the row coded, which sends all devices equally many chunks.",
		},
	} {
		if remark.holds {
			notes = append(notes, remark.text)
		}
	}
	return notes
}

func tooClose(seeds int) string {
	return fmt.Sprintf("Where a scheme has a range of chunks, %d seeds could not tell whether fewer meet the target, "+
		"and its figures are for the most.", seeds)
}
