package report

import (
	"errors"
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/d2dlab/d2dlab/results"
)

// palette is Okabe and Ito's, which stays distinct under all common colour
// blindness. Lines differ in their dashes and marks too.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255}, {240, 228, 66, 255},
}

var (
	dashes = [][]vg.Length{nil, {5, 2}, {1.5, 1.5}, {6, 2, 1.5, 2}}
	marks  = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.CrossGlyph{}}
	grey   = color.Gray{Y: 110}
)

const (
	chartWidth, chartHeight = 380, 230
	textSize, keyHeight     = 11, 15
)

// chart is one plot, with its key in rows below it, where it covers no data.
type chart struct {
	*plot.Plot
	name, caption string
	keys          []key
	err           error
}

type key struct {
	label  string
	thumbs []plot.Thumbnailer
}

func sans(f *font.Font) { f.Variant, f.Size = "Sans", textSize }

func newChart(name, caption, x, y string) *chart {
	c := &chart{Plot: plot.New(), name: name, caption: caption}
	c.X.Label.Text, c.Y.Label.Text = x, y
	for _, axis := range []*plot.Axis{&c.X, &c.Y} {
		sans(&axis.Label.TextStyle.Font)
		sans(&axis.Tick.Label.Font)
		axis.Tick.Marker = plot.TickerFunc(roundTicks)
	}
	sans(&c.Legend.TextStyle.Font)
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
	s := &plotter.Scatter{XYs: xys(points), GlyphStyle: draw.GlyphStyle{Color: palette[series%len(palette)], Radius: 2.6, Shape: marks[series%len(marks)]}}
	c.Add(s)
	return s
}

// box is a filled rectangle in data coordinates.
func (c *chart) box(left, right, bottom, top float64, fill color.Color) *plotter.Polygon {
	p := &plotter.Polygon{XYs: []plotter.XYs{{{X: left, Y: bottom}, {X: right, Y: bottom}, {X: right, Y: top}, {X: left, Y: top}}}, Color: fill}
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

func (c *chart) render() ([]byte, error) {
	if c.err != nil {
		return nil, c.err
	}
	for _, axis := range []*plot.Axis{&c.X, &c.Y} {
		// A flat series would otherwise be stretched until its rounding showed.
		if pad := max(math.Abs(axis.Max)*1e-3, 1e-9); axis.Max-axis.Min < pad/1000 && axis.Max >= axis.Min {
			axis.Min, axis.Max = axis.Min-max(pad, 0.01), axis.Max+max(pad, 0.01)
		}
	}
	const margin, thumb, gap = 8, 20, 14
	type place struct{ x, y vg.Length }
	places, at := make([]place, len(c.keys)), place{margin, 0}
	for i, k := range c.keys {
		width := thumb + 4 + c.Legend.TextStyle.Width(k.label)
		if at.x+width > chartWidth && at.x > margin {
			at = place{margin, at.y + keyHeight}
		}
		places[i], at.x = at, at.x+width+gap
	}
	below := vg.Length(2)
	if len(c.keys) > 0 {
		below = at.y + keyHeight + margin
	}
	canvas := &svgCanvas{Canvas: vgsvg.New(chartWidth, chartHeight+below)}
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	c.Draw(draw.Crop(whole, 2, -margin, below, -margin))
	for i, k := range c.keys {
		legend := c.Legend
		legend.Left, legend.ThumbnailWidth = true, thumb
		legend.Add(k.label, k.thumbs...)
		legend.Draw(draw.Crop(whole, places[i].x, 0, below-margin/2-keyHeight-places[i].y, 0))
	}
	return canvas.bytes()
}
