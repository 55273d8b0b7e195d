package emulator

import (
	"cmp"
	"io"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/blueprint"
	"github.com/d2dlab/d2dlab/internal/capture"
	"github.com/d2dlab/d2dlab/node/wire"
)

// recorder gathers a frame's packets, and writes them in the order of time.
type recorder struct {
	writer  *capture.Writer
	full    bool
	records []record
	bytes   []byte
}

type record struct {
	tap                  wire.Tap
	at                   int64
	device               wire.Device
	offset, kept, length int
}

func newRecorder(out io.Writer, job *Job) (*recorder, error) {
	b := job.Blueprint
	writer, err := capture.NewWriter(out, job.Origin, b.Clusters+2*b.Census.Peak)
	return &recorder{writer: writer, full: b.Capture == blueprint.Full}, err
}

// record keeps a frame, from or for a device, that ends in a payload of so many bytes.
func (r *recorder) record(tap wire.Tap, at time.Time, device wire.Device, frame []byte, payload int) error {
	kept := frame
	if !r.full {
		kept = frame[:len(frame)-payload]
	}
	r.records = append(r.records, record{tap, at.UnixNano(), device, len(r.bytes), len(kept), len(frame)})
	r.bytes = append(r.bytes, kept...)
	// Past this, order within a frame gives way to bounded memory. The analysis does not need it.
	const mostBytes = 256 << 20
	if len(r.bytes) > mostBytes {
		return r.flush()
	}
	return nil
}

func (r *recorder) flush() error {
	// Devices that act at once send in any order, which must not show in the capture.
	slices.SortStableFunc(r.records, func(a, b record) int { return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.device, b.device)) })
	for _, e := range r.records {
		if err := r.writer.Write(e.tap, time.Unix(0, e.at), r.bytes[e.offset:][:e.kept], e.length); err != nil {
			return err
		}
	}
	r.records, r.bytes = r.records[:0], r.bytes[:0]
	return r.writer.Flush()
}
