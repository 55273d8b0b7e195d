package capture

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/d2dlab/d2dlab/internal/fault"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/node/wire/layer"
)

// Sink takes what a capture holds.
type Sink interface {
	// Observe takes a packet, with its time since the start of the run.
	Observe(tap wire.Tap, at time.Duration, p *wire.Packet)
	// Stray counts a packet that is not d2dlab's. One of ours that was damaged shows as [Reading.Altered] too.
	Stray()
	// Err ends the reading if it is not nil.
	Err() error
}

// Reading is what was found out about a capture itself, apart from its packets.
type Reading struct {
	Origin
	// Damage is why the file could not be read to its end, or nil.
	Damage error
	// Altered is set if the capture reached its end, but not with exactly the packets that were recorded.
	Altered bool
}

// Read feeds a capture to a sink. A file that is cut or damaged is read as far as
// it goes. One that never was d2dlab's is an error.
func Read(in io.Reader, sink Sink) (Reading, error) {
	plain, err := unpack(in)
	if err != nil {
		return Reading{}, err
	}
	r := reader{validator: validator{in: plain}, sink: sink}
	err = r.readAll()
	if sink.Err() != nil {
		return r.Reading, sink.Err()
	}
	r.Damage = r.validator.damage
	if r.Damage == nil && !errors.Is(err, io.EOF) {
		r.Damage = fmt.Errorf("it is damaged before byte %d (%w)", r.validator.offset, err)
	}
	const fix = "give the capture.pcapng that `d2dlab run` wrote"
	switch {
	case errors.Is(r.Damage, errNotPcapng):
		return r.Reading, fault.Input("cannot read the capture: %w; %s", r.Damage, fix)
	case errors.Is(err, wire.ErrVersion):
		return r.Reading, fault.Input("the capture starts with %w; use a later d2dlab", err)
	case !r.started && r.packets > 0:
		return r.Reading, fault.Input("none of the capture's %d packets starts a d2dlab run on an interface named uplink; %s",
			r.packets, fix)
	}
	return r.Reading, nil
}

type reader struct {
	Reading
	validator validator
	sink      Sink
	taps      []wire.Tap
	packets   int64
	started   bool
	seal      uint32
	epoch     time.Time
}

func (r *reader) readAll() (err error) {
	defer func() {
		// pcapgo divides by zero on some timestamp resolutions.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	file, err := pcapgo.NewNgReader(&r.validator, pcapgo.NgReaderOptions{
		WantMixedLinkType: true, SectionEndCallback: func([]pcapgo.NgInterface, pcapgo.NgSectionInfo) { r.taps = r.taps[:0] },
	})
	if err != nil {
		return err
	}
	section := file.SectionInfo()
	// A tool that saves the file again may put its own name and system there.
	r.Origin = Origin{Version: "unknown", Kernel: "unknown"}
	if version, ours := strings.CutPrefix(section.Application, application); ours {
		r.Origin = Origin{Version: version, Kernel: section.OS}
	}
	r.InProcess = section.Comment == inProcessComment
	var ours layer.Layer
	parser := gopacket.NewDecodingLayerParser(layers.LayerTypeEthernet, &layers.Ethernet{},
		&layers.IPv4{}, &layers.UDP{}, &ours)
	var decoded []gopacket.LayerType
	for r.sink.Err() == nil {
		data, info, err := file.ZeroCopyReadPacketData()
		if err != nil {
			return err
		}
		r.packets++
		for len(r.taps) <= info.InterfaceIndex {
			described, _ := file.Interface(len(r.taps))
			r.taps = append(r.taps, wire.TapNamed(described.Name))
		}
		tap := r.taps[info.InterfaceIndex]
		switch err := parser.DecodeLayers(data, &decoded); {
		case errors.Is(err, wire.ErrVersion) && r.packets == 1:
			return err
		case err != nil || len(decoded) == 0 || decoded[len(decoded)-1] != layer.Type || tap.Place == 0:
			r.sink.Stray()
		default:
			if ours.Kind == wire.Start {
				r.started, r.epoch = true, time.Unix(0, ours.Run.Epoch)
			}
			if ours.Kind == wire.End {
				r.Altered = r.seal != ours.Run.Seal
			}
			r.seal += Mark(tap, ours.LayerContents())
			r.sink.Observe(tap, info.Timestamp.Sub(r.epoch), &ours.Packet)
		}
	}
	return nil
}
