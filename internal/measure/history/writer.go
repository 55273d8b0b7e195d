package history

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
)

// A story's limits. They keep a report under 5 MB.
const (
	mostColumns, mostBands, mostStretches, mostDevices = 400, 250, 30, 1000
	replayRows, rowsInAFrame, fewestFrames, mostFrames = 4000, 400, 10, 200
	// replayReceptions bounds the chunks heard, of which large clusters have many.
	replayReceptions = 200_000
)

// Writer makes a story from rows, which must come in the order of their frames.
type Writer struct {
	Story
	// cells count the blocks of the last column, by band of devices. stretch indexes the current stretch.
	cells   []Count
	stretch int32
	// The replay has up to replayFrames frames, from replayFrom on. It always shows focus, the first event's device.
	replayFrom   wire.Block
	replayFrames int
	focus        wire.Device
	// lastRows counts the rows of the replay's last frame, and receptions the chunks heard in all.
	lastRows, receptions int
}

// NewWriter starts the story of a run that is expected to measure so many frames.
func NewWriter(b *blueprint.Crowd, frames wire.Block) *Writer {
	devices := b.Census.Known + int(b.Arrivals*b.Begin(b.Warmup+frames).Seconds())
	w := &Writer{Story: Story{
		First: b.Warmup + 1, Frame: b.Frame, Chunks: b.Chunks, Stretches: []Stretch{{First: b.Warmup + 1}},
		Stride: max((frames+mostColumns-1)/mostColumns, 1), Band: wire.Device(max((devices+mostBands-1)/mostBands, 1)),
	}}
	w.replayFrames = min(max(replayRows/max(b.Census.Peak, 1), fewestFrames), mostFrames)
	// Without a script the middle of a run tells most, but an interrupted run should have reached it.
	const latest, lead = 2000, 3
	w.replayFrom = w.First + wire.Block(min(max(int(frames)-w.replayFrames, 0)/2, latest))
	for _, e := range b.Events {
		if e.Frame >= w.First && e.Frame <= b.Frames {
			w.focus, w.replayFrom = e.Device, wire.Block(max(min(int(e.Frame)-lead, int(b.Warmup+frames)+1-w.replayFrames), 1))
			break
		}
	}
	w.Stretches = append(w.Stretches, StretchesOf(b, b.Warmup)...)
	return w
}

// StretchesOf starts a stretch at each frame after a warm-up that has an event or the end of an outage.
// Past the limit, one last stretch has all the remaining frames, and lists no events.
func StretchesOf(b *blueprint.Crowd, warmup wire.Block) (stretches []Stretch) {
	byFrame := map[wire.Block][]string{}
	for _, e := range b.Events {
		byFrame[e.Frame] = append(byFrame[e.Frame], describe(e))
		if e.Action == blueprint.Outage {
			byFrame[e.Frame+e.Frames] = append(byFrame[e.Frame+e.Frames],
				fmt.Sprintf("the outage of device %d is over", e.Device))
		}
	}
	for _, k := range slices.Sorted(maps.Keys(byFrame)) {
		switch {
		case k <= warmup || k > b.Frames:
		case len(stretches) == mostStretches:
			return append(stretches, Stretch{First: k})
		default:
			stretches = append(stretches, Stretch{First: k, Events: byFrame[k]})
		}
	}
	return stretches
}

func describe(e blueprint.Event) string {
	return fmt.Sprint("device ", e.Device, map[blueprint.Action]string{
		blueprint.Leave: " leaves", blueprint.Kill: " is killed", blueprint.Join: fmt.Sprint(" joins cluster ", e.Cluster),
		blueprint.Move: fmt.Sprint(" moves to cluster ", e.Cluster), blueprint.Outage: " loses its B2D link",
	}[e.Action])
}

