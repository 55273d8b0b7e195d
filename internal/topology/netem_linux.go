package topology

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/link"
)

// Attributes of netem, from linux/pkt_sched.h, that the netlink library lacks.
const (
	netemLoss           = 5
	netemGilbertElliott = 2
	netemLatency64      = 10
	netemJitter64       = 11
	netemSeed           = 14
)

var (
	netemHandle    = netlink.MakeHandle(10, 0)
	prioHandle     = netlink.MakeHandle(1, 0)
	impairedBand   = netlink.MakeHandle(1, 1)
	errNoSuchQdisc = errors.New("the kernel did not describe the qdisc")
)

// Support is what a kernel's traffic control can do.
type Support struct {
	Netem bool
	// Seeded means that netem takes a seed, and Classify that it can be given only some packets.
	Seeded, Classify bool
}

// Probe tries netem on the core's loopback, which carries nothing.
func (n *Network) Probe() Support {
	const loopback, seed = Port(1), 0xd2d
	n.config.Seed = func(Port) uint64 { return seed }
	lossy := link.Impairment{Loss: 0.5}
	if n.impair(loopback, lossy) != nil {
		return Support{}
	}
	support := Support{Netem: true}
	if options, err := n.describe(loopback, nl.TCA_OPTIONS); err == nil && len(options) >= nl.SizeofTcNetemQopt {
		echoed := attribute(options[nl.SizeofTcNetemQopt:], netemSeed)
		support.Seeded = len(echoed) == 8 && binary.NativeEndian.Uint64(echoed) == seed
	}
	root := &netlink.GenericQdisc{QdiscAttrs: netlink.QdiscAttrs{LinkIndex: int(loopback), Parent: netlink.HANDLE_ROOT}, QdiscType: "netem"}
	support.Classify = n.core.QdiscDel(root) == nil && n.impairMatching(loopback, lossy, Match{}) == nil
	return support
}

func (n *Network) request(command, flags int, port Port, parent uint32) *nl.NetlinkRequest {
	request := nl.NewNetlinkRequest(command, flags)
	request.Sockets = map[int]*nl.SocketHandle{unix.NETLINK_ROUTE: n.traffic}
	request.AddData(&nl.TcMsg{Family: nl.FAMILY_ALL, Ifindex: int32(port), Handle: netemHandle, Parent: parent})
	return request
}

func (n *Network) impair(port Port, i link.Impairment) error {
	if i == (link.Impairment{}) {
		return nil
	}
	return n.addNetem(port, netlink.HANDLE_ROOT, i)
}

// impairMatching hangs netem under one band of a prio qdisc, and filters the matching datagrams into it.
func (n *Network) impairMatching(port Port, i link.Impairment, match Match) error {
	if i == (link.Impairment{}) {
		return nil
	}
	prio := netlink.NewPrio(netlink.QdiscAttrs{LinkIndex: int(port), Handle: prioHandle, Parent: netlink.HANDLE_ROOT})
	for priority := range prio.PriorityMap {
		prio.PriorityMap[priority] = 1
	}
	const ipAndUDPHeaders = 28
	offset := ipAndUDPHeaders + match.Offset
	shift := 8 * (3 - offset%4)
	return all(
		func() error { return n.core.QdiscAdd(prio) },
		func() error { return n.addNetem(port, impairedBand, i) },
		func() error {
			return n.core.FilterAdd(&netlink.U32{
				FilterAttrs: netlink.FilterAttrs{LinkIndex: int(port), Parent: prioHandle, Priority: 1, Protocol: unix.ETH_P_IP},
				ClassId:     impairedBand,
				Sel: &netlink.TcU32Sel{Flags: netlink.TC_U32_TERMINAL, Keys: []netlink.TcU32Key{
					{Off: int32(offset / 4 * 4), Mask: 0xff << shift, Val: uint32(match.Value) << shift},
				}},
			})
		},
	)
}

func (n *Network) addNetem(port Port, parent uint32, i link.Impairment) error {
	chance := func(p float64) uint32 { return uint32(math.Round(p * math.MaxUint32)) }
	settings := nl.TcNetemQopt{Limit: link.QueueLimit}
	if !i.Bursty() {
		settings.Loss = chance(i.Loss)
	}
	options := nl.NewRtAttr(nl.TCA_OPTIONS, settings.Serialize())
	options.AddRtAttr(netemLatency64, nl.Uint64Attr(uint64(i.Delay)))
	options.AddRtAttr(netemJitter64, nl.Uint64Attr(uint64(i.Jitter)))
	options.AddRtAttr(netemSeed, nl.Uint64Attr(n.config.Seed(port)))
	if i.BitsPerSecond > 0 {
		options.AddRtAttr(nl.TCA_NETEM_RATE, (&nl.TcNetemRate{Rate: uint32(i.BitsPerSecond / 8)}).Serialize())
	}
	if i.Bursty() {
		// netem's loss correlation does not make bursts. The last two are the
		// chances of delivery in the bad state and of loss in the good one.
		start, end := i.Transitions()
		model, _ := binary.Append(nil, binary.NativeEndian, [4]uint32{chance(start), chance(end), 0, 0})
		options.AddRtAttr(netemLoss, nil).AddRtAttr(netemGilbertElliott, model)
	}
	request := n.request(unix.RTM_NEWQDISC, unix.NLM_F_CREATE|unix.NLM_F_EXCL|unix.NLM_F_ACK, port, parent)
	request.AddData(nl.NewRtAttr(nl.TCA_KIND, nl.ZeroTerminated("netem")))
	request.AddData(options)
	if _, err := request.Execute(unix.NETLINK_ROUTE, 0); err != nil {
		return fmt.Errorf("adding netem to %s: %w", port, err)
	}
	return nil
}

// Drops counts the packets that a port's netem has dropped, modulo 2³².
func (n *Network) Drops(port Port) (uint32, error) {
	const dropsOffset = 12
	stats, err := n.describe(port, nl.TCA_STATS)
	if err != nil || len(stats) < dropsOffset+4 {
		return 0, fmt.Errorf("reading the drops of %s: %w", port, errors.Join(err, errNoSuchQdisc))
	}
	return binary.NativeEndian.Uint32(stats[dropsOffset:]), nil
}

// describe asks for one attribute of one netem. The library could only dump every qdisc.
func (n *Network) describe(port Port, kind uint16) ([]byte, error) {
	replies, err := n.request(unix.RTM_GETQDISC, unix.NLM_F_ECHO, port, 0).Execute(unix.NETLINK_ROUTE, unix.RTM_NEWQDISC)
	if err != nil || len(replies) == 0 {
		return nil, err
	}
	return attribute(replies[0][nl.SizeofTcMsg:], kind), nil
}

func attribute(data []byte, kind uint16) []byte {
	attributes, _ := nl.ParseRouteAttr(data)
	for _, a := range attributes {
		if a.Attr.Type == kind {
			return a.Value
		}
	}
	return nil
}
