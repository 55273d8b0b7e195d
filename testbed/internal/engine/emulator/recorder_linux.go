package emulator

import (
	"cmp"
	"io"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/d2dlab/d2dlab/internal/measure/capture"
	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
)

// recorder writes each frame's packets in the order of time, while the workers go on.
type recorder struct {
	writer *capture.Writer
	// writing holds the records that are being written, until the background write has ended.
	writing    []records
	merged     []record
	order      []sortKey
	background errgroup.Group
	flushed    time.Time
}

// records are one worker's packets of a frame.
type records struct {
	list  []record
	bytes []byte
}

type record struct {
	at      int64
	device  wire.Device
	cluster wire.Cluster
	tap     wire.Tap
	kept    []byte
	length  int
}

// sortKey is a record's place in the capture. Sorting these is far quicker than a stable sort of the records.
type sortKey struct {
	at      int64
	device  wire.Device
	cluster wire.Cluster
	record  int
}

// compare orders packets so that the capture does not depend on which device or worker happened to run first.
func (a sortKey) compare(b sortKey) int {
	switch {
	case a.at != b.at:
		return cmp.Compare(a.at, b.at)
	case a.device != b.device:
		return cmp.Compare(a.device, b.device)
	case a.cluster != b.cluster:
		return cmp.Compare(a.cluster, b.cluster)
	}
	return cmp.Compare(a.record, b.record)
}

// Once a frame's packets take more than mostBytes they are written early, which bounds memory but leaves the frame
// partly unsorted. The analysis does not need the order.
const mostBytes = 256 << 20

// mayOverflow reports whether one frame's packets could exceed mostBytes. Such a run gets a single worker, since
// writing in mid-frame with several would make the capture vary.
func mayOverflow(job *Job) bool {
	b := job.Run
	each := b.LongestPacket()
	if job.Capture == blueprint.Headers {
		each = max(each-b.ChunkBytes, b.PacketBytes(wire.Status))
	}
	return b.Census.Peak*(2*b.UsuallySent()+4*b.Slots+4)*each > mostBytes
}

func newRecorder(out io.Writer, job *Job) (*recorder, error) {
	b := job.Run
	writer, err := capture.NewWriter(out, job.Origin, b.Clusters+2*b.Census.Peak)
	return &recorder{writer: writer}, err
}

// write takes the records over, and leaves empty ones in their place.
func (r *recorder) write(all ...*records) error {
	if err := r.background.Wait(); err != nil {
		return err
	}
	r.writing = append(r.writing, make([]records, len(all)-len(r.writing))...)
	r.merged = r.merged[:0]
	for i, full := range all {
		r.merged = append(r.merged, full.list...)
		r.writing[i], *full = *full, records{r.writing[i].list[:0], r.writing[i].bytes[:0]}
	}
	// A small frame is not worth waking another thread for.
	const fewRecords = 1000
	if len(r.merged) < fewRecords {
		return r.flush()
	}
	r.background.Go(r.flush)
	return nil
}

func (r *recorder) flush() error {
	r.order = r.order[:0]
	for i, e := range r.merged {
		r.order = append(r.order, sortKey{e.at, e.device, e.cluster, i})
	}
	slices.SortFunc(r.order, sortKey.compare)
	for _, next := range r.order {
		e := &r.merged[next.record]
		if err := r.writer.Write(e.tap, time.Unix(0, e.at), e.kept, e.length); err != nil {
			return err
		}
	}
	// Waking the reader costs more than a small frame does.
	const period = 20 * time.Millisecond
	if time.Since(r.flushed) < period {
		return nil
	}
	r.flushed = time.Now()
	return r.writer.Flush()
}

// close writes all that is left.
func (r *recorder) close() error { return cmp.Or(r.background.Wait(), r.writer.Flush()) }

// record keeps a packet from or for a device. Its last payload bytes are left out of a capture of headers.
func (w *worker) record(tap wire.Tap, at time.Time, device wire.Device, packet []byte, payload int) error {
	r, kept := &w.records, len(packet)
	if w.harness.job.Capture == blueprint.Headers {
		kept -= payload
	}
	r.bytes = append(r.bytes, packet[:kept]...)
	r.list = append(r.list, record{at.UnixNano(), device, w.cluster, tap, r.bytes[len(r.bytes)-kept:], len(packet)})
	if len(r.bytes) > mostBytes && len(w.harness.workers) == 1 {
		return w.harness.recorder.write(r)
	}
	return nil
}
