package capture

import (
	"bufio"
	"io"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/d2dlab/d2dlab/node/wire"
)

// Writer writes a capture.
type Writer struct {
	file    *pcapgo.NgWriter
	indices map[wire.Tap]int
}

// Origin is what made a capture.
type Origin struct{ Version, Kernel string }

const application = "d2dlab "

// NewWriter starts a capture with an interface for every tap of a run.
func NewWriter(out io.Writer, origin Origin, clusters, devices int) (*Writer, error) {
	named := func(tap wire.Tap) pcapgo.NgInterface {
		return pcapgo.NgInterface{Name: tap.String(), LinkType: layers.LinkTypeEthernet}
	}
	uplink := wire.Tap{Place: wire.Uplink}
	// pcapgo uses a large enough bufio.Writer as it is, and flushes it.
	file, err := pcapgo.NewNgWriterInterface(bufio.NewWriterSize(out, 1<<16), named(uplink),
		pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: application + origin.Version, OS: origin.Kernel}})
	w := &Writer{file: file, indices: map[wire.Tap]int{uplink: 0}}
	add := func(place wire.Place, count int) {
		for n := 1; n <= count && err == nil; n++ {
			tap := wire.Tap{Place: place, Number: uint32(n)}
			w.indices[tap], err = file.AddInterface(named(tap))
		}
	}
	add(wire.Medium, clusters)
	add(wire.B2D, devices)
	add(wire.D2D, devices)
	return w, err
}

// Write adds the first part, or all, of a frame of so many bytes.
func (w *Writer) Write(tap wire.Tap, at time.Time, data []byte, length int) error {
	return w.file.WritePacket(gopacket.CaptureInfo{Timestamp: at, InterfaceIndex: w.indices[tap], CaptureLength: len(data), Length: length}, data)
}

// Flush hands on all that has been written.
func (w *Writer) Flush() error { return w.file.Flush() }
