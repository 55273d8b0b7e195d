package report

import (
	"bytes"
	"fmt"
	"html"
	"image"
	"image/color"
	"io"
	"math"

	xdraw "golang.org/x/image/draw"
	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Formats lists those in which plots can be saved.
func Formats() []string { return []string{"svg", "pdf", "png"} }

// size is a plot's width and height without its key, and the size of its text, in points.
type size struct{ width, height, text vg.Length }

var (
	onPage, acrossPage = size{380, 230, 11}, size{800, 250, 11}
	// inColumn fits one of a journal's two columns.
	inColumn = size{3.5 * vg.Inch, 2.2 * vg.Inch, 8}
)

// paint draws the chart on a canvas that open makes, and returns the area of its data.
func (c *chart) paint(s size, open func(width, height vg.Length) vg.CanvasSizer) draw.Canvas {
	for _, f := range []*font.Font{
		&c.X.Label.TextStyle.Font, &c.X.Tick.Label.Font, &c.Y.Label.TextStyle.Font,
		&c.Y.Tick.Label.Font, &c.Legend.TextStyle.Font,
	} {
		f.Variant, f.Size = "Sans", s.text
	}
	for _, axis := range []*plot.Axis{&c.X, &c.Y} {
		// A flat series would otherwise be stretched until its rounding showed.
		if pad := max(math.Abs(axis.Max)*1e-3, 1e-9); axis.Max-axis.Min < pad/1000 && axis.Max >= axis.Min {
			axis.Min, axis.Max = axis.Min-max(pad, 0.01), axis.Max+max(pad, 0.01)
		}
		axis.Tick.Length, axis.Padding = s.text/3, 0
	}
	margin, thumb, gap, line := s.text*0.7, s.text*2.4, s.text, s.text*1.4
	places, at := make([]vg.Point, len(c.keys)), vg.Point{X: margin}
	for i, k := range c.keys {
		width := thumb + 4 + c.Legend.TextStyle.Width(k.label)
		if at.X+width > s.width && at.X > margin {
			at = vg.Point{X: margin, Y: at.Y + line}
		}
		places[i], at.X = at, at.X+width+gap
	}
	below := vg.Length(2)
	if len(c.keys) > 0 {
		below = at.Y + line + margin
	}
	whole := draw.New(open(s.width, s.height+below))
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	above := margin
	if c.wide {
		// The numbers of events stand there.
		above = line
	}
	area := draw.Crop(whole, 2, -margin, below, -above)
	c.Draw(area)
	for i, k := range c.keys {
		legend := c.Legend
		legend.Left, legend.ThumbnailWidth = true, thumb
		legend.Add(k.label, k.thumbs...)
		legend.Draw(draw.Crop(whole, places[i].X, 0, below-margin/2-line-places[i].Y, 0))
	}
	return c.DataCanvas(area)
}

// forPrint renders a PDF with its fonts embedded, or a PNG.
func (c *chart) forPrint(format string) ([]byte, error) {
	const dotsPerInch = 600
	var file io.WriterTo
	c.paint(inColumn, func(width, height vg.Length) vg.CanvasSizer {
		if format == "png" {
			canvas := vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsPerInch))
			file = vgimg.PngCanvas{Canvas: canvas}
			return pngCanvas{canvas}
		}
		canvas := vgpdf.New(width, height)
		canvas.EmbedFonts(true)
		file = canvas
		return pdfCanvas{canvas}
	})
	var out bytes.Buffer
	_, err := file.WriteTo(&out)
	return out.Bytes(), err
}

// heightened repeats the rows of a picture, which would blur if it were stretched in print.
// An SVG can ask for sharp edges.
func heightened(picture image.Image) image.Image {
	const leastHeight = 500
	size := picture.Bounds().Size()
	tall := image.NewRGBA(image.Rect(0, 0, size.X, size.Y*(leastHeight/size.Y+1)))
	xdraw.NearestNeighbor.Scale(tall, tall.Rect, picture, picture.Bounds(), xdraw.Src, nil)
	return tall
}

type pngCanvas struct{ *vgimg.Canvas }

func (c pngCanvas) DrawImage(area vg.Rectangle, picture image.Image) {
	c.Canvas.DrawImage(area, heightened(picture))
}

// pdfCanvas makes up for two faults of the library's: it turns pictures upside down, and it writes UTF-8 in a
// Windows-1252 font.
type pdfCanvas struct{ *vgpdf.Canvas }

func (c pdfCanvas) DrawImage(area vg.Rectangle, picture image.Image) {
	c.Push()
	defer c.Pop()
	c.Translate(vg.Point{Y: area.Min.Y + area.Max.Y})
	c.Scale(1, -1)
	c.Canvas.DrawImage(area, heightened(picture))
}

func (c pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	var encoded []byte
	for _, r := range text {
		b, known := charmap.Windows1252.EncodeRune(r)
		if !known {
			b = '?'
		}
		encoded = append(encoded, b)
	}
	c.Canvas.FillString(face, at, string(encoded))
}

// svgCanvas pins each text to the width that the layout gave it, so that labels
// do not collide for a reader who lacks the font. Embedding it would add megabytes.
type svgCanvas struct {
	*vgsvg.Canvas
	widths []vg.Length
}

func (c *svgCanvas) FillString(face font.Face, at vg.Point, text string) {
	c.widths = append(c.widths, face.Width(text))
	c.Canvas.FillString(face, at, text)
}

// svg renders the chart as a file, and for a page, where it has its tips.
func (c *chart) svg(s size) (file, inline []byte, err error) {
	canvas := &svgCanvas{}
	area := c.paint(s, func(width, height vg.Length) vg.CanvasSizer {
		canvas.Canvas = vgsvg.New(width, height)
		return canvas
	})
	var drawn bytes.Buffer
	if _, err := canvas.WriteTo(&drawn); err != nil {
		return nil, nil, err
	}
	plain := bytes.ReplaceAll(drawn.Bytes(), []byte("font-family:Liberation Sans"),
		[]byte("font-family:Liberation Sans,Arial,Helvetica,sans-serif"))
	const sharp = `<image preserveAspectRatio="none" image-rendering="optimizeSpeed" style="image-rendering:pixelated" `
	plain = bytes.ReplaceAll(plain, []byte("<image "), []byte(sharp))
	pieces := bytes.SplitN(plain, []byte("<text "), len(canvas.widths)+1)
	file = bytes.Clone(pieces[0])
	for i, piece := range pieces[1:] {
		file = fmt.Appendf(file, `<text textLength="%.1f" lengthAdjust="spacingAndGlyphs" %s`,
			canvas.widths[i].Points(), piece)
	}
	inline = bytes.Clone(file[bytes.Index(file, []byte("<svg")):bytes.LastIndex(file, []byte("</svg>"))])
	toX, toY := c.Transforms(&area)
	_, height := canvas.Size()
	for _, t := range c.tips {
		// A point gets room for a pointer.
		const least = 8
		width, tall := toX(t.right)-toX(t.left), toY(t.top)-toY(t.bottom)
		var spare vg.Point
		if width == 0 && tall == 0 {
			spare = vg.Point{X: least, Y: least}
		}
		inline = fmt.Appendf(inline,
			`<rect class="tip" x="%.1f" y="%.1f" width="%.1f" height="%.1f"><title>%s</title></rect>`,
			toX(t.left)-spare.X/2, height-toY(t.top)-spare.Y/2, width+spare.X, tall+spare.Y, html.EscapeString(t.text))
	}
	return file, append(inline, "</svg>"...), nil
}
