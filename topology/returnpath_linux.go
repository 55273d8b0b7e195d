package topology

import (
	"errors"
	"net"

	"github.com/vishvananda/netlink"

	"github.com/d2dlab/d2dlab/internal/model/link"
)

// returnPath is what lets netem impair the frames that a host sends. netem only acts on what leaves an interface, and
// on the host's own it would be a program's to replace, and would see TCP's bundles in place of packets.
// So the frames leave one more, in the core:
//
//	host's end ── core's end ── hub ── netem ── exit ── segment
type returnPath struct {
	// These are indices of interfaces. A link that needs none has the zero value.
	hub, netem, exit int
}

// hubMAC differs from every address in a frame, since a bridge keeps what is sent to its own or its ports'.
var hubMAC = net.HardwareAddr{2, 0xd3, 0, 0, 0, 0}

// segmentEnd is the index of the interface at which the link meets its segment.
func (l *Link) segmentEnd() int {
	if l.back.exit != 0 {
		return l.back.exit
	}
	return l.index
}

// backSeed differs from that of the other direction, so that the two do not lose alike.
func (l *Link) backSeed() uint64 { return ^l.config.Seed }

func (l *Link) addBackNetem(i link.Impairment) (err error) {
	if perfect(i) {
		return nil
	}
	n := l.network
	if !n.support.Netem {
		return errNoNetem
	}
	if l.back, err = n.takeReturnPath(); err != nil {
		return err
	}
	l.fromHost.netem = &netem{i, l.back.netem, l.backSeed(), n.tcSocket}
	return all(
		func() error { return l.fromHost.netem.add(netlink.HANDLE_ROOT) },
		func() error { return n.core.LinkSetHardwareAddr(byIndex(l.index), hubMAC) },
		func() error { return n.joinHub(l.index, l.back.hub) },
		func() error { return l.back.setUp(n.core, true) },
	)
}

// takeReturnPath reuses the path of a removed link if there is one, since deleting interfaces is slow.
func (n *Network) takeReturnPath() (returnPath, error) {
	last := len(n.sparePaths) - 1
	if last < 0 {
		return n.newReturnPath()
	}
	path := n.sparePaths[last]
	n.sparePaths = n.sparePaths[:last]
	return path, all(
		func() error { return n.core.removeRootQdisc(path.netem) },
		func() error { return n.core.LinkSetNoMaster(byIndex(path.exit)) },
	)
}

func (n *Network) newReturnPath() (returnPath, error) {
	hub := &netlink.Bridge{LinkAttrs: n.attributes(hubMAC), MulticastSnooping: new(false)}
	veth := netlink.NewVeth(n.attributes(coreMAC))
	veth.PeerName, veth.PeerHardwareAddr = "to"+veth.Name, hubMAC
	if err := errors.Join(n.core.LinkAdd(hub), n.core.LinkAdd(veth)); err != nil {
		return returnPath{}, err
	}
	peer, err := n.core.LinkByName(veth.PeerName)
	if err != nil {
		return returnPath{}, err
	}
	path := returnPath{hub: hub.Index, netem: peer.Attrs().Index, exit: veth.Index}
	return path, n.joinHub(path.netem, path.hub)
}

// joinHub turns learning off, since the frames of a routed link come from one hardware address in both directions.
func (n *Network) joinHub(port, hub int) error {
	if err := n.core.LinkSetMasterByIndex(byIndex(port), hub); err != nil {
		return err
	}
	return n.core.LinkSetLearning(byIndex(port), false)
}

// setUp brings the path up or down, and does nothing for the zero value. Taking it down drops the frames that netem
// holds, and the route.
func (w returnPath) setUp(core *namespace, up bool) error {
	switch {
	case w == returnPath{}:
		return nil
	case !up:
		return errors.Join(core.LinkSetDown(byIndex(w.netem)), core.LinkSetDown(byIndex(w.exit)))
	}
	return all(
		func() error { return core.LinkSetUp(byIndex(w.netem)) },
		func() error { return core.LinkSetUp(byIndex(w.exit)) },
		func() error { return core.awaitUp(w.netem) },
		func() error { return core.awaitUp(w.exit) },
	)
}

// releaseReturnPath keeps the link's return path, which must be down, for the next link that needs one.
func (l *Link) releaseReturnPath() {
	if l.back != (returnPath{}) {
		l.network.sparePaths = append(l.network.sparePaths, l.back)
	}
	l.back, l.fromHost.netem = returnPath{}, nil
}
