package history

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/node/wire"
)

// FromTable makes a story from frames.csv, for a result that has none of its own.
// The table holds no causes, slots or positions, so the story has none either.
func FromTable(table io.Reader, b *blueprint.Crowd, frames wire.Block) (*Story, error) {
	w, tracks, clusters, k := NewWriter(b, frames), map[wire.Device]*Track{}, map[wire.Cluster][]ReplayDevice{}, wire.Block(0)
	endFrame := func() {
		for _, number := range slices.Sorted(maps.Keys(clusters)) {
			devices := clusters[number]
			for _, a := range devices {
				if tracks[a.Device] == nil {
					tracks[a.Device] = &Track{}
				}
				w.Add(Row{Frame: k, Device: a.Device, Size: len(devices), Lost: !a.Decoded}, tracks[a.Device])
			}
			if has := func(d wire.Device) bool {
				return slices.ContainsFunc(devices, func(a ReplayDevice) bool { return a.Device == d })
			}; w.Replays(k) {
				w.AddToReplay(k, has, func() Cluster { return Cluster{Number: number, Devices: devices} })
			}
		}
		clear(clusters)
	}
	reader := csv.NewReader(table)
	_, err := reader.Read()
	for err == nil {
		var n [9]int
		if n, err = readRow(reader); err != nil {
			break
		}
		if frame := wire.Block(n[0]); frame < max(k, w.First) || frame > b.Warmup+frames || n[2] < 1 ||
			wire.Device(n[2])/w.Band > 4*mostBands {
			return nil, fmt.Errorf("frame %d of device %d is out of place", n[0], n[2])
		} else if frame != k {
			endFrame()
			k = frame
		}
		clusters[wire.Cluster(n[1])] = append(clusters[wire.Cluster(n[1])],
			ReplayDevice{Device: wire.Device(n[2]), B2D: n[5], Sent: n[6], D2D: n[7], Decoded: n[8] == 1})
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	endFrame()
	for _, device := range slices.Sorted(maps.Keys(tracks)) {
		w.End(tracks[device], Device{})
	}
	return w.Finish(), nil
}

// readRow takes the columns from frame to decoded.
func readRow(reader *csv.Reader) (numbers [9]int, err error) {
	cells, err := reader.Read()
	if err == nil && len(cells) < len(numbers) {
		err = errors.New("it has too few columns")
	}
	for i := 0; err == nil && i < len(numbers); i++ {
		numbers[i], err = strconv.Atoi(cells[i])
	}
	return numbers, err
}
