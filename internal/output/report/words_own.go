package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/results"
)

// significant shows at least so many digits of a figure whose size is not known beforehand.
func significant(x float64, digits int) string {
	if size := math.Abs(x); size >= math.Pow10(digits-1) && size < 1e15 {
		return fixed(x, 0)
	}
	return strconv.FormatFloat(x, 'g', digits, 64)
}

// withInterval shows two digits of the interval, and the mean to the same place.
func withInterval(mean, ci95 float64) string {
	const mostDecimals = 6
	decimals := 1 - math.Floor(math.Log10(ci95))
	if decimals > mostDecimals || math.Abs(mean) >= 1e15 {
		return significant(mean, 4) + " ± " + significant(ci95, 2)
	}
	return fixed(mean, max(int(decimals), 0)) + " ± " + fixed(ci95, max(int(decimals), 0))
}

// ofProgram shows a figure of `exec`, which may be the user's own.
func ofProgram(f figure.Figure, value float64) string {
	if f.IsOwn() {
		return significant(value, 4)
	}
	return withUnit(value, f.Unit)
}

// OwnFacts has the mean of each figure that the commands reported, and over whom.
func OwnFacts(e *results.Execution) (facts []Fact) {
	for _, name := range figure.OwnNames(e.Figures) {
		r, over := figure.ReportersOf(e, name), "from the server"
		if r.Devices > 0 {
			over = "mean of " + either(r.Server, "the server and ", "") +
				either(r.Devices < r.Among, fmt.Sprint(r.Devices, " of the "), "") + count(r.Among, "device")
		}
		facts = append(facts, Fact{name, significant(e.Figures[name], 4), over})
	}
	return facts
}

// Unreported has a warning if only some devices reported a figure, since those that did not may have fared worst.
func Unreported(e *results.Execution) []string {
	var fewest figure.Reporters
	var names []string
	for _, name := range figure.OwnNames(e.Figures) {
		r := figure.ReportersOf(e, name)
		if r.Devices == 0 || r.Devices == r.Among || names != nil && r.Devices > fewest.Devices {
			continue
		}
		if r.Devices < fewest.Devices {
			names = nil
		}
		fewest, names = r, append(names, name)
	}
	if names == nil {
		return nil
	}
	const named = 3
	if len(names) > named {
		names = append(names[:named], "more")
	}
	return []string{fmt.Sprintf("only %d of %d devices reported %s, so the mean leaves out how the others fared",
		fewest.Devices, fewest.Among, inAList(names))}
}

// MalformedFigures names the first host whose figures could not be read, or is empty.
func MalformedFigures(e *results.Execution) string {
	at := slices.IndexFunc(e.Hosts, func(h results.Host) bool { return h.FiguresError != "" })
	if at < 0 {
		return ""
	}
	h := e.Hosts[at]
	fix := `write one flat object of names and numbers, such as {"delivery_ratio": 0.97}`
	if h.Stopped != "" {
		fix += ", and as it may be stopped meanwhile, write it under another name first"
	}
	return fmt.Sprintf("the %s of %s cannot be read: %s; %s", figure.OwnFile, h.Name, h.FiguresError, fix)
}

// ownTable has each host's figures, as far as there is room.
func ownTable(e *results.Execution, shown int) []Table {
	names := figure.OwnNames(e.Figures)
	if len(names) == 0 {
		return nil
	}
	names = names[:min(len(names), mostOwnFigures)]
	t := Table{"What each host reported (summary.json has it all):", [][]string{append([]string{"host"}, names...)}}
	for _, h := range e.Hosts[:min(len(e.Hosts), shown)] {
		row := []string{h.Name}
		for _, name := range names {
			value, reported := figure.ReportedBy(&h)[name]
			row = append(row, either(reported, significant(value, 4), ""))
		}
		t.Rows = append(t.Rows, row)
	}
	return []Table{t}
}
