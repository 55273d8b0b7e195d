package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/internal/input/textfile"
	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/results"
)

// OfExecution describes how a user's commands fared.
func OfExecution(e *results.Execution) *Sheet {
	s := &Sheet{
		Title: title(e.Command, e.Name, count(len(e.Hosts)-1, "device"), fixed(e.Seconds, 1)+" s",
			cmp.Or(e.Clock, "real")+" clock on "+e.Link),
		Warnings: e.Warnings,
	}
	s.takeNotes(e.Notes, e.KeyNotes)
	s.Verdict, s.Good = executionVerdict(e)
	s.Facts = OwnFacts(e)
	if e.SlowestSeconds != nil {
		for _, f := range figure.OfPrograms {
			if value := *f.OfExecution(e); f.Unit != "" || value > 0 {
				s.fact(f.Label, withUnit(value, f.Unit), either(f.Unit == figure.Bytes, "to all devices together", ""))
			}
		}
	}
	s.cellFact(e.CellLoad)
	if len(e.Bounds)+len(e.Unchecked) > 0 {
		s.Tables = append(s.Tables, boundsTable(e))
	}
	s.Tables = append(s.Tables, hostsTable(e, 20))
	for _, h := range e.Hosts[:min(len(e.Hosts), 2)] {
		if h.Command != "" {
			s.Excerpts = append(s.Excerpts, Excerpt{either(h.Name == "server", "The server ran:", "Each device ran:"), h.Command})
		}
	}
	if e.Digest != nil {
		s.Footnote = fmt.Sprintf("digest %.12s · %s", *e.Digest, e.Kernel)
	}
	s.Notes = append(s.Notes, "The commands' output is in the result's logs folder.")
	return s
}

func executionVerdict(e *results.Execution) (verdict string, good bool) {
	failed, unfinished := 0, 0
	for i, h := range e.Hosts {
		if h.Failed() {
			failed++
		} else if i > 0 && h.Stopped == "end" {
			unfinished++
		}
	}
	switch {
	case !e.Complete:
		return "Interrupted.", false
	case failed > 0:
		verdict = count(failed, "command") + " failed."
	case MalformedFigures(e) != "":
		verdict = "A command's figures could not be read."
	case e.MissedFrames > 0:
		verdict = "The links cannot be trusted: " + Overload(e) + "."
	case len(e.Missed) > 0:
		verdict = "An expected bound was missed: " + strings.Join(e.Missed, "; ") + "."
	case len(e.Bounds) > 0:
		held := either(len(e.Bounds) == 1, "its bound holds.", fmt.Sprint(len(e.Bounds), " bounds hold."))
		verdict, good = "No command failed, and "+held, true
	default:
		verdict, good = "No command failed.", true
	}
	if unfinished > 0 {
		verdict += " " + count(unfinished, "device") + " did not finish before the frames ran out."
	}
	return verdict + notChecked(e.Command, e.Unchecked) + fullCell(e.CellLoad), good && unfinished+len(e.Unchecked) == 0
}

// notChecked is a sentence for a verdict, or nothing.
func notChecked(command string, bounds []string) string {
	if len(bounds) == 0 {
		return ""
	}
	return " These bounds were not checked, since " + command + " has no such figure: " + inAList(bounds) + "."
}

// withUnit shows a figure of a user's programs.
func withUnit(value float64, unit figure.Unit) string {
	switch {
	case unit == figure.Seconds:
		return fixed(value, 2) + " s"
	case unit != figure.Bytes:
		return chunks(value)
	case value >= 1e9:
		return amount(value/1e9) + " GB"
	case value >= 1e6:
		return amount(value/1e6) + " MB"
	case value >= 1e3:
		return amount(value/1e3) + " kB"
	}
	return fixed(value, 0) + " B"
}

