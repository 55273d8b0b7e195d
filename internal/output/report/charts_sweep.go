package report

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/plot"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/internal/measure/figure"
	"github.com/d2dlab/d2dlab/results"
)

// Axes is a plot that a user asks for. X is a varied key or a figure, and Y a figure. Either may be empty.
type Axes struct{ X, Y string }

func axisLabel(f figure.Figure) string {
	units := map[figure.Unit]string{figure.Bytes: " (MB)", figure.Seconds: " (s)"}
	return cmp.Or(f.Label, f.Key) + either(f.Share, " (%)", units[f.Unit])
}

func scaleOf(f figure.Figure) float64 {
	if f.Share {
		return 100
	}
	if f.Unit == figure.Bytes {
		return 1e-6
	}
	return 1
}

// askedChart draws the plot that a user asks for. It is nil if they ask for none.
func askedChart(found *results.Sweep, axes Axes) (*chart, error) {
	if axes == (Axes{}) {
		return nil, nil
	}
	if len(found.Vary) == 0 || len(found.Points) == 0 {
		return nil, errors.New("--x and --y need a sweep that varies a key, and has finished a run")
	}
	figures := measuredFigures(found)
	axes = Axes{X: figure.KeyOf(figures, axes.X), Y: figure.KeyOf(figures, axes.Y)}
	var figureKeys, varied []string
	for _, f := range figures {
		figureKeys = append(figureKeys, f.Key)
	}
	for _, axis := range found.Vary {
		varied = append(varied, axis.Key)
	}
	y := slices.Index(figureKeys, cmp.Or(axes.Y, sweepFigures(found)[0].Key))
	if y < 0 {
		return nil, fmt.Errorf("--y %s is no figure of this sweep; %s", axes.Y, fault.Suggest(axes.Y, figureKeys))
	}
	x := usualAbscissa(found)
	switch {
	case slices.Contains(varied, axes.X):
		x = byAxis(found, slices.Index(varied, axes.X))
	case slices.Contains(figureKeys, axes.X):
		x = byFigure(found, figures[slices.Index(figureKeys, axes.X)])
	case axes.X != "":
		return nil, fmt.Errorf("--x %s is no varied key or figure of this sweep; %s",
			axes.X, fault.Suggest(axes.X, slices.Concat(varied, figureKeys)))
	}
	c := sweepChart(found, x, figures[y])
	c.name = fileName(plotName(figures[y]) + " by " + cmp.Or(axes.X, found.Vary[x.along].Key))
	return c, nil
}

var plainOwnKey = regexp.MustCompile(`^figures\.([a-z0-9]+_){0,5}[a-z0-9]+$`)

// plotName keeps apart the names of a user's figures that would give one file.
func plotName(f figure.Figure) string {
	if !f.IsOwn() || plainOwnKey.MatchString(f.Key) && len(f.Key) <= 40 {
		return f.Key
	}
	return fmt.Sprintf("figures %08x %s", crc32.ChecksumIEEE([]byte(f.Key)), f.Label)
}

var notInFileNames = regexp.MustCompile(`[^\pL\pN]+`)

func fileName(words string) string { return shorten(notInFileNames.ReplaceAllString(words, "-"), 60) }

// measuredFigures lists those that some point has.
func measuredFigures(found *results.Sweep) []figure.Figure {
	table := figure.OfSweep(found)
	return slices.DeleteFunc(figure.In(table, figure.InPoints), func(f figure.Figure) bool {
		return !slices.ContainsFunc(found.Points, func(p results.Point) bool {
			_, measured := p.Figures[f.Key]
			return measured
		})
	})
}

// sweepCharts draws each main figure, with a curve for each combination of the axes that are not along x.
func sweepCharts(found *results.Sweep) (charts []*chart) {
	if len(found.Vary) == 0 || len(found.Points) == 0 {
		return nil
	}
	for i, shown := range sweepFigures(found) {
		first := found.Points[0].Figures[shown.Key].Mean
		// A figure that stays within its own noise is constant, and the table has it.
		varies := slices.ContainsFunc(found.Points, func(p results.Point) bool {
			e := p.Figures[shown.Key]
			return math.Abs(e.Mean-first) > halfWidth(e)
		})
		if varies || i == 0 {
			charts = append(charts, sweepChart(found, usualAbscissa(found), shown))
		}
		if i == 0 {
			charts = append(charts, sweepGroupCharts(found)...)
		}
	}
	return charts
}

func sweepChart(found *results.Sweep, x abscissa, shown figure.Figure) *chart {
	numeric := x.xs != nil || x.measured != nil
	caption := "The " + shown.Label + either(found.Seeds > 1,
		fmt.Sprintf(", with 95%% confidence intervals over %d seeds.", found.Seeds), ", from one seed.")
	c := newChart(fileName(plotName(shown)), caption, x.label, axisLabel(shown))
	if shown.Settles && slices.ContainsFunc(found.Points, func(p results.Point) bool { return unsettled(p.Settled) }) {
		c.Y.Label.Text += ", not settled"
	}
	labels, curves := sweepCurves(found, x, shown)
	if len(labels) > len(marks) {
		c.caption += fmt.Sprintf(" Only the first %d of %d curves are drawn.", len(marks), len(labels))
		labels = labels[:len(marks)]
	}
	// The lines keep their true places, or of two equal ones on a slope one would seem the higher.
	var drawn []*estimates
	var lines [][]results.XY
	for _, label := range labels {
		drawn = append(drawn, curves[label])
		lines = append(lines, slices.SortedFunc(slices.Values(curves[label].points), func(a, b results.XY) int {
			return slices.Compare(a[:], b[:])
		}))
	}
	if len(labels) > 1 && x.measured == nil {
		dodge(drawn)
		c.caption += " Marks at the same x stand side by side."
	}
	for i, label := range labels {
		thumbs := []plot.Thumbnailer{c.intervals(i, curves[label])}
		if numeric {
			thumbs = append(thumbs, c.line(i, lines[i]))
		}
		c.key(label, thumbs...)
	}
	target := found.Points[0].Target
	if strings.HasSuffix(shown.Key, "delivery_ratio") && !shown.IsOwn() && target > 0 &&
		!slices.ContainsFunc(found.Points, func(p results.Point) bool { return p.Target != target }) {
		c.target(target)
	}
	pad(&c.Y)
	if !numeric {
		c.nameX(found.Vary[x.along].Values)
		return c
	}
	pad(&c.X)
	fraction := func(x float64) bool { return x != math.Trunc(x) }
	if x.xs != nil && slices.Max(x.xs)-slices.Min(x.xs) >= 1 && !slices.ContainsFunc(x.xs, fraction) {
		c.X.Tick.Marker = plot.TickerFunc(wholeTicks)
	}
	return c
}

func sweepCurves(found *results.Sweep, x abscissa, shown figure.Figure) (labels []string, curves map[string]*estimates) {
	curves = map[string]*estimates{}
	for _, p := range found.Points {
		e, measured := p.Figures[shown.Key]
		if !measured || len(p.Values) != len(found.Vary) {
			continue
		}
		at, placed := x.of(found, p)
		if !placed {
			continue
		}
		label, ci95 := setting(found, p, x.along), halfWidth(e)
		if curves[label] == nil {
			labels, curves[label] = append(labels, label), &estimates{}
		}
		curves[label].add(at, scaleOf(shown)*e.Mean, scaleOf(shown)*ci95, setting(found, p, -1)+": "+estimateAt(shown, p))
	}
	return labels, curves
}
