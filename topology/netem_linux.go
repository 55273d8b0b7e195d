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
	netemHandle  = netlink.MakeHandle(10, 0)
	queueHandle  = netlink.MakeHandle(11, 0)
	prioHandle   = netlink.MakeHandle(1, 0)
	impairedBand = netlink.MakeHandle(1, 1)
	errNoNetem   = fmt.Errorf("%w: this kernel lacks netem, prio or u32; load them with "+
		"`sudo modprobe -a sch_netem sch_prio cls_u32`, or use the relay", ErrUnavailable)
	errNoSuchQdisc = errors.New("the kernel did not describe the qdisc")
)

// netem is the kernel's impairment of what leaves one interface.
//
// One qdisc counts its random losses and its overflows together. So a link that has both gets two: the first only loses
// frames, and a second below it has the queue.
type netem struct {
	link.Impairment
	index int
	seed  uint64
	// socket is in the interface's namespace.
	socket *nl.SocketHandle
}

func (l *Link) netemToHost(i link.Impairment) *netem {
	return &netem{i, l.index, l.config.Seed, l.network.tcSocket}
}

func (n *netem) execute(request *nl.NetlinkRequest, replies uint16) ([][]byte, error) {
	request.Sockets = map[int]*nl.SocketHandle{unix.NETLINK_ROUTE: n.socket}
	return request.Execute(unix.NETLINK_ROUTE, replies)
}

func perfect(i link.Impairment) bool { return i.Loss == 0 && i.Instant() }

// probe tries netem on the core's loopback, which carries nothing.
func (n *Network) probe() Support {
	const seed = 0xd2d
	l := &Link{network: n, index: loopback, config: LinkConfig{Seed: seed}}
	lossy := l.netemToHost(link.Impairment{Loss: 0.5})
	if lossy.add(netlink.HANDLE_ROOT) != nil {
		return Support{}
	}
	support := Support{Netem: true}
	if options, err := lossy.describe(netemHandle, nl.TCA_OPTIONS); err == nil && len(options) >= nl.SizeofTcNetemQopt {
		echoed := attribute(options[nl.SizeofTcNetemQopt:], netemSeed)
		support.Seeded = len(echoed) == 8 && binary.NativeEndian.Uint64(echoed) == seed
	}
	support.Matching = n.core.removeRootQdisc(loopback) == nil && l.impairMatching(lossy, Match{}) == nil
	return support
}

func (n *netem) request(command, flags int, handle, parent uint32) *nl.NetlinkRequest {
	request := nl.NewNetlinkRequest(command, flags)
	request.AddData(&nl.TcMsg{Family: nl.FAMILY_ALL, Ifindex: int32(n.index), Handle: handle, Parent: parent})
	return request
}

func (n *namespace) removeRootQdisc(index int) error {
	root := netlink.QdiscAttrs{LinkIndex: index, Parent: netlink.HANDLE_ROOT}
	return n.QdiscDel(&netlink.GenericQdisc{QdiscAttrs: root})
}

// replaceNetem deletes and adds, since a netem that is changed keeps an old rate.
func (l *Link) replaceNetem(i link.Impairment) error {
	if l.toHost.netem != nil {
		if err := l.network.core.removeRootQdisc(l.index); err != nil {
			return err
		}
	}
	l.toHost.netem = nil
	switch {
	case perfect(i):
		return nil
	case !l.network.support.Netem || l.config.Only != nil && !l.network.support.Matching:
		return errNoNetem
	}
	l.toHost.netem = l.netemToHost(i)
	if l.config.Only != nil {
		return l.impairMatching(l.toHost.netem, *l.config.Only)
	}
	return l.toHost.netem.add(netlink.HANDLE_ROOT)
}

