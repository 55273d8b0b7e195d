package scenarios

import (
	"fmt"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/blueprint"
	"github.com/d2dlab/d2dlab/internal/model/crowd"
)

// buildCrowd settles what decides who is there: the sizes, random arrivals, or a trace.
func (s *settings) buildCrowd(b *blueprint.Blueprint) error {
	b.PerCluster, b.Departs = s.sizes.each, s.Arrivals > 0
	devices := b.Clusters * b.PerCluster
	b.Sizes = s.sizes.list
	if b.Sizes != nil {
		s.overruled(b, s.Clusters != 1 && s.Clusters != len(b.Sizes) && s.origins["clusters"].Inline,
			"clusters", "with a list of devices")
		b.Clusters, b.PerCluster, devices = len(b.Sizes), slices.Max(b.Sizes), 0
		for _, size := range b.Sizes {
			devices += size
		}
	}
	switch {
	case devices == 0 && !b.Departs:
		return s.blame("devices")("nobody would be there; use 1 to %d, or set churn.arrivals", maxPerCluster)
	case devices > maxDevices:
		return s.blame("clusters", "devices")("%d devices are past the limit of %d; use fewer clusters", devices, maxDevices)
	case s.crowdTrace == nil:
		s.overruled(b, s.Movement.Start != 0 || s.Movement.Unit != time.Second,
			"churn.trace_start or trace_unit", "without churn.trace")
		s.overruled(b, s.Movement.Clustering != blueprint.Keep, "churn.clustering", "without churn.trace")
		return nil
	case b.Departs || b.Sizes != nil || b.Mobility != blueprint.Still:
		return s.blame("churn.trace", "churn.arrivals", "churn.mobility", "devices")(
			"the trace decides who is there and with whom; set churn.arrivals and churn.mobility to none, and devices to the most in a cluster")
	}
	s.overruled(b, s.Clusters != 1, "clusters", "with churn.trace")
	b.Movement.Trace, b.Clusters = s.crowdTrace.data, 0
	s.settleTraceUnit(b)
	s.describeTrace(b)
	return s.checkPace(b)
}

// takeCensus counts the crowd, and checks all that names a device against it.
func (s *settings) takeCensus(b *blueprint.Blueprint) error {
	known, c := crowd.Survey(&b.Crowd), &b.Census
	if m := &b.Movement; m.Trace != nil {
		b.Clusters = c.Peak
		if c.Known == 0 {
			return s.blame("churn.trace_start", "churn.trace",
				"churn.trace_unit")("nobody is there during the run, and the trace lasts %v; check churn.trace_start and churn.trace_unit", roughly(lengthOf(m)))
		}
		if !m.Trace.StayOn && b.TickOf(b.Frames) > m.Trace.End {
			b.Notices = append(b.Notices,
				fmt.Sprintf("churn.trace ends after %v, and nobody is there in the frames after that", roughly(lengthOf(m))))
		}
		for _, e := range s.events {
			if e.frame <= int(b.Frames) &&
				(e.subject > c.Known || e.action == blueprint.Kill &&
					(e.frame < int(known[e.subject-1].First) || e.frame > int(known[e.subject-1].Last))) {
				return e.Errorf("churn.events",
					"the trace does not have device %d there in frame %d; devices.csv of a run without events says when each is", e.subject, e.frame)
			}
		}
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
