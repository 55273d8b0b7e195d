package study

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/d2dlab/d2dlab/results"
)

// warningList merges the warnings of a sweep's runs that differ only in their numbers.
type warningList struct{ merged []*warning }

type warning struct {
	shape, first string
	varies       bool
	runs         int
	// values has, for each axis, those that the runs had.
	values [][]string
}

var numbers = regexp.MustCompile(`\b\d[\d.]*`)

func (l *warningList) add(text string, values []string) {
	shape := numbers.ReplaceAllString(text, "")
	at := slices.IndexFunc(l.merged, func(w *warning) bool { return w.shape == shape })
	if at < 0 {
		at, l.merged = len(l.merged),
			append(l.merged, &warning{shape: shape, first: text, values: make([][]string, len(values))})
	}
	w := l.merged[at]
	w.runs, w.varies = w.runs+1, w.varies || text != w.first
	for i, value := range values {
		if !slices.Contains(w.values[i], value) {
			w.values[i] = append(w.values[i], value)
		}
	}
}

// describe passes on the first few, since sweep.csv has them all, and names the settings that their runs share.
func (l *warningList) describe(axes []results.Axis, runs int) []string {
	const shown = 5
	list := []string{}
	for _, w := range l.merged[:min(len(l.merged), shown)] {
		text := fmt.Sprintf("in %d of %d runs", min(w.runs, runs), runs)
		for i, values := range w.values {
			if len(values) < len(axes[i].Values) {
				text += ", with " + axes[i].Key + "=" + strings.Join(values, " or ")
			}
		}
		text += ": " + w.first
		if w.varies {
			text += " (the numbers differ from run to run)"
		}
		list = append(list, text)
	}
	if more := len(l.merged) - shown; more > 0 {
		list = append(list, fmt.Sprintf("and %d more, in the note column of sweep.csv", more))
	}
	return list
}