// impairMatching hangs netem under one band of a prio qdisc, and filters the matching datagrams into it.
func (l *Link) impairMatching(n *netem, match Match) error {
	prio := netlink.NewPrio(netlink.QdiscAttrs{LinkIndex: l.index, Handle: prioHandle, Parent: netlink.HANDLE_ROOT})
	for priority := range prio.PriorityMap {
		prio.PriorityMap[priority] = 1
	}
	// u32 reads four bytes. They end at the one to match, which may be a datagram's last.
	offset := ipAndUDPHeaders + match.Offset - 3
	return all(
		func() error { return l.network.core.QdiscAdd(prio) },
		func() error { return n.add(impairedBand) },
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

func (n *netem) layered() bool { return n.Loss > 0 && !n.Instant() }

func (n *netem) add(parent uint32) error {
	if !n.layered() {
		return n.addQdisc(netemHandle, parent, n.Impairment)
	}
	losing, queueing := link.Impairment{Loss: n.Loss, Burst: n.Burst}, n.Impairment
	queueing.Loss, queueing.Burst = 0, 0
	if err := n.addQdisc(netemHandle, parent, losing); err != nil {
		return err
	}
	return n.addQdisc(queueHandle, netemHandle+1, queueing)
}

func (n *netem) addQdisc(handle, parent uint32, i link.Impairment) error {
	chance := func(p float64) uint32 { return uint32(math.Round(p * math.MaxUint32)) }
	// A qdisc that only loses needs no limit, and older kernels would count against it what the one below holds.
	settings := nl.TcNetemQopt{Limit: math.MaxInt32}
	if !i.Instant() {
		settings.Limit = uint32(i.Holds())
	}
	if !i.Bursty() {
		settings.Loss = chance(i.Loss)
	}
	options := nl.NewRtAttr(nl.TCA_OPTIONS, settings.Serialize())
	options.AddRtAttr(netemLatency64, nl.Uint64Attr(uint64(i.Delay)))
	options.AddRtAttr(netemJitter64, nl.Uint64Attr(uint64(i.Jitter)))
	options.AddRtAttr(netemSeed, nl.Uint64Attr(n.seed))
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
	request := n.request(unix.RTM_NEWQDISC, unix.NLM_F_CREATE|unix.NLM_F_EXCL|unix.NLM_F_ACK, handle, parent)
	request.AddData(nl.NewRtAttr(nl.TCA_KIND, nl.ZeroTerminated("netem")))
	request.AddData(options)
	if _, err := n.execute(request, 0); err != nil {
		return fmt.Errorf("adding netem: %w", err)
	}
	return nil
}

// statistics is from the kernel's struct tc_stats.
type statistics struct{ drops, backlogBytes uint32 }

func (n *netem) statistics(handle uint32) (statistics, error) {
	const dropsOffset, backlogOffset = 12, 32
	stats, err := n.describe(handle, nl.TCA_STATS)
	if err != nil || len(stats) < backlogOffset+4 {
		return statistics{}, errors.Join(err, errNoSuchQdisc)
	}
	return statistics{
		drops:        binary.NativeEndian.Uint32(stats[dropsOffset:]),
		backlogBytes: binary.NativeEndian.Uint32(stats[backlogOffset:]),
	}, nil
}

func (n *netem) queue() (Queue, error) {
	if n.Instant() {
		return Queue{}, nil
	}
	handle := netemHandle
	if n.layered() {
		handle = queueHandle
	}
	stats, err := n.statistics(handle)
	if errors.Is(err, unix.ENODEV) {
		// A program in the host has deleted the link.
		return Queue{}, nil
	}
	// What is held leaves at the link's rate, and one delay's worth of it waits for nothing else.
	return Queue{Overflows: stats.drops, Wait: max(n.Airtime(int(stats.backlogBytes))-n.Delay, 0)}, err
}

// describe asks for one attribute of one netem. The library could only dump every qdisc.
func (n *netem) describe(handle uint32, kind uint16) ([]byte, error) {
	replies, err := n.execute(n.request(unix.RTM_GETQDISC, unix.NLM_F_ECHO, handle, 0), unix.RTM_NEWQDISC)
	if err != nil || len(replies) == 0 {
		return nil, err
	}
	return attribute(replies[0][nl.SizeofTcMsg:], kind), nil
}

// attribute returns nil if the data is malformed or lacks that kind.
func attribute(data []byte, kind uint16) []byte {
	attributes, _ := nl.ParseRouteAttrAsMap(data)
	return attributes[kind].Value
}
