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

// Writer writes a capture. It describes each tap's interface when that first has a packet.
type Writer struct {
	out     *bufio.Writer
	origin  Origin
	file    *pcapgo.NgWriter
	indices map[wire.Tap]int
	// A new section forgets the interfaces once there are so many, so that
	// neither end of a long run has to remember every device that has left.
	mostInterfaces int
}

// Origin is what made a capture.
type Origin struct {
	Version, Kernel string
	// InProcess means that the devices shared the harness's process.
	InProcess bool
}

const inProcessComment = "The devices shared one process."

const application = "d2dlab "

// NewWriter starts the capture of a run with at most so many taps at once.
func NewWriter(out io.Writer, origin Origin, taps int) (*Writer, error) {
	// pcapgo uses a large enough bufio.Writer as it is.
	w := &Writer{out: bufio.NewWriterSize(out, 1<<16), origin: origin, mostInterfaces: 2*taps + 500}
	return w, w.startSection()
}

func describe(tap wire.Tap) pcapgo.NgInterface {
	return pcapgo.NgInterface{Name: tap.String(), LinkType: layers.LinkTypeEthernet}
}

func (w *Writer) startSection() (err error) {
	uplink := wire.Tap{Place: wire.Uplink}
	w.indices = map[wire.Tap]int{uplink: 0}
	section := pcapgo.NgSectionInfo{Application: application + w.origin.Version, OS: w.origin.Kernel}
	if w.origin.InProcess {
		section.Comment = inProcessComment
	}
	w.file, err = pcapgo.NewNgWriterInterface(w.out, describe(uplink), pcapgo.NgWriterOptions{SectionInfo: section})
	return err
}

// Write adds a packet that had length bytes on the wire. data may be only its first part.
func (w *Writer) Write(tap wire.Tap, at time.Time, data []byte, length int) (err error) {
	index, described := w.indices[tap]
	if !described {
		if len(w.indices) >= w.mostInterfaces {
			err = w.startSection()
		}
		if err == nil {
			index, err = w.file.AddInterface(describe(tap))
		}
		w.indices[tap] = index
		if err != nil {
			return err
		}
	}
	return w.file.WritePacket(gopacket.CaptureInfo{Timestamp: at, InterfaceIndex: index,
		CaptureLength: len(data), Length: length}, data)
}

// Flush hands on all that has been written.
func (w *Writer) Flush() error { return w.out.Flush() }
