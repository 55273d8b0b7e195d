package study

import (
	"context"
	"fmt"
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/code"
	"github.com/d2dlab/d2dlab/node"
	"github.com/d2dlab/d2dlab/results"
)

var withoutSharing = []string{"d2d.allocator=" + node.None, "stream.code=" + code.RLC}

// playAlone gives devices that share nothing their best case: one number of chunks for all, or on unlike links a
// number for each. It also returns the first of the two. The numbers are means, as over groups with one of their own.
func (c *baselineStudy) playAlone(ctx context.Context) (best, uniform results.Scheme, err error) {
	uniform, found, err := c.find(ctx, withoutSharing...)
	if err != nil {
		return best, uniform, err
	}
	c.aloneRuns = found.trials[found.shown()].runs
	if found.send > 0 {
		uniform.Send = new(uniform.B2DPerBlock)
	}
	if found.atLeast > 0 {
		uniform.SendAtLeast = new(found.trials[found.atLeast].cost())
	}
	if !slices.ContainsFunc(c.given.Model().Links, func(l blueprint.Link) bool { return l.Weight > 0 && l.Weight < 1 }) {
		return uniform, uniform, nil
	}
	byLink, err := c.playAloneByLink(ctx)
	if err != nil {
		return best, uniform, err
	}
	best = better(uniform, byLink)
	for _, least := range []*float64{uniform.SendAtLeast, byLink.SendAtLeast} {
		if least != nil && (best.SendAtLeast == nil || *least < *best.SendAtLeast) {
			best.SendAtLeast = least
		}
	}
	return best, uniform, nil
}

// playAloneByLink has `auto` aim ever higher, until the target is surely met.
func (c *baselineStudy) playAloneByLink(ctx context.Context) (scheme results.Scheme, err error) {
	const steps = 5
	var tries [][]*results.Summary
	var least *float64
	for step := 0; step < steps && scheme.Send == nil; step++ {
		t, err := c.aimAlone(ctx, c.target+(1-c.target)*float64(step)/steps)
		if err != nil {
			return scheme, err
		}
		if tries = append(tries, t.runs); t.verdict != ruledOut && least == nil {
			least = new(t.cost())
		}
		if try := measured(t.runs); step == 0 || t.verdict == accepted || try.DeliveryRatio > scheme.DeliveryRatio {
			scheme = try
		}
		if t.verdict == accepted {
			scheme.Send, scheme.Viewers = new(scheme.B2DPerBlock), viewers(c.given.Model(), scheme.B2DPerBlock)
		}
	}
	if scheme.Send == nil {
		scheme.Reason = fmt.Sprintf("even with the best number of chunks for each link, only %.2f%% ± %.2f%% of the stream arrives",
			100*scheme.DeliveryRatio, 100**scheme.CI95)
	}
	for _, aim := range []float64{0.5, 0.8} {
		t, err := c.aimAlone(ctx, aim)
		if err != nil {
			return scheme, err
		}
		tries = append(tries, t.runs)
	}
	scheme.SendAtLeast, scheme.Curve = least, curve(tries)
	return scheme, nil
}

// aimAlone sends each device what its own link needs for a delivery ratio. The verdict is on the scenario's target.
func (c *baselineStudy) aimAlone(ctx context.Context, aim float64) (attempt, error) {
	s, err := c.variant(slices.Concat(withoutSharing, []string{
		"b2d.send=auto", "groups.*.b2d.send=auto", fmt.Sprintf("qoe.target=%.3f", min(aim, 0.999)),
		// These count in steps that follow from the target.
		"qoe.deficit_cap=none", "churn.newcomer_deficit=[0, 0]", "behaviours=[]",
	})...)
	if err != nil {
		return attempt{}, err
	}
	return c.decide(ctx, s)
}
