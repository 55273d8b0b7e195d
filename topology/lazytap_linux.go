package topology

import (
	"encoding/binary"
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

// OpenLazyTap is [Network.OpenTap] for a caller that forwards some frames and only records the rest. Its Wait does not
// cut a long timeout short. While frames keep coming, it sleeps for up to 50 ms through those that need no forwarding:
// the ones on their way to a host, and the ones for the router or the bridges, if the network has those by now.
func (n *Network) OpenLazyTap(bytes int) (*Tap, error) {
	// The kernel serves the newest socket first. So a frame is in the tap's ring by the time that it sets off the alarm.
	alarm, err := n.openTap(0, n.alarmFilter())
	if err != nil {
		return nil, err
	}
	t, err := n.OpenTap(bytes)
	if err != nil {
		alarm.Close()
		return nil, err
	}
	t.alarm = alarm
	return t, nil
}

// waitForAlarm waits for the alarm, and lets all other frames gather.
func (t *Tap) waitForAlarm(longest time.Duration, others []int) error {
	const longestWait = 50 * time.Millisecond
	if err := t.alarm.sleep(min(longest, longestWait), others); err != nil {
		return err
	}
	return t.alarm.Drain(func(Frame) error { return nil })
}

// alarmFilter accepts one byte of each frame that should wake a lazy tap, and rejects the others.
func (n *Network) alarmFilter() []unix.SockFilter {
	// The offsets at which classic BPF reads a frame's direction, and a random number.
	const direction, random = 0xfffff000 + 4, 0xfffff000 + 56
	const load, ifEqual = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, unix.BPF_JMP | unix.BPF_JEQ
	// Of the other frames one in 256 wakes it, so that they cannot fill its ring.
	const sample = 255
	wake, sleep := unix.SockFilter{Code: unix.BPF_RET, K: 1}, unix.SockFilter{Code: unix.BPF_RET}
	program := []unix.SockFilter{
		{Code: load, K: random}, {Code: unix.BPF_JMP | unix.BPF_JSET, K: sample, Jt: 1}, wake,
		{Code: load, K: direction}, {Code: ifEqual, K: unix.PACKET_OUTGOING, Jf: 1}, sleep,
	}
	forRouter, forOthers := wake, wake
	if n.routed && n.relay == nil {
		forRouter = sleep
	}
	if n.bridged {
		forOthers = sleep
	}
	// No other hardware address ends as the router's does.
	const end = 2
	return append(program, unix.SockFilter{Code: load, K: end},
		unix.SockFilter{Code: ifEqual, K: binary.BigEndian.Uint32(coreMAC[end:]), Jf: 1}, forRouter, forOthers)
}

func attachFilter(socket int, program []unix.SockFilter) error {
	if program == nil {
		return nil
	}
	filter := &unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]}
	if err := unix.SetsockoptSockFprog(socket, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, filter); err != nil {
		return fmt.Errorf("filtering frames: %w", err)
	}
	return nil
}