// Add counts a row, also in its device's track.
func (w *Writer) Add(r Row, t *Track) {
	t.Add(r)
	if r.Frame != w.Last {
		w.beginFrame(r.Frame)
	}
	band := int((r.Device - 1) / w.Band)
	for band >= len(w.cells) {
		w.cells = append(w.cells, Count{})
	}
	w.cells[band].add(r.Lost)
	w.Stretches[w.stretch].add(r.Lost)
	t.device = r.Device
}

func (w *Writer) beginFrame(k wire.Block) {
	for w.Last = k; wire.Block(len(w.Columns)) < (k-w.First)/w.Stride; {
		w.endColumn()
	}
	for int(w.stretch)+1 < len(w.Stretches) && w.Stretches[w.stretch+1].First <= k {
		w.stretch++
	}
}

func (w *Writer) endColumn() {
	var column Column
	text := make([]byte, len(w.cells))
	for i, c := range w.cells {
		text[i] = ' '
		if c.Blocks > 0 {
			text[i] = '0' + byte((9*c.Lost+c.Blocks-1)/c.Blocks)
		}
		column.Blocks, column.Lost = column.Blocks+c.Blocks, column.Lost+c.Lost
	}
	clear(w.cells)
	column.Cells = string(text)
	w.Columns = append(w.Columns, column)
}

// End takes a device that has had its last row. The caller fills in only the Group, Name and Behaviour of d.
func (w *Writer) End(t *Track, d Device) {
	d.Number, d.Count, d.Stalls, d.Longest, d.LongestFrom, d.Cause =
		t.device, t.Count, t.Stalls, t.Longest, t.longestFrom, t.causes.commonest()
	w.Crowd, w.Devices = w.Crowd+1, append(w.Devices, d)
	if len(w.Devices) == 4*mostDevices {
		w.keepWorst()
	}
}

func (w *Writer) keepWorst() {
	badness := func(d *Device) float64 {
		if d.Blocks < ShortestJudgedStay {
			return -d.Delivery() - 1
		}
		return 1 - d.Delivery()
	}
	slices.SortFunc(w.Devices, func(a, b Device) int {
		return cmp.Or(cmp.Compare(badness(&b), badness(&a)), cmp.Compare(a.Number, b.Number))
	})
	w.Devices = w.Devices[:min(len(w.Devices), mostDevices)]
}

// Replays reports whether frame k belongs in the replay.
func (w *Writer) Replays(k wire.Block) bool {
	n := len(w.Replay)
	return k >= w.replayFrom && (n < w.replayFrames && w.receptions < replayReceptions || n > 0 && w.Replay[n-1].Frame == k)
}

// AddToReplay adds a cluster to a frame that the writer [Writer.Replays], if there is room. build is called only then.
func (w *Writer) AddToReplay(k wire.Block, has func(wire.Device) bool, build func() Cluster) {
	if n := len(w.Replay); n == 0 || w.Replay[n-1].Frame != k {
		w.Replay, w.lastRows = append(w.Replay, ReplayFrame{Frame: k}), 0
	}
	shown := &w.Replay[len(w.Replay)-1]
	if (w.lastRows >= rowsInAFrame || w.lastRows > 0 && w.receptions >= replayReceptions) && !has(w.focus) {
		shown.LeftOut++
		return
	}
	c := build()
	place := len(shown.Clusters)
	if has(w.focus) && w.Band > 1 {
		// The focus goes first, since a reader would not find it among hundreds of devices.
		place = 0
	}
	shown.Clusters, w.lastRows = slices.Insert(shown.Clusters, place, c), w.lastRows+len(c.Devices)
	// A broadcast takes as much text as eight receptions.
	w.receptions += len(c.Broadcasts) * (len(c.Devices) + 8)
}

// Finish must be called after [Writer.End] for all devices. It gives nil for a run without rows.
func (w *Writer) Finish() *Story {
	if w.Last == 0 {
		return nil
	}
	w.endColumn()
	w.keepWorst()
	w.Stretches = w.Stretches[:w.stretch+1]
	return &w.Story
}
