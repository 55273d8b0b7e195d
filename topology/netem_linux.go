package topology

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/d2dlab/d2dlab/internal/model/link"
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

// probe tries netem on the core's loopback, which carries nothing.
func (n *Network) probe() Support {
	const seed = 0xd2d
	l, lossy := &Link{network: n, index: loopback, config: LinkConfig{Seed: seed}}, link.Impairment{Loss: 0.5}
	if l.addNetem(netlink.HANDLE_ROOT, lossy) != nil {
		return Support{}
	}
	support := Support{Netem: true}
	if options, err := l.describe(nl.TCA_OPTIONS); err == nil && len(options) >= nl.SizeofTcNetemQopt {
		echoed := attribute(options[nl.SizeofTcNetemQopt:], netemSeed)
		support.Seeded = len(echoed) == 8 && binary.NativeEndian.Uint64(echoed) == seed
	}
	support.Matching = l.removeNetem() == nil && l.impairMatching(lossy, Match{}) == nil
	return support
}

func (l *Link) request(command, flags int, parent uint32) *nl.NetlinkRequest {
	request := nl.NewNetlinkRequest(command, flags)
	request.Sockets = map[int]*nl.SocketHandle{unix.NETLINK_ROUTE: l.network.traffic}
	request.AddData(&nl.TcMsg{Family: nl.FAMILY_ALL, Ifindex: int32(l.index), Handle: netemHandle, Parent: parent})
	return request
}

func (l *Link) removeNetem() error {
	return l.network.core.QdiscDel(&netlink.GenericQdisc{QdiscAttrs: netlink.QdiscAttrs{LinkIndex: l.index,
		Parent: netlink.HANDLE_ROOT}, QdiscType: l.rootKind()})
}

func (l *Link) rootKind() string {
	if l.config.Only != nil {
		return "prio"
	}
	return "netem"
}

// replaceNetem deletes and adds, since a netem that is changed keeps an old rate.
func (l *Link) replaceNetem(i link.Impairment) error {
	if l.impaired {
		if err := l.removeNetem(); err != nil {
			return err
		}
	}
	l.impaired = false
	switch {
	case i == link.Impairment{}:
		return nil
	case !l.network.support.Netem || l.config.Only != nil && !l.network.support.Matching:
		return fmt.Errorf("%w: this kernel lacks netem, prio or u32; load them with `sudo modprobe -a sch_netem sch_prio cls_u32`, or use the relay", ErrUnavailable)
	}
	l.impaired = true
	if l.config.Only != nil {
		return l.impairMatching(i, *l.config.Only)
	}
	return l.addNetem(netlink.HANDLE_ROOT, i)
}

// impairMatching hangs netem under one band of a prio qdisc, and filters the matching datagrams into it.
func (l *Link) impairMatching(i link.Impairment, match Match) error {
	prio := netlink.NewPrio(netlink.QdiscAttrs{LinkIndex: l.index, Handle: prioHandle, Parent: netlink.HANDLE_ROOT})
	for priority := range prio.PriorityMap {
		prio.PriorityMap[priority] = 1
	}
	// u32 reads four bytes. They end at the one to match, which may be a datagram's last.
	offset := ipAndUDPHeaders + match.Offset - 3
	return all(
		func() error { return l.network.core.QdiscAdd(prio) },
		func() error { return l.addNetem(impairedBand, i) },
		func() error {
			return l.network.core.FilterAdd(&netlink.U32{
				FilterAttrs: netlink.FilterAttrs{LinkIndex: l.index, Parent: prioHandle, Priority: 1, Protocol: unix.ETH_P_IP},
				ClassId:     impairedBand,
				Sel: &netlink.TcU32Sel{Flags: netlink.TC_U32_TERMINAL, Keys: []netlink.TcU32Key{
					{Off: int32(offset), Mask: 0xff, Val: uint32(match.Value)},
				}},
			})
		},
	)
}

func (l *Link) addNetem(parent uint32, i link.Impairment) error {
	chance := func(p float64) uint32 { return uint32(math.Round(p * math.MaxUint32)) }
	settings := nl.TcNetemQopt{Limit: link.QueueLimit}
	if !i.Bursty() {
		settings.Loss = chance(i.Loss)
	}
	options := nl.NewRtAttr(nl.TCA_OPTIONS, settings.Serialize())
	options.AddRtAttr(netemLatency64, nl.Uint64Attr(uint64(i.Delay)))
	options.AddRtAttr(netemJitter64, nl.Uint64Attr(uint64(i.Jitter)))
	options.AddRtAttr(netemSeed, nl.Uint64Attr(l.config.Seed))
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
	request := l.request(unix.RTM_NEWQDISC, unix.NLM_F_CREATE|unix.NLM_F_EXCL|unix.NLM_F_ACK, parent)
	request.AddData(nl.NewRtAttr(nl.TCA_KIND, nl.ZeroTerminated("netem")))
	request.AddData(options)
	if _, err := request.Execute(unix.NETLINK_ROUTE, 0); err != nil {
		return fmt.Errorf("adding netem: %w", err)
	}
	return nil
}

// Drops counts the frames that the link has lost since it was last impaired, modulo 2³².
func (l *Link) Drops() (drops uint32, err error) {
	err = l.change("counting the drops of", func() error {
		drops = l.relayed.lost + l.relayed.port.Dropped
		if !l.impaired {
			return nil
		}
		const dropsOffset = 12
		stats, err := l.describe(nl.TCA_STATS)
		if err != nil || len(stats) < dropsOffset+4 {
			return errors.Join(err, errNoSuchQdisc)
		}
		drops = binary.NativeEndian.Uint32(stats[dropsOffset:])
		return nil
	})
	return drops, err
}

// describe asks for one attribute of one netem. The library could only dump every qdisc.
func (l *Link) describe(kind uint16) ([]byte, error) {
	replies, err := l.request(unix.RTM_GETQDISC, unix.NLM_F_ECHO, 0).Execute(unix.NETLINK_ROUTE, unix.RTM_NEWQDISC)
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
