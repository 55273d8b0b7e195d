package engine

import (
	"context"
	"time"

	"github.com/d2dlab/d2dlab/internal/wire"
)

// Network is a stage whose devices act only when told to. Each call returns once
// all that was sent has arrived or is known to be lost.
type Network interface {
	Stage
	// Release lets through what is due on a device's B2D link before a time.
	Release(device wire.Device, before time.Duration) error
	// Deadline is when a device next wants a tick, given all that has reached it.
	Deadline(device wire.Device) (time.Duration, error)
	Tick(now time.Duration, device wire.Device) error
	// EndFrame follows all packets of a frame. Within one, times are not in order.
	EndFrame() error
}

// Play runs a populated network on the virtual clock. Clusters do not meet within
// a frame, so it takes them through the frame one at a time.
func (d *Director) Play(ctx context.Context, net Network) error {
	for k := range d.Blueprint.Frames + 2 {
		if err := d.Load(k); err != nil {
			return err
		}
		for cluster := range wire.Cluster(len(d.members)) {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := d.playCluster(net, k, cluster); err != nil {
				return err
			}
		}
		if err := d.Close(k); err != nil {
			return err
		}
		if err := net.EndFrame(); err != nil {
			return err
		}
	}
	return nil
}

func (d *Director) playCluster(net Network, k wire.Block, cluster wire.Cluster) error {
	b := d.Blueprint
	for _, device := range d.Members(cluster) {
		if err := d.begin(net, k, device); err != nil {
			return err
		}
	}
	if k == 0 || cluster == 0 {
		return nil
	}
	for _, device := range d.Members(cluster) {
		if err := net.Tick(b.Reports(k), device); err != nil {
			return err
		}
	}
	if err := d.SeeOut(k, cluster); err != nil {
		return err
	}
	if err := d.Open(b.Open(k), k, cluster); err != nil {
		return err
	}
	if err := d.playSlots(net, k, cluster, b.Middle(k)); err != nil {
		return err
	}
	if err := d.Strike(k, cluster); err != nil {
		return err
	}
	return d.playSlots(net, k, cluster, b.Begin(k+1))
}

// begin starts a device's frame, and gives it the whole frame's B2D chunks at
// once: they are for the next block, so they change nothing in this one.
func (d *Director) begin(net Network, k wire.Block, device wire.Device) error {
	b, part := d.Blueprint, &d.Cast[device]
	if k >= part.First {
		if err := net.Tick(b.Begin(k), device); err != nil {
			return err
		}
	}
	if err := d.Feed(b.Begin(k), k, device); err != nil {
		return err
	}
	switch {
	case k > part.Last:
		return nil
	case k > 0 && k == part.Killed:
		return net.Release(device, b.Middle(k))
	}
	return net.Release(device, b.Begin(k+1))
}

// playSlots ticks the device with the earliest deadline, for as long as that is before a time.
func (d *Director) playSlots(net Network, k wire.Block, cluster wire.Cluster, before time.Duration) error {
	for {
		first, earliest := wire.Device(0), before
		for _, device := range d.Members(cluster) {
			deadline, err := net.Deadline(device)
			if err != nil {
				return err
			}
			if deadline < earliest || deadline == earliest && first > 0 && d.Blueprint.Lot(device, k) < d.Blueprint.Lot(first, k) {
				first, earliest = device, deadline
			}
		}
		if first == 0 {
			return nil
		}
		if err := net.Tick(earliest, first); err != nil {
			return err
		}
	}
}
