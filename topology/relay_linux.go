package topology

import (
	"net/netip"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/link"
	"github.com/d2dlab/d2dlab/internal/relay"
)

// userSpace forwards and impairs without the kernel's help.
type userSpace struct {
	watcher *watcher
	network *Network
	epoch   time.Time
	relay   relay.Relay
}

// relayed is a link's state in the relay.
type relayed struct {
	port relay.Port
	// loss comes before the port, since netem loses a frame before that counts against its queue's limit.
	loss link.Loss
	lost uint32
}

func (u *userSpace) impair(l *Link, i link.Impairment) {
	seed := draw.Seed(l.config.Seed)
	losses := seed.Stream(draw.B2DLoss, 0, 0)
	l.relayed = relayed{loss: link.NewLoss(i, losses), port: relay.Port{
		Line:    link.NewLine[[]byte](&i, losses, seed.Stream(draw.B2DJitter, 0, 0), 0),
		Deliver: func(frame []byte) error { return u.watcher.tap.Send(l, frame) },
	}}
	l.relayed.port.Line.LeaveLossToOthers()
}

func startRelay(n *Network) (_ *userSpace, err error) {
	u := &userSpace{network: n, epoch: time.Now()}
	if u.watcher, err = n.watch("relay", u.forward, u.release); err != nil {
		return nil, err
	}
	return u, nil
}

func (u *userSpace) stop() error {
	if u == nil {
		return nil
	}
	return u.watcher.stop()
}

// forward needs no learning, since a host's hardware address holds its IP address.
func (u *userSpace) forward(f Frame) error {
	const ipDestination = ethernetHeader + 16
	u.network.lock.Lock()
	defer u.network.lock.Unlock()
	switch segment := f.Link.config.Segment; {
	case f.ToHost || len(f.Data) < ipDestination+4 || segment == nil:
	case segment.routes:
		return u.offer(segment.links[netip.AddrFrom4([4]byte(f.Data[ipDestination:]))], f)
	case f.Data[0]&1 == 0:
		return u.offer(segment.links[netip.AddrFrom4([4]byte(f.Data[2:]))], f)
	default:
		for _, to := range segment.links {
			if to == f.Link {
				continue
			}
			if err := u.offer(to, f); err != nil {
				return err
			}
		}
	}
	return nil
}

func (u *userSpace) offer(to *Link, f Frame) error {
	now := time.Since(u.epoch)
	switch {
	case to == nil || to.down:
		return nil
	case !to.config.Only.picks(f.Data):
		return to.relayed.port.Deliver(f.Data)
	case to.relayed.loss.Drops():
		to.relayed.lost++
		return nil
	}
	if err := u.relay.Forward(&to.relayed.port, now, f.Data); err != nil {
		return err
	}
	return u.relay.Release(now)
}

// release says how long it is until the next frame is due.
func (u *userSpace) release() (time.Duration, error) {
	u.network.lock.Lock()
	defer u.network.lock.Unlock()
	err := u.relay.Release(time.Since(u.epoch))
	return u.relay.Due() - time.Since(u.epoch), err
}
