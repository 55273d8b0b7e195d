package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/d2dlab/d2dlab/internal/output/folder"
	"github.com/d2dlab/d2dlab/results"
)

// OfDiff describes what differs between two results.
func OfDiff(d *results.Diff) *Sheet {
	s := &Sheet{
		Title: title(d.Command, "", "A is "+d.A, "B is "+d.B), Verdict: diffVerdict(d), Good: d.Same,
		Warnings: d.Warnings, Notes: d.Notes,
	}
	s.Tables = slices.Concat(
		changesTable("Settings that differ", d.Settings), changesTable("Input files that differ", d.Files),
		partingTable(d.Parting), changesTable("Figures that differ", d.Figures),
		changesTable("These differ too, but are ignored", d.Uncounted))
	return s
}

func diffVerdict(d *results.Diff) string {
	p := d.Parting
	switch {
	case d.Same:
		return "The two results are the same."
	case p == nil && len(d.Figures) == 0:
		return "The settings differ, but no figure does."
	case p == nil:
		return "The results differ in " + count(len(d.Figures), "figure") + "."
	case p.File == folder.Frames:
		return "The runs first differ in frame " + earlier(p, "frame")["frame"] + "."
	case p.File == folder.Capture:
		first := earlier(p, "seconds")
		return fmt.Sprintf("The runs first differ at packet %d, on %s, %s s after the first packet.", p.Number, first["link"], first["seconds"])
	}
	return fmt.Sprintf("The sweeps first differ at run %d.", p.Number)
}

// earlier is the one of the two rows that has the lower number in a column.
func earlier(p *results.Parting, column string) map[string]string {
	a, errA := strconv.ParseFloat(p.A[column], 64)
	b, errB := strconv.ParseFloat(p.B[column], 64)
	if errA != nil || errB == nil && b < a {
		return p.B
	}
	return p.A
}

func partingTable(p *results.Parting) []Table {
	if p == nil {
		return nil
	}
	what := either(p.File == folder.Capture, "Packet", "Row")
	t := Table{fmt.Sprintf("%s %d of %s:", what, p.Number, p.File), [][]string{{"", "A", "B"}}}
	cell := func(row map[string]string, column string) string { return either(row == nil, "has ended", row[column]) }
	// The first columns say where it is.
	const placing = 3
	for i, column := range p.Columns {
		if i < placing || p.A != nil && p.B != nil && p.A[column] != p.B[column] {
			t.Rows = append(t.Rows, []string{column, shownValue(new(cell(p.A, column))), shownValue(new(cell(p.B, column)))})
		}
	}
	return []Table{t}
}

func changesTable(caption string, changes []results.Change) []Table {
	const most = 12
	if len(changes) == 0 {
		return nil
	}
	if len(changes) > most {
		caption += fmt.Sprintf(" (%d of %d; --json has them all)", most, len(changes))
	}
	t := Table{caption + ":", [][]string{{"", "A", "B", "B minus A"}}}
	for _, c := range changes[:min(len(changes), most)] {
		row := []string{c.Key, shownValue(c.A), shownValue(c.B), ""}
		if c.By != nil {
			row = []string{c.Key, shownNumber(*c.A), shownNumber(*c.B), either(*c.By > 0, "+", "") + significant(*c.By, 3)}
		}
		t.Rows = append(t.Rows, row)
	}
	return []Table{t.withoutZeros(3)}
}

func shownNumber(text string) string {
	x, _ := strconv.ParseFloat(text, 64) // It has a difference.
	return significant(x, 6)
}

func shownValue(value *string) string {
	const digestLength, longest = 64, 60
	text := *cmp.Or(value, new("none"))
	if len(text) == digestLength && strings.Trim(text, "0123456789abcdef") == "" {
		return text[:12]
	}
	return shorten(strings.Join(strings.Fields(text), " "), longest)
}
