package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/d2dlab/d2dlab/results"
)

// schemeWords says what each scheme of the baselines is.
var schemeWords = map[string]string{
	"scenario":           "as you set it",
	"alone":              "no sharing",
	"uncoded":            "sharing, without coding",
	"binary":             "sharing, coded over GF(2)",
	"coded":              "sharing, coded over GF(256)",
	"retransmit":         "no sharing, losses resent (computed)",
	"multicast":          "one stream for all (computed)",
	"sharing_retransmit": "sharing, losses resent (computed)",
}

// OfBaselines describes what each way to stream costs.
func OfBaselines(f *results.Baselines) *Sheet {
	s := &Sheet{
		Title:   title(f.Command, f.Name, count(f.Seeds, "seed"), chunks(f.MeanDevices)+" devices at a time"),
		Verdict: baselinesVerdict(f), Good: f.Schemes["coded"].Send != nil, Warnings: f.Warnings,
		Tables:   append([]Table{schemeTable(f)}, schemeGroupTable(f, "alone", "coded")...),
		KeyNotes: worseOff(f),
		Notes:    []string{"The computed schemes are best cases, which need feedback from every phone or multicast from the operator."},
	}
	s.fidelityOfRuns(f.Fidelity)
	s.takeNotes(f.Notes, f.KeyNotes)
	return s
}

// misses has a note on each scheme that does not meet the target.
func misses(f *results.Baselines) (notes []string) {
	for _, name := range f.Order {
		if scheme := f.Schemes[name]; scheme.Reason != "" {
			notes = append(notes, name+either(scheme.SendAtLeast != nil, " may miss", " misses")+" the target: "+scheme.Reason+".")
		}
	}
	return notes
}

// chunks shows a mean to two decimals at most.
func chunks(n float64) string {
	return strings.TrimSuffix(strings.TrimRight(fixed(n, 2), "0"), ".")
}

// between shows a number of chunks that the search could only narrow down.
func between(least, most float64) string {
	if chunks(least) == chunks(most) {
		return chunks(most)
	}
	return chunks(least) + either(most-least == 1, " or ", " to ") + chunks(most)
}

// needs is a scheme's chunks for each device and frame.
func needs(s results.Scheme) string {
	if s.Send == nil || s.SendAtLeast == nil {
		return chunks(s.B2DPerBlock)
	}
	// Groups that keep a number of their own take no part in the doubt.
	if s.B2DPerBlock != *s.Send && *s.SendAtLeast < *s.Send {
		return "at most " + chunks(s.B2DPerBlock)
	}
	return between(s.B2DPerBlock-(*s.Send-*s.SendAtLeast), s.B2DPerBlock)
}

func given(s results.Scheme) string { return either(s.Assumes != "", " (given "+s.Assumes+")", "") }

// metWord judges a scheme that was played by its whole interval, as the search does.
func metWord(s results.Scheme, target float64) string {
	switch {
	case s.DeliveryRatio-*s.CI95 >= target:
		return "met"
	case s.DeliveryRatio+*s.CI95 < target:
		return "missed"
	}
	return "too close"
}

func baselinesVerdict(f *results.Baselines) string {
	coded := f.Schemes["coded"]
	text := fmt.Sprintf("To deliver %s, %s phone needs %s cellular chunks a block with coded sharing",
		goal(f.Target), either(len(coded.Groups) > 0, "the average", "a"), needs(coded))
	switch {
	case coded.Send == nil && coded.SendAtLeast != nil:
		text = fmt.Sprintf("Coded sharing delivers %s at best, too close to %s to tell", percent(coded.DeliveryRatio), goal(f.Target))
	case coded.Send == nil:
		text = fmt.Sprintf("Coded sharing cannot deliver %s here, but only %s", goal(f.Target), percent(coded.DeliveryRatio))
	}
	var costs, failures []string
	for _, rival := range []struct{ name, how string }{
		{"uncoded", "with uncoded sharing"}, {"alone", "without sharing"}, {"multicast", "by multicast"},
		{"sharing_retransmit", "with sharing if the server resends each loss at once"},
	} {
		if scheme, entered := f.Schemes[rival.name]; scheme.Send != nil {
			costs = append(costs, needs(scheme)+" "+rival.how+given(scheme))
		} else if entered {
			failures = append(failures, percent(scheme.DeliveryRatio)+" "+rival.how)
		}
	}
	switch {
	case len(costs) > 0 && coded.Send != nil:
		text += ", against " + inAList(costs)
	case len(costs) > 0:
		text += "; the cellular chunks that a phone needs for a block are " + inAList(costs)
	}
	text += "."
	if len(failures) > 0 {
		text += " Others miss the target: at best they deliver " + inAList(failures) + "."
	}
	if own := f.Schemes["scenario"]; metWord(own, f.Target) == "met" && own.B2DPerBlock < 0.99*coded.B2DPerBlock {
		text += " Those send all phones equally many chunks; your scenario does not, and needs only " + chunks(own.B2DPerBlock) + "."
	}
	if missing := groupsBelow(coded, f.Target); coded.Send != nil && len(missing) > 0 {
		text += " Coded sharing meets the target only on average: " + inAList(missing) + "."
	}
	if alone := f.Schemes["alone"]; coded.Viewers != nil && alone.Viewers != nil {
		text += fmt.Sprintf(" The cell carries %s with coded sharing, and %d without sharing%s.",
			count(*coded.Viewers, "viewer"), *alone.Viewers, either(f.ViewersRestOn != "", ", given "+f.ViewersRestOn, ""))
	}
	return text
}

