package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/results"
)

// OfSweep describes a sweep, with its first points.
func OfSweep(f *results.Sweep) *Sheet {
	s := &Sheet{
		Title: title(f.Command, f.Name, count(f.Runs, "run"), count(f.Seeds, "seed"), f.Engine), Warnings: f.Warnings,
		Good: f.Complete && f.Missed == 0,
	}
	progress := fmt.Sprintf("%d of %s finished", f.Finished, count(f.Runs, "run"))
	for _, part := range []struct {
		n    int
		what string
	}{{f.Reused, "were already there"}, {f.Failed, "failed"}, {f.Missed, "missed a bound"}} {
		if part.n > 0 {
			progress += fmt.Sprintf(", %d %s", part.n, part.what)
		}
	}
	s.takeNotes(f.Notes, f.KeyNotes)
	s.Verdict = finding(f) + notChecked(f.Engine, f.Unchecked)
	if s.Good {
		s.Footnote = progress
	} else {
		s.Verdict = strings.TrimSpace(progress + ". " + s.Verdict)
	}
	if len(f.Points) > 0 {
		s.Tables = append([]Table{pointsTable(f)}, sweepGroupTable(f)...)
	}
	if len(f.Figures) > mostOwnFigures {
		s.Notes = append(s.Notes, fmt.Sprintf("points.csv has all %d of your figures.", len(f.Figures)))
	}
	if slices.ContainsFunc(f.Points, func(p results.Point) bool { return unsettled(p.Settled) }) {
		s.noteUnsettled("costs and transfers", f.ToSettle)
	}
	return s
}

func delivery(p results.Point) float64 { return p.Figures["delivery_ratio"].Mean }

// finding gives the range of the delivery ratio, and how often it meets the target.
func finding(f *results.Sweep) string {
	if len(f.Points) == 0 {
		return ""
	}
	if f.Engine == "exec" {
		return programsFinding(f)
	}
	met, unclear, onAverage := 0, 0, 0
	for _, p := range f.Points {
		switch {
		case math.Abs(delivery(p)-p.Target) < halfWidth(p.Figures["delivery_ratio"]):
			unclear++
		case delivery(p) < p.Target:
		case aGroupMisses(f, p):
			onAverage++
		default:
			met++
		}
	}
	byDelivery := func(a, b results.Point) int { return cmp.Compare(delivery(a), delivery(b)) }
	least, most := slices.MinFunc(f.Points, byDelivery), slices.MaxFunc(f.Points, byDelivery)
	text := fmt.Sprintf("Delivery ranges from %s (%s) to %s (%s).",
		percent(delivery(least)), setting(f, least, -1), percent(delivery(most)), setting(f, most, -1))
	if delivery(least) == delivery(most) {
		text = "Delivery is " + percent(delivery(least)) + either(len(f.Points) > 1, " at every point.", ".")
	}
	switch {
	case least.Target == 0:
		return text
	case len(f.Points) == 1 && onAverage > 0:
		return text + " The mean meets the target, but a group misses it."
	case len(f.Points) == 1:
		return text + " The target is " + either(unclear > 0, "within its interval.", either(met > 0, "met.", "missed."))
	}
	return text + fmt.Sprintf(" The target is met at %d of %s", met, count(len(f.Points), "point")) +
		either(unclear > 0, fmt.Sprintf(", and too close to call at %d more.", unclear), ".") +
		either(onAverage > 0, fmt.Sprintf(" At %d other points the mean meets it, but a group does not.", onAverage), "")
}

// halfWidth is 0 for the figure of a single seed.
func halfWidth(e results.PointEstimate) float64 {
	if e.CI95 == nil {
		return 0
	}
	return *e.CI95
}

// programsFinding gives the range of the first figure, and tells of commands that did not finish.
func programsFinding(f *results.Sweep) string {
	first, text := sweepFigures(f)[0], ""
	value := func(p results.Point) float64 { return p.Figures[first.Key].Mean }
	byValue := func(a, b results.Point) int { return cmp.Compare(value(a), value(b)) }
	measured := slices.DeleteFunc(slices.Clone(f.Points), func(p results.Point) bool {
		_, has := p.Figures[first.Key]
		return !has
	})
	if len(measured) > 0 {
		least, most := slices.MinFunc(measured, byValue), slices.MaxFunc(measured, byValue)
		amounts := fmt.Sprintf("from %s (%s) to %s (%s)",
			ofProgram(first, value(least)), setting(f, least, -1), ofProgram(first, value(most)), setting(f, most, -1))
		if value(least) == value(most) {
			amounts = ofProgram(first, value(least))
		}
		text = either(first.IsOwn(), "Your "+first.Label+" is "+amounts+".", "The devices received "+amounts+" by B2D.")
	}
	if lacking := len(f.Points) - len(measured); lacking > 0 {
		text = strings.TrimSpace(text + " At " + count(lacking, "point") + " some runs did not report " + first.Label + ".")
	}
	finished := func(p results.Point) bool { return p.Figures["unfinished"].Mean == 0 }
	if unfinished := slices.DeleteFunc(slices.Clone(f.Points), finished); len(unfinished) > 0 {
		text += " At " + count(len(unfinished), "point") + " a device did not finish before the frames ran out."
	}
	return text
}

func inWords(key string) string { return cmp.Or(keyWords[key], key) }

// setting puts a point's values into words, leaving out the axis with the index but.
func setting(f *results.Sweep, p results.Point, but int) string {
	var parts []string
	for i, value := range p.Values[:min(len(p.Values), len(f.Vary))] {
		if key := f.Vary[i].Key; i != but {
			parts = append(parts, either(key == "d2d.allocator", "", inWords(key)+" ")+value)
		}
	}
	return strings.Join(parts, ", ")
}

// mostOwnFigures is how many of a user's figures a table has room for.
const mostOwnFigures = 8

// sweepFigures lists those that a sweep shows unasked.
func sweepFigures(f *results.Sweep) []figure.Figure {
	shown := &results.Sweep{Engine: f.Engine, Figures: f.Figures[:min(len(f.Figures), mostOwnFigures)]}
	return figure.HeadlinesFirst(figure.In(figure.OfSweep(shown), figure.InPlots))
}

// mostPoints is how many rows a table of a sweep has.
const mostPoints = 50

func axisWords(f *results.Sweep) (words []string) {
	for _, axis := range f.Vary {
		words = append(words, inWords(axis.Key))
	}
	return words
}

func pointsTable(f *results.Sweep) Table {
	t := Table{either(len(f.Points) > mostPoints, fmt.Sprintf("The first %d points; points.csv has them all:", mostPoints),
		"Means with 95% confidence intervals:"), [][]string{append(axisWords(f), "seeds")}}
	noneSettled := !slices.ContainsFunc(f.Points, func(p results.Point) bool { return !unsettled(p.Settled) })
	for _, shown := range sweepFigures(f) {
		t.Rows[0] = append(t.Rows[0], shown.Label+either(shown.Settles && noneSettled, star, ""))
	}
	for _, p := range f.Points[:min(len(f.Points), mostPoints)] {
		row := append(append(p.Values[:0:0], p.Values...), fmt.Sprint(p.Seeds))
		for _, shown := range sweepFigures(f) {
			row = append(row, estimateAt(shown, p)+either(shown.Settles && !noneSettled, unsettledMark(p.Settled), ""))
		}
		if len(row) == len(t.Rows[0]) {
			t.Rows = append(t.Rows, row)
		}
	}
	return t.withoutZeros(len(f.Vary) + 1 + min(len(f.Figures), mostOwnFigures))
}
