package report

import (
	"errors"
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/d2dlab/d2dlab/results"
)

// palette is Okabe and Ito's, which stays distinct under all common colour
// blindness. Lines differ in their dashes and marks too.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255}, {240, 228, 66, 255},
}

var (
	dashes = [][]vg.Length{nil, {5, 2}, {1.5, 1.5}, {6, 2, 1.5, 2}, {9, 3}, {3, 4}, {1, 3.5}, {9, 2, 1.5, 2, 1.5, 2}}
	marks  = []draw.GlyphDrawer{
		draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.CrossGlyph{},
		draw.RingGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{},
	}
	grey = color.Gray{Y: 110}
)

const markRadius vg.Length = 2.6

// ramp runs from dark to light, so that areas side by side stay distinct in grey.
var ramp = []color.RGBA{
	{0, 34, 78, 255}, {0, 114, 178, 255}, {213, 94, 0, 255}, {86, 180, 233, 255}, {240, 190, 90, 255},
	{225, 225, 225, 255}, {255, 255, 255, 255}, {120, 60, 130, 255},
}

// chart is one plot, with its key in rows below it, where it covers no data.
type chart struct {
	*plot.Plot
	name, caption string
	keys          []key
	tips          []tip
	// wide takes the whole width of a page.
	wide bool
	err  error
}

// tip is what a page shows while the pointer is over an area, which is in data coordinates.
type tip struct {
	left, right, bottom, top float64
	text                     string
}

func (c *chart) tipAt(p results.XY, text string) {
	c.tips = append(c.tips, tip{p[0], p[0], p[1], p[1], text})
}

// tipsAlong gives some of a curve's points a tip.
func (c *chart) tipsAlong(points []results.XY, text func(results.XY) string) {
	const most = 80
	for i := 0; i < len(points); i += len(points)/most + 1 {
		c.tipAt(points[i], text(points[i]))
	}
}

type key struct {
	label  string
	thumbs []plot.Thumbnailer
}

func newChart(name, caption, x, y string) *chart {
	c := &chart{Plot: plot.New(), name: name, caption: caption}
	c.X.Label.Text, c.Y.Label.Text = x, y
	for _, axis := range []*plot.Axis{&c.X, &c.Y} {
		axis.Tick.Marker = plot.TickerFunc(roundTicks)
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{Y: 228}
	c.Add(grid)
	return c
}

// roundTicks marks multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) []plot.Tick {
	rough := (high - low) / 6
	power := math.Floor(math.Log10(rough))
	step := math.Pow(10, power)
	for _, factor := range []float64{1, 2, 5, 10} {
		if step*factor >= rough {
			step *= factor
			break
		}
	}
	var ticks []plot.Tick
	for i := range 8 {
		value := (math.Ceil(low/step) + float64(i)) * step
		if !(value <= high+step*1e-9) {
			break
		}
		label := strconv.FormatFloat(value+0, 'f', max(int(-math.Floor(math.Log10(step)+1e-9)), 0), 64)
		if math.Abs(value) >= 1e7 {
			label = strconv.FormatFloat(value, 'g', 5, 64)
		}
		ticks = append(ticks, plot.Tick{Value: min(value, high), Label: label})
	}
	return ticks
}

func (c *chart) key(label string, thumbs ...plot.Thumbnailer) {
	if label != "" {
		c.keys = append(c.keys, key{shorten(label, 60), thumbs})
	}
}

func shorten(label string, most int) string {
	if runes := []rune(label); len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return label
}

func xys(points []results.XY) plotter.XYs {
	out := make(plotter.XYs, len(points))
	for i, p := range points {
		out[i].X, out[i].Y = p[0], p[1]
	}
	return out
}

// line draws the series with an index, which picks its look.
func (c *chart) line(series int, points []results.XY) *plotter.Line {
	l, err := plotter.NewLine(xys(points))
	if err != nil || len(points) == 0 {
		c.err = errors.Join(c.err, err)
		return &plotter.Line{}
	}
	l.Color, l.Dashes, l.Width = palette[series%len(palette)], dashes[series%len(dashes)], 1.3
	c.Add(l)
	return l
}

func (c *chart) dots(series int, points []results.XY) *plotter.Scatter {
	s := &plotter.Scatter{
		XYs: xys(points), GlyphStyle: draw.GlyphStyle{
			Color: palette[series%len(palette)], Radius: markRadius, Shape: marks[series%len(marks)],
		},
	}
	c.Add(s)
	return s
}

// box is a filled rectangle in data coordinates.
func (c *chart) box(left, right, bottom, top float64, fill color.Color, text string) *plotter.Polygon {
	c.tips = append(c.tips, tip{left, right, bottom, top, text})
	p := &plotter.Polygon{XYs: []plotter.XYs{{{X: left, Y: bottom}, {X: right, Y: bottom},
		{X: right, Y: top}, {X: left, Y: top}}}, Color: fill}
	c.Add(p)
	return p
}

// categories names the whole numbers of an axis, from 0.
func categories(axis *plot.Axis, names []string) {
	var ticks []plot.Tick
	for i, name := range names {
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: shorten(name, 28)})
	}
	axis.Tick.Marker, axis.Min, axis.Max = plot.ConstantTicks(ticks), -0.5, float64(len(names))-0.5
}

// target draws one across the whole plot.
func (c *chart) target(share float64) { c.level(100*share, "target, "+goal(share)) }

// level draws a dashed line at a height.
func (c *chart) level(y float64, label string) {
	line := plotter.NewFunction(func(float64) float64 { return y })
	line.Color, line.Width, line.Dashes = color.Black, 0.7, []vg.Length{3, 2}
	c.Add(line)
	c.Y.Min, c.Y.Max = min(c.Y.Min, y), max(c.Y.Max, y)
	c.key(label, line)
}

// pad keeps the data off the edges.
func pad(axis *plot.Axis) {
	margin := (axis.Max - axis.Min) / 25
	axis.Min, axis.Max = axis.Min-margin, axis.Max+margin
}

// marker is a vertical line with a number at its top.
type marker struct {
	x     float64
	label string
}

func (m marker) Plot(canvas draw.Canvas, p *plot.Plot) {
	toX, _ := p.Transforms(&canvas)
	style := p.X.Tick.Label
	style.YAlign = draw.YBottom
	canvas.StrokeLine2(draw.LineStyle{Color: palette[1], Width: 0.9}, toX(m.x), canvas.Min.Y, toX(m.x), canvas.Max.Y)
	canvas.FillText(style, vg.Point{X: toX(m.x), Y: canvas.Max.Y}, m.label)
}

// Thumbnail shows the marker's label in a key.
func (m marker) Thumbnail(canvas *draw.Canvas) {
	x := (canvas.Min.X + canvas.Max.X) / 2
	canvas.StrokeLine2(draw.LineStyle{Color: palette[1], Width: 0.9}, x, canvas.Min.Y, x, canvas.Max.Y)
}