func boundsTable(e *results.Execution) Table {
	t := Table{"The bounds under expect:", [][]string{{"bound", "outcome", "measured", "at least", "at most"}}}
	for _, bound := range e.Bounds {
		f, ours := figure.Find(figure.OfPrograms, bound.Key)
		if !ours {
			f = figure.Own(figure.OwnName(bound.Key))
		}
		end := func(n *float64) string {
			if n == nil {
				return ""
			}
			return ofProgram(f, *n)
		}
		t.Rows = append(t.Rows, []string{
			bound.Key, either(bound.Holds, "holds", "MISSED"), either(bound.Unreported, "not reported", end(&bound.Value)),
			end(bound.Min), end(bound.Max),
		})
	}
	for _, key := range e.Unchecked {
		t.Rows = append(t.Rows, []string{key, "not checked", "", "", ""})
	}
	return t
}

// hostsTable shows so many at most, with those first that failed or did not finish.
func hostsTable(e *results.Execution, shown int) Table {
	var first, others [][]string
	for i, h := range e.Hosts {
		row := []string{
			h.Name, Ending(&h), fixed(h.Seconds, 2), fmt.Sprint(h.B2DBytes), fmt.Sprint(h.D2DBytes), fmt.Sprint(h.B2DDropped),
			fmt.Sprint(h.UplinkDropped), fmt.Sprint(h.D2DDropped), fixed(1000*h.LongestWaitSeconds, 1),
		}
		if h.Failed() || i > 0 && h.Stopped == "end" {
			first = append(first, row)
		} else {
			others = append(others, row)
		}
	}
	rows := slices.Concat([][]string{{
		"host", "outcome", "seconds", "bytes by B2D", "bytes by D2D",
		"B2D drops", "uplink drops", "D2D drops", "longest wait (ms)",
	}}, first, others)
	caption := "What each host received, the server by the uplinks" + either(len(e.Hosts) > shown, " (summary.json has them all):", ":")
	return Table{caption, rows[:min(len(rows), shown+1)]}.withoutZeros(5)
}

// ExecutionLayout puts the logs of failures and the plots before the long table of hosts.
func ExecutionLayout(e *results.Execution, plots *results.Plots) []*Section {
	const mostLogs, mostHosts = 20, 1000
	top := &Section{Sheet: OfExecution(e)}
	top.Tables = top.Tables[:len(top.Tables)-1]
	failures := newSection("Commands that failed or did not finish")
	traffic, hosts := newSection("Traffic"), newSection("Hosts")
	for i, h := range e.Hosts {
		if (h.Failed() || i > 0 && h.Stopped == "end") && len(failures.Excerpts) < mostLogs {
			failures.Excerpts = append(failures.Excerpts,
				Excerpt{h.Name + ", " + Ending(&h) + ". Its log ends:", cmp.Or(textfile.LastLines(h.Output), "(nothing)")})
		}
	}
	traffic.charts = append(trafficCharts(plots), cellChart(plots.CellLoad))
	hosts.Tables, hosts.Sortable = append(ownTable(e, mostHosts), hostsTable(e, mostHosts)), true
	return []*Section{top, failures, traffic, hosts}
}

// Ending says how a host's command ended.
func Ending(h *results.Host) string {
	if h.Exit != nil {
		return fmt.Sprint("exit ", *h.Exit)
	}
	return map[string]string{
		"": "no command", "leave": "left", "kill": "killed", "end": "stopped at the end", "until": "stopped as planned",
	}[h.Stopped]
}

// Failure names a host whose command failed, with the end of its log.
func Failure(h *results.Host) string {
	tail := textfile.LastLines(h.Output)
	if tail == "" {
		return fmt.Sprintf("%s ended with %s, and printed nothing", h.Name, Ending(h))
	}
	return fmt.Sprintf("%s ended with %s. Its log ends:\n  %s", h.Name, Ending(h), strings.ReplaceAll(tail, "\n", "\n  "))
}

// Overload explains missed frames.
func Overload(e *results.Execution) string {
	return fmt.Sprintf("%d packets came faster than they could be carried and counted; send less, or set b2d.rate",
		e.MissedFrames)
}
