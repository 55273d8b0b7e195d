package topology

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"sync/atomic"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"
	"golang.org/x/sync/errgroup"
)

// Capture writes as pcapng what every host sends and receives, with an interface
// for each link. It goes on until stop, which fails if a frame was missed.
func (n *Network) Capture(out io.Writer) (stop func() error, err error) {
	named := func(name string) pcapgo.NgInterface {
		return pcapgo.NgInterface{Name: name, LinkType: layers.LinkTypeEthernet}
	}
	// pcapgo starts a file with an interface, and links may be added later.
	file, err := pcapgo.NewNgWriterInterface(out, named("unused"), pcapgo.DefaultNgWriterOptions)
	if err != nil {
		return nil, err
	}
	indices := map[*Link]int{}
	w, err := n.watch("capture", func(f Frame) (err error) {
		if indices[f.Link] == 0 {
			if indices[f.Link], err = file.AddInterface(named(f.Link.name)); err != nil {
				return err
			}
		}
		info := gopacket.CaptureInfo{
			Timestamp: f.At, InterfaceIndex: indices[f.Link], CaptureLength: len(f.Data), Length: len(f.Data),
		}
		return file.WritePacket(info, f.Data)
	}, func() (time.Duration, error) { return math.MaxInt64, file.Flush() })
	if err != nil {
		return nil, err
	}
	return w.stop, nil
}

// ringBytes lets a tap that runs by itself fall 16,000 frames behind.
const ringBytes = 32 << 20

// watcher keeps a tap going on a goroutine of its own.
type watcher struct {
	tap      *Tap
	stopping atomic.Bool
	running  errgroup.Group
}

// watch passes each frame to see, on a new goroutine. Whenever the tap is empty it calls idle, which returns how long
// it may sleep.
func (n *Network) watch(what string, see func(Frame) error, idle func() (time.Duration, error)) (*watcher, error) {
	tap, err := n.OpenTap(ringBytes)
	if err != nil {
		return nil, err
	}
	w := &watcher{tap: tap}
	w.running.Go(func() error {
		defer tap.Close()
		for {
			last := w.stopping.Load()
			err := tap.Drain(see)
			timeout, errIdle := idle()
			if err = cmp.Or(err, errIdle); err != nil {
				return err
			}
			if last {
				missed, err := tap.Drops()
				if missed > 0 {
					return fmt.Errorf("the %s could not keep up, and missed %d frames; send less, or limit the senders' rate",
						what, missed)
				}
				return err
			}
			if err := tap.Wait(timeout); err != nil {
				return err
			}
		}
	})
	return w, nil
}

func (w *watcher) stop() error {
	w.stopping.Store(true)
	return w.running.Wait()
}
