package topology

import (
	"net/netip"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/internal/relay"
)

// userRelay forwards and impairs without the kernel's help.
type userRelay struct {
	watcher *watcher
	network *Network
	epoch   time.Time
	relay   relay.Relay
}

func newPort(i link.Impairment, seed draw.Seed, deliver func(frame []byte) error) relay.Port {
	port := relay.Port{
		Line:    link.NewLine[[]byte](&i, seed.Stream(draw.B2DLoss, 0, 0), seed.Stream(draw.B2DJitter, 0, 0), 0),
		Deliver: deliver,
	}
	port.Loss = port.Line.LoseFirst()
	return port
}

func startRelay(n *Network) (_ *userRelay, err error) {
	u := &userRelay{network: n, epoch: time.Now()}
	if u.watcher, err = n.watch("relay", u.forward, u.release); err != nil {
		return nil, err
	}
	return u, nil
}

func (u *userRelay) stop() error {
	if u == nil {
		return nil
	}
	return u.watcher.stop()
}

func (u *userRelay) forward(f Frame) error {
	if f.ToHost || len(f.Data) < ipDestination+4 {
		return nil
	}
	u.network.lock.Lock()
	defer u.network.lock.Unlock()
	now := time.Since(u.epoch)
	if err := u.relay.Forward(&f.Link.fromHost.port, now, f.Data); err != nil {
		return err
	}
	return u.relay.Release(now)
}

const ipDestination = ethernetHeader + 16

// route forwards a frame across its link's segment. It needs no MAC learning, since a host's hardware address contains
// its IP address.
func (u *userRelay) route(from *Link, frame []byte) error {
	switch segment := from.config.Segment; {
	case segment == nil:
	case segment.routes:
		return u.offer(segment.links[netip.AddrFrom4([4]byte(frame[ipDestination:]))], frame)
	case frame[0]&1 == 0:
		return u.offer(segment.links[netip.AddrFrom4([4]byte(frame[2:]))], frame)
	default:
		for _, to := range segment.links {
			if to == from {
				continue
			}
			if err := u.offer(to, frame); err != nil {
				return err
			}
		}
	}
	return nil
}

func (u *userRelay) offer(to *Link, frame []byte) error {
	switch {
	case to == nil || to.down:
		return nil
	case !to.config.Only.picks(frame):
		return to.toHost.port.Deliver(frame)
	}
	return u.relay.Forward(&to.toHost.port, time.Since(u.epoch), frame)
}

// release delivers the frames that are due, and returns how long it is until the next one.
func (u *userRelay) release() (time.Duration, error) {
	u.network.lock.Lock()
	defer u.network.lock.Unlock()
	err := u.relay.Release(time.Since(u.epoch))
	return u.relay.Due() - time.Since(u.epoch), err
}
