package study

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
)

// measured sums up the runs of a scheme that was played.
func measured(runs []*results.Summary) results.Scheme {
	delivered := over(runs, delivery)
	scheme := results.Scheme{
		B2DPerBlock: over(runs, sentPerBlock).Mean, DeliveryRatio: delivered.Mean, CI95: &delivered.CI95,
	}
	if scheme.DeliveryRatio > 0 {
		scheme.ChunksPerDecodedBlock = new(scheme.B2DPerBlock / scheme.DeliveryRatio)
	}
	all := pooledGroup{gainKnown: true}
	for _, r := range runs {
		all.add(results.Group{
			DeviceFrames: r.DeviceFrames, MeanB2DSent: sentPerBlock(r), DeliveryRatio: r.DeliveryRatio, SharingGain: r.SharingGain,
		})
	}
	scheme.SharingGain = all.figures().SharingGain
	if groups := poolGroups(runs); len(groups) > 1 {
		for _, g := range groups {
			scheme.Groups = append(scheme.Groups, g.figures())
		}
	}
	return scheme
}

func aloneOver(runs []*results.Summary) blueprint.Traffic {
	return blueprint.Traffic{
		Sent:    over(runs, func(r *results.Summary) float64 { return r.Alone.MeanB2DSent }).Mean,
		Decoded: over(runs, func(r *results.Summary) float64 { return r.Alone.DeliveryRatio }).Mean,
	}
}

// pooledGroup has sums over a group's rows in all runs. A run can lack a group, if nobody of it came.
type pooledGroup struct {
	name             string
	rows, broadcasts float64
	traffic          blueprint.Traffic
	// sentAlone is what the blocks that it decoded would have cost without sharing, if gainKnown.
	sentAlone float64
	gainKnown bool
}

func poolGroups(runs []*results.Summary) (groups []pooledGroup) {
	for _, r := range runs {
		for _, g := range r.Groups {
			at := slices.IndexFunc(groups, func(p pooledGroup) bool { return p.name == g.Group })
			if at < 0 {
				at, groups = len(groups), append(groups, pooledGroup{name: g.Group, gainKnown: true})
			}
			groups[at].add(g)
		}
	}
	return groups
}

func (p *pooledGroup) add(g results.Group) {
	rows := float64(g.DeviceFrames)
	p.rows += rows
	p.broadcasts += rows * g.MeanD2DSent
	p.traffic.Sent += rows * g.MeanB2DSent
	p.traffic.Decoded += rows * g.DeliveryRatio
	if g.SharingGain != nil && *g.SharingGain < 1 {
		p.sentAlone += rows * g.MeanB2DSent / (1 - *g.SharingGain)
	} else if g.DeliveryRatio > 0 {
		p.gainKnown = false
	}
}

func (p *pooledGroup) figures() results.SchemeGroup {
	g := results.SchemeGroup{
		Group: p.name, B2DPerBlock: p.traffic.Sent / p.rows, Broadcasts: p.broadcasts / p.rows,
		DeliveryRatio: p.traffic.Decoded / p.rows,
	}
	if p.gainKnown && p.sentAlone > 0 {
		g.SharingGain = new(1 - p.traffic.Sent/p.sentAlone)
	}
	return g
}

// curve has a point for each distinct amount of traffic that was tried.
func curve(tries [][]*results.Summary) (points []results.SchemePoint) {
	for _, runs := range tries {
		points = append(points,
			results.SchemePoint{B2DPerBlock: over(runs, sentPerBlock).Mean, DeliveryRatio: over(runs, delivery)})
	}
	slices.SortStableFunc(points, func(a, b results.SchemePoint) int { return cmp.Compare(a.B2DPerBlock, b.B2DPerBlock) })
	return slices.CompactFunc(points, func(a, b results.SchemePoint) bool { return a.B2DPerBlock == b.B2DPerBlock })
}

// viewers is how many devices the cell carries if each is sent so many chunks. It is nil without a cell.
func viewers(b *blueprint.Model, chunks float64) *int {
	if b.Cell == 0 || chunks <= 0 {
		return nil
	}
	// The margin keeps rounding from costing a viewer who fits exactly.
	return new(int(float64(b.CellChunks())/chunks + 1e-6))
}

// viewersRestOn names what decides how many viewers a cell carries.
func viewersRestOn(b *blueprint.Model, runs []*results.Summary) string {
	links, loss := "links", 0.0
	for _, l := range b.Links {
		loss += l.Weight * l.Loss
	}
	if b.AnyLink(func(l *blueprint.Link) bool { return l.Throttled() }) {
		links = "rate-limited links"
	}
	lose := "nothing"
	if loss > 0 {
		lose = fmt.Sprintf("%.3g%%", 100*loss)
	}
	if b.AnyLink(func(l *blueprint.Link) bool { return math.Abs(l.Loss-loss) > 1e-9 }) {
		lose += " on average"
	}
	size := over(runs, func(r *results.Summary) float64 { return float64(r.DeviceFrames) / clusterFrames(r) }).Mean
	kilobits := 8 * float64(b.Chunks*b.ChunkBytes) / b.Frame.Seconds() / 1e3
	return fmt.Sprintf("a cell of %g Mbit/s, a stream of %.0f kbit/s, clusters of %.3g and %s that lose %s",
		float64(b.Cell)/1e6, kilobits, size, links, lose)
}

func baselinesTable(found *results.Baselines) [][]string {
	cell := func(n *float64) string {
		if n == nil {
			return ""
		}
		return folder.Cells(*n)[0]
	}
	rows := [][]string{{
		"scheme", "send", "b2d_per_block", "delivery_ratio", "ci95", "chunks_per_decoded_block", "sharing_gain",
		"viewers", "computed", "reason", "send_at_least",
	}}
	for _, name := range found.Order {
		s, viewers := found.Schemes[name], ""
		if s.Viewers != nil {
			viewers = fmt.Sprint(*s.Viewers)
		}
		rows = append(rows, []string{
			name, cell(s.Send), cell(&s.B2DPerBlock), cell(&s.DeliveryRatio), cell(s.CI95), cell(s.ChunksPerDecodedBlock),
			cell(s.SharingGain), viewers, fmt.Sprint(s.Computed), s.Reason, cell(s.SendAtLeast),
		})
	}
	return rows
}