func groupsBelow(scheme results.Scheme, target float64) (missing []string) {
	for _, g := range scheme.Groups {
		if g.DeliveryRatio < target {
			missing = append(missing, g.Group+" gets "+percent(g.DeliveryRatio))
		}
	}
	return missing
}

func schemeTable(f *results.Baselines) Table {
	caption := "The cellular (B2D) chunks that each scheme sends a device for a block, with 95% confidence intervals"
	t := Table{caption + either(f.ViewersRestOn != "", ". Viewers is how many fit, given "+f.ViewersRestOn, "") + ":", [][]string{{
		"scheme", "how it streams", "B2D sent", "delivery ratio", "per block that arrives", "gain over alone", "viewers", "target",
	}}}
	for _, name := range f.Order {
		s := f.Schemes[name]
		delivered, perBlock, viewers := percent(s.DeliveryRatio), "none", either(s.AnyNumber, "any number", "")
		if s.CI95 != nil {
			delivered += " ± " + percent(*s.CI95)
		}
		if s.ChunksPerDecodedBlock != nil {
			perBlock = fixed(*s.ChunksPerDecodedBlock, 2)
		}
		if s.Viewers != nil {
			viewers = strconv.Itoa(*s.Viewers)
		}
		met := either(s.Send != nil, "met", either(s.SendAtLeast != nil, "too close", "missed"))
		if name == "scenario" {
			met = metWord(s, f.Target)
		}
		t.Rows = append(t.Rows, []string{
			name, schemeWords[name] + given(s), needs(s), delivered, perBlock, optionalPercent(s.SharingGain), viewers, met,
		})
	}
	return t.withoutZeros(6)
}

// schemeGroupTable gives none if all devices are in one group.
func schemeGroupTable(f *results.Baselines, schemes ...string) []Table {
	t := Table{"Each group, per device and frame:", [][]string{{
		"group", "scheme", "B2D sent", "broadcast", "delivery", "sharing gain",
	}}}
	for _, group := range f.Schemes["coded"].Groups {
		for _, name := range schemes {
			if g := groupIn(f.Schemes[name], group.Group); g != nil {
				t.Rows = append(t.Rows, []string{
					g.Group, name, chunks(g.B2DPerBlock), chunks(g.Broadcasts), percent(g.DeliveryRatio),
					optionalPercent(g.SharingGain),
				})
			}
		}
	}
	return t.unlessEmpty()
}

func groupIn(scheme results.Scheme, name string) *results.SchemeGroup {
	if at := slices.IndexFunc(scheme.Groups, func(g results.SchemeGroup) bool { return g.Group == name }); at >= 0 {
		return &scheme.Groups[at]
	}
	return nil
}

// worseOff tells of the groups that pay for the others.
func worseOff(f *results.Baselines) []string {
	var groups []string
	for _, g := range f.Schemes["coded"].Groups {
		alone := groupIn(f.Schemes["alone"], g.Group)
		if alone != nil && (g.B2DPerBlock > alone.B2DPerBlock || g.DeliveryRatio < min(f.Target, alone.DeliveryRatio)) {
			groups = append(groups, g.Group)
		}
	}
	if groups == nil {
		return nil
	}
	return []string{"Coded sharing costs these groups more traffic than no sharing, or makes them miss the target: " + inAList(groups) + "."}
}
