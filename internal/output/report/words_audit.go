package report

import (
	"fmt"
	"strings"

	"github.com/d2dlab/d2dlab/results"
)

// OfAudit describes an audit, with its worst case in full.
func OfAudit(f *results.Audit) *Sheet {
	s := &Sheet{
		Title: title(f.Command, f.Name, f.Rule+" rule", f.Allocator,
			count(f.States, "sampled cluster"), count(f.Seeds, "seed")+" or more"),
		Verdict: auditVerdict(f), Good: f.Truthful && len(f.Unjudged) == 0, Warnings: f.Warnings,
		Notes: []string{"Not tried: collusion, false identities, corrupt chunks, and cheats that adapt to what they hear."},
	}
	s.takeNotes(f.Notes, f.KeyNotes)
	if len(f.Played) > 0 {
		s.Tables = append(s.Tables, playedTable(f))
	}
	if unsettled(f.Settled) {
		s.noteUnsettled("the gains, which can look larger than they are,", f.ToSettle)
	}
	s.fact("lying pays in", percent(f.ShareGaining), "of the model's clusters: "+
		percent(f.ShareFalseDeficit)+" by a false deficit alone, "+percent(f.ShareHiddenChunks)+" by hiding chunks alone")
	s.fact("largest gain", amount(f.MaxGain), "by a false report in one frame of the model, in units of cost")
	s.fact("least transfer", amount(f.MinTransfer), "the smallest payment to any device in the model")
	s.fact("taking part pays", either(f.IndividuallyRational, "yes", "no"), stayingOut(f))
	if f.Worst == nil {
		return s
	}
	cluster := Table{
		fmt.Sprintf("The worst case, in which a block takes %d chunks and there are %d slots:",
			f.Worst.Chunks, f.Worst.Slots),
		[][]string{{"device", "chunks", "deficit", "order in a tie"}},
	}
	for i, state := range f.Worst.Cluster {
		cluster.Rows = append(cluster.Rows,
			[]string{fmt.Sprint(i + 1), fmt.Sprint(state.Chunks), fmt.Sprint(state.Deficit), fmt.Sprint(state.Lot)})
	}
	plays := Table{
		"Device 1's choice (net = cost now + cost later − transfer):",
		[][]string{{"", "report", "decodes", "new deficit", "cost now", "cost later", "transfer", "net"}},
	}
	for i, p := range []results.Play{f.Worst.Honest, f.Worst.Deviant} {
		told := "stays out"
		if p.Report != nil {
			told = fmt.Sprintf("%s, deficit %g", count(p.Report.Chunks, "chunk"), p.Report.Deficit)
		}
		plays.Rows = append(plays.Rows,
			[]string{
				either(i == 0, "honest", "lying"), told, either(p.Decodes, "yes", "no"), fmt.Sprint(p.Deficit), ratio(p.Cost),
				ratio(p.Own - p.Cost), ratio(p.Transfer), ratio(p.Net),
			})
	}
	s.Tables = append(s.Tables, cluster, plays)
	return s
}

func auditVerdict(f *results.Audit) string {
	var paying []string
	unseen := 0.0
	for _, p := range f.Played {
		unseen = max(unseen, p.Gain.Mean+p.Gain.CI95)
		if p.Pays {
			paying = append(paying, fmt.Sprintf("%s gains %s ± %s a frame",
				CheatName(p), fixed(p.Gain.Mean, 2), fixed(p.Gain.CI95, 2)))
		}
	}
	if f.ShareGaining > 0 {
		paying = append(paying, "a false report pays in "+percent(f.ShareGaining)+" of the model's clusters")
	}
	if f.ShareStayingOut > 0 {
		paying = append(paying, "staying out pays in "+percent(f.ShareStayingOut)+" of the model's clusters")
	}
	if f.FeeTooHigh {
		paying = append(paying, feeTooHigh)
	}
	if len(paying) > 0 {
		return "Cheating pays: " + strings.Join(paying, "; ") + "."
	}
	if len(f.Played) == 0 {
		return "No false report pays in the model. Some cheats pay only in simulation, which --seeds 0 leaves out."
	}
	if len(f.Unjudged) > 0 {
		return fmt.Sprintf("No cheat that was tried pays, but %d could not be tried.", len(f.Unjudged))
	}
	return fmt.Sprintf("No cheat that was tried pays%s, in the model or in simulation. A gain below %s a frame could have gone unseen.",
		either(f.Played[0].Group != "", " in any group", ""), fixed(unseen, 2))
}

const feeTooHigh = "some newcomers would rather only listen than pay the entry fee"

// stayingOut says for whom it pays not to take part.
func stayingOut(f *results.Audit) string {
	var ways []string
	if f.ShareStayingOut > 0 {
		ways = append(ways, "staying out pays in "+percent(f.ShareStayingOut)+" of the model's clusters")
	}
	for _, p := range f.Played {
		if p.Pays && p.Behaviour == "free-ride" {
			ways = append(ways, CheatName(p)+", which only listens, pays in simulation")
		}
	}
	if f.FeeTooHigh {
		ways = append(ways, feeTooHigh)
	}
	return strings.Join(ways, "; ")
}

// CheatName is a cheat with its group, if it has one.
func CheatName(p results.PlayedCheat) string {
	if p.Group == "" {
		return p.Behaviour
	}
	return p.Behaviour + " in the group " + p.Group
}

func playedTable(f *results.Audit) Table {
	t := Table{
		"In simulation, what one device gains in a frame by cheating among honest ones, with 95% confidence intervals:",
		[][]string{{"cheat", "group", "gain" + unsettledMark(f.Settled), "seeds", "pays"}},
	}
	for _, p := range f.Played {
		t.Rows = append(t.Rows, []string{
			p.Behaviour, p.Group, fixed(p.Gain.Mean, 2) + " ± " + fixed(p.Gain.CI95, 2),
			fmt.Sprint(p.Seeds), either(p.Pays, "yes", "no"),
		})
	}
	return t.withoutZeros(1)
}
