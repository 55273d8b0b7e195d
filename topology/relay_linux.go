package topology

import (
	"cmp"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/d2dlab/d2dlab/internal/model/draw"
	"github.com/d2dlab/d2dlab/internal/model/link"
)

// relay forwards and impairs in user space.
type relay struct {
	*watcher
	network *Network
	epoch   time.Time
	// busy holds the links with frames in flight, of which none arrives before due.
	busy map[*Link]bool
	due  time.Duration
}

// relayed is a link's state in the relay.
type relayed struct {
	impairment link.Impairment
	queue      link.Queue[[]byte]
	loss       link.Loss
	drops      uint32
}

func (r *relayed) reset(i link.Impairment, seed uint64) {
	*r = relayed{impairment: i, loss: link.NewLoss(i, draw.Seed(seed).Stream(draw.B2DLoss, 0, 0))}
	r.queue = link.NewQueue[[]byte](&r.impairment, draw.Seed(seed).Stream(draw.B2DJitter, 0, 0), 0)
}

func startRelay(n *Network) (_ *relay, err error) {
	r := &relay{network: n, epoch: time.Now(), busy: map[*Link]bool{}, due: math.MaxInt64}
	if r.watcher, err = n.watch("relay", r.forward, r.release); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *relay) stop() error {
	if r == nil {
		return nil
	}
	return r.watcher.stop()
}

// forward needs no learning, since a host's hardware address holds its IP address.
func (r *relay) forward(tap *Tap, f Frame) (err error) {
	const ipDestination = ethernetHeader + 16
	if f.ToHost || len(f.Data) < ipDestination+4 {
		return nil
	}
	r.network.lock.Lock()
	defer r.network.lock.Unlock()
	switch segment := f.Link.config.Segment; {
	case segment == nil:
	case segment.routes:
		err = r.offer(tap, segment.links[netip.AddrFrom4([4]byte(f.Data[ipDestination:]))], f.Data)
	case f.Data[0]&1 == 0:
		err = r.offer(tap, segment.links[netip.AddrFrom4([4]byte(f.Data[2:]))], f.Data)
	default:
		for _, to := range segment.links {
			if to != f.Link {
				err = cmp.Or(err, r.offer(tap, to, f.Data))
			}
		}
	}
	if err == nil && time.Since(r.epoch) >= r.due {
		err = r.releaseDue(tap)
	}
	return err
}

// offer loses a frame before it counts against the queue's limit, as netem does.
func (r *relay) offer(tap *Tap, to *Link, frame []byte) error {
	if to == nil || to.down {
		return nil
	}
	state := &to.relayed
	switch {
	case !to.config.Only.picks(frame):
	case state.loss.Drops():
		state.drops++
		return nil
	case !state.impairment.Instant():
		if !state.queue.Push(time.Since(r.epoch), len(frame), slices.Clone(frame)) {
			state.drops++
		}
		r.busy[to], r.due = true, min(r.due, state.queue.Next())
		return nil
	}
	return tap.Send(to, frame)
}

func (r *relay) release(tap *Tap) (time.Duration, error) {
	r.network.lock.Lock()
	defer r.network.lock.Unlock()
	err := r.releaseDue(tap)
	return r.due - time.Since(r.epoch), err
}

func (r *relay) releaseDue(tap *Tap) error {
	now := time.Since(r.epoch)
	if now < r.due {
		return nil
	}
	r.due = math.MaxInt64
	for to := range r.busy {
		queue := &to.relayed.queue
		if err := queue.Release(now+1, func(_ time.Duration, frame []byte) (bool, error) { return true, tap.Send(to, frame) }); err != nil {
			return err
		}
		if r.due = min(r.due, queue.Next()); queue.Next() == math.MaxInt64 {
			delete(r.busy, to)
		}
	}
	return nil
}
