package hostlinks

import (
	"errors"

	"github.com/d2dlab/d2dlab/internal/model/medium"
	"github.com/d2dlab/d2dlab/internal/relay"
	"github.com/d2dlab/d2dlab/node/wire"
	"github.com/d2dlab/d2dlab/topology"
)

// Host is the server or a device, as the network sees it. The server has only Namespace and B2D.
type Host struct {
	Address   Number
	Namespace *topology.Host
	B2D, D2D  *topology.Link
	// Port is the part of the B2D downlink that the harness emulates in user space.
	Port *relay.Port
	// Receiver decides which of the cluster's packets the device loses.
	Receiver medium.Receiver
}

// Create makes the host's namespace and its B2D link. The server is device 0.
func (h *Host) Create(network *topology.Network, device wire.Device, b2d topology.LinkConfig) (err error) {
	if h.Namespace, err = network.AddHost(HostName(device)); err == nil {
		h.B2D, err = h.Namespace.AddLink(b2d)
	}
	return err
}

// CreateDevice also gives the host its D2D interface, which is in no cluster yet.
func (h *Host) CreateDevice(network *topology.Network, device wire.Device, b2d, d2d topology.LinkConfig) (err error) {
	if err = h.Create(network, device, b2d); err == nil {
		d2d.Name, d2d.Address = "d2d", h.Address.D2D()
		h.D2D, err = h.Namespace.AddLink(d2d)
	}
	return err
}

// SetUp takes a device's B2D link up or down, both in the harness and in the kernel.
func (h *Host) SetUp(up bool) error {
	h.Port.Line.SetUp(up)
	return h.B2D.SetUp(up)
}

// RemoveLinks takes a device off the kernel's network for good.
func (h *Host) RemoveLinks() error { return errors.Join(h.B2D.Remove(), h.D2D.Remove()) }
