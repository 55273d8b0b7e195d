package scenarios

import (
	"slices"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
)

// buildCrowd settles the sizes of the clusters.
func (s *settings) buildCrowd(b *blueprint.Blueprint) error {
	b.PerCluster, b.Departs = s.sizes.each, s.Arrivals > 0
	b.Sizes = s.sizes.list
	if b.Sizes != nil {
		s.warnOfNoEffect(b, s.Clusters != 1 && s.Clusters != len(b.Sizes) && s.origins["clusters"].Inline,
			"clusters", "with a list of devices")
		b.Clusters, b.PerCluster = len(b.Sizes), slices.Max(b.Sizes)
	}
	switch devices := b.Starting(); {
	case devices == 0 && !b.Departs:
		return s.blame("devices")("nobody would be there; use 1 to %d, or set churn.arrivals", maxPerCluster)
	case devices > maxDevices:
		return s.blame("clusters", "devices")("%d devices are past the limit of %d; use fewer clusters", devices, maxDevices)
	}
	return nil
}

// takeCensus counts the crowd, and checks all that names a device against it.
func (s *settings) takeCensus(b *blueprint.Blueprint) error {
	known, c := crowd.Survey(&b.Crowd), &b.Census
	if err := s.checkRecording(b, known); err != nil {
		return err
	}
	if c.Peak > maxDevices ||
		b.Departs && (c.Largest > maxPerCluster || b.Arrivals*b.Begin(b.Frames).Seconds() > maxArrivals) {
		return s.blame("churn.arrivals", "churn.stay", "clusters", "devices")(
			"the crowd could reach %d devices, with %d in a cluster, and the limits are %d, %d, and 10⁹ arrivals in all; use fewer arrivals, a lower churn.stay or more clusters",
			c.Peak, c.Largest, maxDevices, maxPerCluster)
	}
	if b.Departs {
		return nil
	}
	numbered := c.Known
	for _, e := range b.Events {
		if e.Action == blueprint.Join {
			numbered = max(numbered, int(e.Device))
		}
	}
	const missing = "there is no device %d; they are numbered 1 to %d"
	for _, entry := range s.behaviours {
		if entry.device > numbered {
			return entry.Errorf("behaviours", missing, entry.device, numbered)
		}
	}
	for _, g := range s.groups {
		if len(g.devices) > 0 && slices.Max(g.devices) > numbered {
			return g.Errorf("groups", missing, slices.Max(g.devices), numbered)
		}
	}
	return nil
}
